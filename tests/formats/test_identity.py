"""A session and its electrodes stay who they are through an export and an import."""

import ast
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emgstudio import formats
from emgstudio.cli.common import with_flags
from emgstudio.core.errors import DamagedFile
from emgstudio.core.movements import Movement
from emgstudio.formats.exporting import export
from emgstudio.formats.loading import load
from emgstudio.formats.options import ExportOptions
from tests.formats.sample_files import eventful, excluding, ninapro_variables, read, session, signal_file, write_mat

IMPORTABLE = ["ninapro", "csv", "bids"]


def excluded_places(recording):
    return [place for place, channel in enumerate(recording.channels) if channel.role == "excluded"]


def test_an_electrode_that_is_excluded_at_import_keeps_its_place(tmp_path):
    values = np.random.default_rng(0).normal(size=(200, 3))
    np.savetxt(tmp_path / "log.csv", values, delimiter=",", header="a,b,c", comments="")
    recording, _ = read(tmp_path / "log.csv", rate_hz=200, roles=(("a", "excluded"),))
    assert [channel.name for channel in recording.channels] == ["a", "b", "c"]
    assert excluded_places(recording) == [0]
    np.testing.assert_array_equal(recording.samples, values)


@pytest.mark.parametrize("format", IMPORTABLE)
def test_an_excluded_electrode_keeps_its_place_through_an_export(tmp_path, format):
    recording = excluding(session(), 1)
    again = load(signal_file(export([recording], format, tmp_path / "out", ExportOptions(scaled=True))))
    assert [channel.name for channel in again.channels] == ["EMG 1", "EMG 2", "EMG 3"]
    assert excluded_places(again) == [1]
    np.testing.assert_allclose(again.samples, recording.samples / 2, atol=1e-4)


@pytest.mark.parametrize("later", [(), (0,), (2, 7)])
def test_an_imported_ninapro_file_follows_each_change_of_its_exclusions(tmp_path, later):
    imported = load(write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables()))
    once = load(export([excluding(imported, 2)], "ninapro", tmp_path / "once")[0])
    twice = load(export([excluding(once, *later)], "ninapro", tmp_path / "twice")[0])
    assert excluded_places(twice) == list(later)
    assert twice.id == imported.id
    np.testing.assert_array_equal(twice.samples, imported.samples)


@pytest.mark.parametrize("format", IMPORTABLE)
@pytest.mark.parametrize("envelope", [False, True])
def test_the_id_and_the_faults_survive(tmp_path, format, envelope):
    recording = eventful()
    recording = replace(recording, info=replace(recording.info, id="5e5510"))
    again = load(signal_file(export([recording], format, tmp_path / "out", ExportOptions(envelope=envelope))))
    assert again.id == "5e5510"
    (fault,) = again.faults
    assert np.divide(fault.span, again.rate_hz) == pytest.approx([4.5, 7.5], abs=0.02)


def test_each_exercise_of_a_joined_import_exports_with_the_id_of_the_whole(tmp_path):
    files = [write_mat(tmp_path / f"S1_A1_E{exercise}.mat", ninapro_variables()) for exercise in (1, 2)]
    joined, _ = read(*files)
    paths = export([joined], "ninapro", tmp_path / "out")
    assert {load(path).id for path in paths} | {read(*paths)[0].id} == {joined.id}


def test_a_movement_of_ours_that_is_named_like_a_note_stays_a_movement(tmp_path):
    recording = replace(session(), movements=(Movement("note", "Play a note"), Movement("block", "Block grip")))
    again, warnings = read(signal_file(export([recording], "bids", tmp_path)))
    assert (again.trials, warnings) == (recording.trials, "")


def test_two_sessions_joined_are_neither_of_them(tmp_path):
    sessions = [replace(session(), info=replace(session().info, id=name)) for name in ("aa", "bb")]
    paths = [signal_file(export([each], "csv", tmp_path / each.id)) for each in sessions]
    assert read(*paths)[0].id not in ("aa", "bb", "")


@pytest.mark.parametrize(
    "change",
    [{"rate_hz": "fast"}, {"movements": []}, {"pauses": [[9, 3]]}, {"info": {"day": "Monday"}}, {"faults": [{}]}],
)
def test_a_damaged_description_is_refused_by_name(tmp_path, change):
    table, sidecar = export([session()], "csv", tmp_path / "out.csv")
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | change))
    with pytest.raises(DamagedFile, match=r"out\.json"):
        load(table)


def test_a_warning_keeps_its_options_as_far_as_the_command_line(tmp_path):
    rows = np.c_[np.arange(300) / 200, np.random.default_rng(0).normal(size=300), 1 + np.arange(300) // 100]
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="time,emg,label", comments="")
    (warning,) = pickle.loads(pickle.dumps(load(tmp_path / "log.csv").provenance)).warnings
    assert "--" not in warning
    assert "--rest-label" in with_flags(warning)


def test_no_message_names_a_flag():
    for path in Path(formats.__file__).parent.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
        assert [text for text in texts if re.search(r"(^|[ (])--[a-z]", text)] == [], path
