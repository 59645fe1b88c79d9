import random
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from emgstudio.core.electrode_layout import NINAPRO_DB1
from emgstudio.core.errors import DamagedFile, EmgStudioError, NewerFormat
from emgstudio.storage import placement_files as files
from emgstudio.storage.placement_files import PlacementRecord

RELEASED = Path(__file__).parent / "released" / "placement-1"
RECORD = PlacementRecord(NINAPRO_DB1, 4.5, "back", "thumb", "On the elbow", "Shaved")
_GPS = 0x8825
_MAKE = 0x010F
_ORIENTATION = 0x0112


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "S1")


def test_the_first_released_format_opens():
    assert files.load_placement_record(RELEASED) == RECORD
    assert files.latest_check(RELEASED).rings[0].places == -1.1


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp"])
def test_a_photo_is_stored_upright_and_without_its_metadata(folder, tmp_path, suffix):
    exif = Image.Exif()
    exif[_MAKE] = "SECRET camera"
    exif[_ORIENTATION] = 6
    exif.get_ifd(_GPS)[27] = "SECRET place"
    original = tmp_path / f"SECRET name.{suffix}"
    Image.new("RGB", (2000, 100), "red").save(original, exif=exif, comment=b"SECRET", xmp=b"SECRET")
    before = original.read_bytes()
    (copy,) = files.photo_paths(folder, files.save_placement_record(folder, RECORD, [original]))
    assert b"SECRET" in before and original.read_bytes() == before
    assert not [path for path in folder.rglob("*.*") if b"SECRET" in path.read_bytes() + path.name.encode()]
    with Image.open(copy) as stored:
        assert stored.size == (80, 1600) and not stored.getexif()
    files.save_placement_record(folder, RECORD)
    assert not copy.exists()


def test_a_damaged_photo_is_refused_and_changes_nothing(folder, tmp_path):
    path = tmp_path / "arm.png"
    Image.effect_noise((40, 40), 50).save(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(EmgStudioError, match=r"arm\.png"):
        files.save_placement_record(folder, replace(RECORD, notes="New"), [path])
    assert files.load_placement_record(folder) == RECORD


@pytest.mark.parametrize(
    "old, new, error",
    [
        ('"version": 1', '"version": 2', NewerFormat),
        ('"photos": []', '"photos": ["../models/a.jpg"]', DamagedFile),
        ("4.5", "450", DamagedFile),
        ('"thumb"', '"palm"', DamagedFile),
    ],
)
def test_a_wrong_record_is_refused(folder, old, new, error):
    path = folder / "placement" / "placement.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(error, match=r"placement\.json"):
        files.load_placement_record(folder)


def test_a_damaged_record_is_set_aside_and_not_overwritten(folder):
    (folder / "placement" / "placement.json").write_text("{")
    files.save_placement_record(folder, RECORD)
    assert (folder / "placement" / "damaged-placement.json").read_text() == "{"


@pytest.mark.parametrize(
    "name, read", [("placement.json", files.load_placement_record), ("check-0001.json", files.latest_check)]
)
def test_random_damage_gives_no_other_error(folder, name, read):
    path = next(folder.rglob(name))
    whole = path.read_bytes()
    draw = random.Random(0)
    opened = 0
    for _ in range(300):
        place = draw.randrange(len(whole))
        path.write_bytes(whole[:place] + draw.choice([b"", b"9", b"-", b'"', b"\xff"]) + whole[place + 1 :])
        with suppress(DamagedFile, NewerFormat):
            opened += read(folder) is not None
    assert 0 < opened < 300
