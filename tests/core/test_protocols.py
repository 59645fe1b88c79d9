from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from emgstudio.core.effort import EffortTarget
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement, catalogue, exercises
from emgstudio.core.protocol_file import DEFAULT_PROTOCOL, builtin_protocols, load_protocol, save_protocol
from tests.sessions import short_protocol


def test_the_catalogue_has_ninapros_numbering():
    assert [len(movements) for movements in exercises().values()] == [12, 17, 23]
    ids = list(catalogue())
    assert (ids.index("thumb-up") + 1, ids.index("wrist-flexion") + 1, ids.index("cut") + 1) == (13, 25, 52)


def test_the_default_is_exercise_b_in_23_minutes():
    protocol = load_protocol(DEFAULT_PROTOCOL)
    assert protocol.movements == exercises()["B"]
    assert protocol.duration_s == 17 * 10 * (5 + 3) + 3


def test_the_recalibration_takes_at_most_100_s():
    protocol = load_protocol("recalibration")
    assert len(protocol.plan()) == 17
    assert protocol.duration_s <= 100


@pytest.mark.parametrize("name", builtin_protocols())
def test_built_in_protocols_survive_saving(name, tmp_path):
    save_protocol(load_protocol(name), tmp_path / "copy.toml")
    assert load_protocol(tmp_path / "copy.toml") == load_protocol(name)


def test_orders():
    blocked = short_protocol(3, 2)
    assert blocked.plan() == [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1), (3, 2)]
    assert replace(blocked, order="interleaved").plan() == [(1, 1), (2, 1), (3, 1), (1, 2), (2, 2), (3, 2)]
    plans = [replace(blocked, order="random", seed=seed).plan() for seed in range(8)]
    assert all(Counter(plan) == Counter(blocked.plan()) for plan in plans)
    assert len(set(map(tuple, plans))) > 1


def test_a_version_1_file_opens_with_the_same_random_order():
    path = Path(__file__).with_name("released") / "protocol-1.toml"
    protocol = load_protocol(path)
    assert protocol.movements == (
        catalogue()["fist"],
        Movement("snap-fingers", "Snap fingers", path.with_name("snap.gif")),
        catalogue()["thumb-up"],
    )
    assert (protocol.movement_s, protocol.rest_s, protocol.break_every, protocol.break_s) == (2.5, 1.5, 3, 20)
    assert protocol.plan() == [(2, 1), (1, 1), (3, 1), (1, 2), (3, 2), (2, 2)]


def test_a_version_2_file_opens_with_its_ramp_and_a_held_level_survives_saving(tmp_path):
    protocol = load_protocol(Path(__file__).with_name("released") / "protocol-2.toml")
    assert (protocol.purpose, protocol.effort_percent.percent_at(0.25)) == ("recalibration", 35)
    save_protocol(replace(protocol, effort_percent=EffortTarget(40, 40)), tmp_path / "held.toml")
    assert "effort_percent = 40\n" in (tmp_path / "held.toml").read_text()
    assert load_protocol(tmp_path / "held.toml").effort_percent == (40, 40)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('movements = ["wrist-flexon"]', "Did you mean 'wrist-flexion'"),
        ('movements = ["fist"]\nrepetitons = 3', "Did you mean 'repetitions'"),
        ('movements = ["fist", "fist"]', "listed twice"),
        ('movements = ["fist"]\nrest_s = "3"', "without quotes"),
        ('movements = ["fist"]\nmovement_s = nan', "movement_s must be between"),
        ('movements = ["fist"]\nversion = 99', "Update emgstudio"),
        ("movements = [“fist”]", "straight quotes"),
        ('movements = [{video = "a.mp4"}]', "needs a name"),
        ('movements = ["fist"]\neffort_percent = 0.5', "between 5 and 100"),
        ('movements = ["fist"]\neffort_percent = [20, nan]', "between 5 and 100"),
        ('movements = ["fist"]\neffort_percent = "ramp"', "a level such as 40"),
        ('movements = ["fist"]\neffort_percent = [20, 50, 80]', "a level such as 40"),
        ("repetitions = 2", "list of movements"),
    ],
)
def test_a_broken_protocol_names_its_fault(text, cause, tmp_path):
    (tmp_path / "broken.toml").write_text(text, encoding="utf-8")
    with pytest.raises(EmgStudioError, match=cause):
        load_protocol(tmp_path / "broken.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_files_from_windows_editors_open(encoding, tmp_path):
    (tmp_path / "p.toml").write_bytes('name = "Sesión"\r\nmovements = ["fist"]\r\n'.encode(encoding))
    assert load_protocol(tmp_path / "p.toml").name == "Sesión"
