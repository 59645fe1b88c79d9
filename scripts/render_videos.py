"""Render the movement clips from hand_renderer/poses*.toml, and the contact sheet from the clips."""

import argparse
import math
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from emgstudio.core.movements import REST_MOVEMENT, exercises
from emgstudio.hand.media import VIDEOS, still_picture
from hand_renderer.clip import write_clip
from hand_renderer.poses import gestures

SHEET = Path(__file__).resolve().parents[1] / "docs" / "images" / "movements.jpg"
COLUMNS = 5
WIDTH_PX = 432
HEIGHT_PX = 243
CAPTION_PX = 30
GAP_PX = 4


def contact_sheet() -> Image.Image:
    entries = [(REST_MOVEMENT.name, REST_MOVEMENT)]
    for letter, movements in exercises().items():
        entries += [(f"{letter}{number}  {movement.name}", movement) for number, movement in enumerate(movements, 1)]
    across = WIDTH_PX + GAP_PX
    down = HEIGHT_PX + CAPTION_PX + GAP_PX
    rows = math.ceil(len(entries) / COLUMNS)
    sheet = Image.new("RGB", (COLUMNS * across + GAP_PX, rows * down + GAP_PX), (34, 38, 45))
    font = ImageFont.load_default(18)
    for index, (caption, movement) in enumerate(entries):
        row, column = divmod(index, COLUMNS)
        left = GAP_PX + column * across
        top = GAP_PX + row * down
        sheet.paste(
            Image.fromarray(still_picture(movement)).resize((WIDTH_PX, HEIGHT_PX), Image.Resampling.LANCZOS),
            (left, top),
        )
        ImageDraw.Draw(sheet).text((left + 6, top + HEIGHT_PX + 4), caption, "white", font)
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", metavar="ID", help="the movements to render (default: all, and rest)")
    ids = parser.parse_args().ids or list(gestures())
    if unknown := [name for name in ids if name not in gestures()]:
        parser.error(f"there is no pose for {', '.join(unknown)}; the ids are in resources/movements.toml")
    for name in ids:
        write_clip(gestures()[name], VIDEOS / f"{name}.mp4")
        print(name, flush=True)
    contact_sheet().save(SHEET, quality=86, optimize=True)


if __name__ == "__main__":
    main()
