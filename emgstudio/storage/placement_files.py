"""A subject's placement folder: where the electrodes go, photos of them, and the checks that were made.

Photos are personal. Nothing that exports or reports reads this folder.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from emgstudio.core.electrode_layout import ElectrodeLayout
from emgstudio.core.errors import DamagedFile, EmgStudioError, reason
from emgstudio.core.json_values import checked, to_json
from emgstudio.core.outputs import whole_file
from emgstudio.core.placement import PlacementMatch
from emgstudio.storage.json_files import numbered_json_files, read_versioned_table, reporting_damage
from emgstudio.storage.workspace import unused_path

if TYPE_CHECKING:
    from PIL.Image import Image

VERSION = 1
FOLDER = "placement"
RECORD = "placement.json"
MAX_DISTANCE_CM = 40
MAX_PHOTOS = 6
Side = Literal["", "back", "little-finger", "palm", "thumb"]
SIDES = {"back": "Back", "little-finger": "Little-finger side", "palm": "Palm side", "thumb": "Thumb side"}
"""Of the forearm, in their order round it."""

_RECORD_FORMAT = "emgstudio-placement"
_CHECK_FORMAT = "emgstudio-placement-check"
_PHOTO_NAME = re.compile(r"photo(-\d{1,6})?\.jpg")
_PHOTO_FORMATS = ("JPEG", "PNG", "WEBP", "BMP")
_PHOTO_PIXELS = 1600  # Along its longer side.

Content = TypeVar("Content")


@dataclass(frozen=True)
class PlacementRecord:
    """Whatever nobody noted is None or empty."""

    layout: ElectrodeLayout
    elbow_distance_cm: float | None = None  # From the elbow's crease to the first ring or, without one, electrode 1.
    first_side: Side = ""  # Where electrode 1 lies.
    towards_side: Side = ""  # The side that the numbers run towards from there.
    reference_electrode: str = ""
    notes: str = ""
    photos: tuple[str, ...] = ()  # File names in the placement folder.

    def __post_init__(self) -> None:
        if self.elbow_distance_cm is not None and not 0 <= self.elbow_distance_cm <= MAX_DISTANCE_CM:
            raise EmgStudioError(f"The distance from the elbow must be between 0 and {MAX_DISTANCE_CM} cm.")
        if self.towards_side and self.towards_side not in neighbouring_sides(self.first_side):
            raise EmgStudioError("The numbers must run towards a side next to that of electrode 1.")
        check_photo_count(len(self.photos))
        if not all(_PHOTO_NAME.fullmatch(name) for name in self.photos):
            raise EmgStudioError("A photo must be named as emgstudio names them, such as photo-2.jpg.")


def neighbouring_sides(side: str) -> list[str]:
    """The next in `SIDES`, and the one before. Empty for a side that nobody noted."""
    if not side:
        return []
    sides = list(SIDES)
    index = sides.index(side)
    return [sides[(index + 1) % len(sides)], sides[index - 1]]


def load_placement_record(subject_folder: Path) -> PlacementRecord | None:
    path = subject_folder / FOLDER / RECORD
    return _read_placement_file(path, _RECORD_FORMAT, PlacementRecord) if path.exists() else None


def photo_paths(subject_folder: Path, record: PlacementRecord) -> list[Path]:
    return [subject_folder / FOLDER / name for name in record.photos]


def save_placement_record(
    subject_folder: Path, record: PlacementRecord, new_photos: Sequence[Path] = ()
) -> PlacementRecord:
    """Copies `new_photos` in, and deletes our copies of those that the record no longer lists."""
    folder = subject_folder / FOLDER
    check_photo_count(len(record.photos) + len(new_photos))
    images = [read_photo(path) for path in new_photos]
    try:
        earlier = load_placement_record(subject_folder)
    except DamagedFile:
        earlier = None
        (folder / RECORD).rename(unused_path(folder / f"damaged-{RECORD}"))
    for image in images:
        path = unused_path(folder / "photo.jpg")
        with whole_file(path) as draft:
            image.save(draft, "JPEG", quality=88)
        record = replace(record, photos=(*record.photos, path.name))
    _write_placement_file(folder / RECORD, _RECORD_FORMAT, record, overwrite=True)
    if earlier:
        for name in set(earlier.photos) - set(record.photos):
            (folder / name).unlink(missing_ok=True)
    return record


def check_photo_count(count: int) -> None:
    if count > MAX_PHOTOS:
        raise EmgStudioError(f"A placement can have {MAX_PHOTOS} photos. Remove one first.")


def read_photo(path: Path) -> "Image":
    """Its pixels alone, upright: no place, time, camera or thumbnail."""
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of damaged metadata, which is dropped anyway.
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=_PHOTO_FORMATS) as opened:
                opened.thumbnail((_PHOTO_PIXELS, _PHOTO_PIXELS))
                upright = ImageOps.exif_transpose(opened).convert("RGB")
    except Image.UnidentifiedImageError as error:
        raise EmgStudioError(f"{path} is no picture that can be read. Save it as JPEG or PNG.") from error
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise EmgStudioError(f"{path} has too many pixels. Save a smaller copy.") from error
    except Exception as error:  # Pillow's decoders raise many kinds for a damaged file.
        raise EmgStudioError(f"Cannot read the photo {path}: {reason(error)}.") from error
    return Image.frombytes("RGB", upright.size, upright.tobytes())


def save_check(subject_folder: Path, match: PlacementMatch) -> None:
    number = max(_check_paths(subject_folder), default=0) + 1
    path = subject_folder / FOLDER / "checks" / f"check-{number:04d}.json"
    _write_placement_file(path, _CHECK_FORMAT, match, overwrite=False)


def latest_check(subject_folder: Path) -> PlacementMatch | None:
    paths = _check_paths(subject_folder)
    return _read_placement_file(paths[max(paths)], _CHECK_FORMAT, PlacementMatch) if paths else None


def _check_paths(subject_folder: Path) -> dict[int, Path]:
    return numbered_json_files(subject_folder / FOLDER / "checks", "check")


def _write_placement_file(path: Path, format_name: str, content: object, *, overwrite: bool) -> None:
    with whole_file(path, overwrite=overwrite) as draft:
        draft.write_bytes(to_json({"format": format_name, "version": VERSION, "content": content}, indent=1))


def _read_placement_file(path: Path, format_name: str, kind: type[Content]) -> Content:
    with reporting_damage(path, "Restore it from a backup, or enter it again."):
        table = read_versioned_table(path, "placement", VERSION)
        if table.get("format") != format_name:
            raise ValueError("it is a file of another kind")
        return checked(table.get("content"), kind)
