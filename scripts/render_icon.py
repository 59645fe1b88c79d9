"""Render resources/icon.png: our open hand in front of a burst of EMG."""

import numpy as np
from PIL import Image, ImageDraw

from emgstudio.core.resources import RESOURCES
from hand_renderer.poses import gestures
from hand_renderer.shading import aim_cameras, render_views
from hand_renderer.skin import skin

SIDE = 1024
FINAL_SIDE = 256


def burst() -> list[tuple[float, float]]:
    swings = [0, 0, 0.1, -0.16, 0.24, -0.2, 0.1, 0, 0, 0, 0, 0.1, -0.22, 0.26, -0.15, 0.08, 0, 0]
    across = [0, *np.linspace(0.06, 0.94, len(swings) - 2), 1]
    return [(SIDE * x, SIDE * (0.56 - swing)) for x, swing in zip(across, swings, strict=True)]


def main() -> None:
    hand = skin(gestures()["finger-adduction"].pose)
    (camera,) = aim_cameras(hand.points[hand.points[:, 1] > -34], [(0, 0, 1)], (0, 1, 0), (SIDE, SIDE))
    icon = Image.new("RGBA", (SIDE, SIDE), (24, 52, 92))
    ImageDraw.Draw(icon).line(burst(), (60, 226, 255), SIDE // 36, joint="curve")
    icon.alpha_composite(render_views(hand, [camera], [[]]), (0, SIDE // 40))
    outline = Image.new("L", icon.size)
    ImageDraw.Draw(outline).rounded_rectangle((0, 0, SIDE, SIDE), SIDE // 5, 255)
    icon.putalpha(outline)
    icon.resize((FINAL_SIDE, FINAL_SIDE), Image.Resampling.LANCZOS).save(RESOURCES / "icon.png", optimize=True)


if __name__ == "__main__":
    main()
