"""Exports that come day after day, and NinaPro's numbers and columns."""

import csv
import errno
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from emgstudio.core import busy_files
from emgstudio.core.errors import EmgStudioError, OutputExists
from emgstudio.core.movements import Movement, exercises
from emgstudio.core.outputs import OutputKept
from emgstudio.core.recording import Fault, Span
from emgstudio.formats.exporting import EXPORT_FORMATS, export, plan_export
from emgstudio.formats.loading import load
from emgstudio.formats.options import ExportOptions
from tests.formats.sample_files import eventful, excluding, ninapro_variables, session, signal_file, write_mat

AMPUTEE = {"amputated_hand": "r", "remaining_forearm_percent": 70, "phantom_sensation": 0, "remarks": "=Prothèse\tnew"}


def on_day(day, subject="S01", **details):
    recording = session(subject=subject, day=day)
    return replace(recording, info=replace(recording.info, id=f"{subject}{day}", details=details))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def participants(root):
    return list(csv.DictReader((root / "participants.tsv").read_text(encoding="utf-8").splitlines(), delimiter="\t"))


@pytest.mark.parametrize("today", [on_day(2), on_day(1, "A01")])
def test_a_ninapro_export_keeps_another_sessions_file_of_that_name(tmp_path, today):
    (yesterday,) = export([on_day(1)], "ninapro", tmp_path)
    (path,) = export([today], "ninapro", tmp_path)
    assert path == tmp_path / f"{today.info.subject}_day-0{today.info.day}_session-01" / "S1_A1_E1.mat"
    for recording in (on_day(1), today):
        with pytest.raises(OutputExists):
            export([recording], "ninapro", tmp_path)
    assert export([today], "ninapro", tmp_path, overwrite=True) == [path]
    assert (load(yesterday).id, load(path).id) == ("S011", today.id)


def test_overwriting_another_sessions_file_still_works_and_is_told(tmp_path):
    (path,) = export([on_day(1)], "ninapro", tmp_path)
    assert "held another session" in plan_export([on_day(2)], "ninapro", tmp_path, overwrite=True).warnings[0]
    assert export([on_day(2)], "ninapro", tmp_path, overwrite=True) == [path]


def test_a_bids_data_set_grows_and_keeps_what_the_user_filled_in(tmp_path):
    export([on_day(1, age=31)], "bids", tmp_path)
    (tmp_path / "README").write_text("Our study")
    table = tmp_path / "participants.tsv"
    table.write_text(table.read_text().replace("handedness", "handedness\tgroup").replace("n/a\n", "n/a\tcontrol\n"))
    before = contents(tmp_path / "sub-S01")
    export([on_day(2), on_day(1, "S-01", **AMPUTEE)], "bids", tmp_path)
    with pytest.raises(OutputExists, match="ses-day02session01"):
        export([on_day(2)], "bids", tmp_path)
    export([on_day(2)], "bids", tmp_path, overwrite=True)
    assert sorted(load(path).id for path in tmp_path.rglob("*.bdf")) == ["S-011", "S011", "S012"]
    assert before.items() <= contents(tmp_path).items()
    assert (tmp_path / "README").read_text() == "Our study"
    first, second = participants(tmp_path)
    assert (first["age"], first["group"], first["amputated_hand"]) == ("31", "control", "n/a")
    assert (second["participant_id"], second["phantom_sensation"], second["remarks"]) == (
        "sub-S01x",
        "0",
        "'=Prothèse new",
    )
    assert json.loads((tmp_path / "participants.json").read_text())["amputated_hand"]["Levels"]["r"] == "Right"


def test_adding_to_a_bids_data_set_alters_no_cell_that_the_user_typed(tmp_path):
    export([on_day(1)], "bids", tmp_path)
    typed = 'participant_id\tage\tsex\thandedness\tlaterality quotient\tsocket\nsub-S01\t31\tF\tL\t-80\t3" long\n'
    (tmp_path / "participants.tsv").write_text(typed, encoding="utf-8")
    export([on_day(2)], "bids", tmp_path)
    assert (tmp_path / "participants.tsv").read_text(encoding="utf-8") == typed


def test_in_bids_a_session_is_known_by_its_id_and_not_by_its_place(tmp_path):
    export([on_day(1)], "bids", tmp_path)
    namesake = replace(on_day(1), info=replace(on_day(1).info, id="other"))
    assert signal_file(export([namesake], "bids", tmp_path)).parents[1].name == "ses-day01session01n2"
    export([replace(namesake, info=replace(namesake.info, day=5))], "bids", tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.glob("sub-S01/*")) == ["ses-day01session01", "ses-day05session01"]


def test_a_script_that_always_overwrites_its_bids_export_gets_no_second_copy(tmp_path):
    export([on_day(1), on_day(2)], "bids", tmp_path)
    remade = replace(on_day(1), info=replace(on_day(1).info, id="other"))
    assert "is replaced" in plan_export([remade], "bids", tmp_path, overwrite=True).warnings[0]
    export([remade], "bids", tmp_path, overwrite=True)
    assert [load(path).id for path in sorted(tmp_path.rglob("*.bdf"))] == ["other", "S012"]


@pytest.mark.parametrize("format", EXPORT_FORMATS)
def test_the_plan_names_the_files_and_labels_that_are_written(tmp_path, format):
    recordings = [on_day(1), on_day(2)]
    planned = plan_export(recordings, format, tmp_path)
    assert not any(tmp_path.iterdir())
    assert [file.labels for file in planned.files] == [((1, "Wrist flexion"), (2, "Fist"))] * 2
    assert len({file.path for file in planned.files} & set(export(recordings, format, tmp_path))) == 2


def test_labels_that_ninapros_scripts_would_misread_are_told(tmp_path):
    (warning,) = plan_export([session()], "ninapro", tmp_path).warnings
    assert "label 1 is Wrist flexion here, and Index flexion there" in warning
    assert warning.options == ("ninapro_numbers",)
    first_two = session([movement.id for movement in exercises()["A"][:2]])
    assert plan_export([first_two], "ninapro", tmp_path).warnings == ()


@pytest.mark.parametrize(
    ("naming", "expected"),
    [
        ("db1", {"S7_A1_E2.mat": [6, 13], "S7_A1_E3.mat": [13], "S7_A1_E4.mat": [1]}),
        ("db2", {"S7_E1_A1.mat": [6, 13], "S7_E2_A1.mat": [30], "S7_E5_A1.mat": [1]}),
    ],
)
def test_ninapros_own_numbers_for_a_few_movements(tmp_path, naming, expected):
    recording = session(("wrist-flexion", "fist", exercises()["C"][12].id, "cut"))
    recording = replace(recording, movements=(*recording.movements[:3], Movement("wave", "Wave")))
    options = ExportOptions(naming, ninapro_numbers=True)
    assert plan_export([recording], "ninapro", tmp_path, options).warnings == ()
    mats = {path.name: loadmat(path) for path in export([recording], "ninapro", tmp_path, options)}
    assert {name: np.unique(mat["restimulus"])[1:].tolist() for name, mat in mats.items()} == expected
    mat = next(iter(mats.values()))
    np.testing.assert_array_equal(mat["emg"][mat["restimulus"][:, 0] == 6], recording.samples[recording.labels() == 2])


@pytest.mark.parametrize("is_imported", [False, True])
def test_every_electrode_can_keep_its_column(tmp_path, is_imported):
    whole = load(write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables())) if is_imported else session()
    recording = excluding(whole, 1)
    assert any(
        "all_electrodes" in each.options for each in plan_export([recording], "ninapro", tmp_path / "a").warnings
    )
    (path,) = export([recording], "ninapro", tmp_path / "a", ExportOptions(all_electrodes=True))
    mat = loadmat(path)
    np.testing.assert_array_equal(mat["emg"], whole.samples)
    assert (mat["excluded_columns"].tolist(), "emg_excluded" in mat) == ([[2]], False)
    again = load(path)
    assert again.channels == recording.channels
    assert "excluded_columns" not in loadmat(export([excluding(again)], "ninapro", tmp_path / "b")[0])


@pytest.mark.parametrize("is_imported", [False, True])
def test_an_amputees_details_are_ninapro_variables(tmp_path, is_imported):
    recording = load(write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables(age=30.0))) if is_imported else session()
    recording = replace(recording, info=replace(recording.info, details=AMPUTEE | {"age": 31}))
    (path,) = export([recording], "ninapro", tmp_path / "out")
    mat = loadmat(path)
    assert {key: mat[key].item() for key in recording.info.details} == recording.info.details
    assert load(path).info.details == recording.info.details


def test_skipped_movements_survive_in_the_numbering_of_the_export(tmp_path):
    recording = session()
    recording = replace(recording, trials=recording.trials[:3], skipped_movements=(2,))
    again = load(export([recording], "ninapro", tmp_path, ExportOptions(ninapro_numbers=True))[0])
    assert [again.movement(number).id for number in again.skipped_movements] == ["fist"]


def test_nothing_is_made_up_across_a_hole_in_a_further_stream(tmp_path):
    recording = eventful()
    glove = recording.streams[0]
    kept = (glove.stamps_s < 102) | (glove.stamps_s > 102.4)
    holed = replace(glove, samples=glove.samples[kept], stamps_s=glove.stamps_s[kept])
    faults = (
        Fault("stream", Span(1000, 1010), "It fell silent.", "glove"),
        Fault("stream", Span(1200, 1600), "Its samples came late, and were all kept.", "glove"),
    )
    recording = replace(recording, streams=(holed,), faults=faults)
    is_missing = np.isnan(loadmat(export([recording], "ninapro", tmp_path)[0])["glove"][:, 0])
    assert is_missing[(recording.stamps_s > 102.01) & (recording.stamps_s < 102.39)].all()
    assert np.flatnonzero(is_missing[600:2000]).tolist() == list(range(400, 410))


def test_bids_says_where_it_has_zeros_for_a_stream_that_was_silent(tmp_path):
    export([eventful()], "bids", tmp_path)  # Its glove stops at 11.81 s, and its last value holds for 0.25 s.
    lines = next(tmp_path.rglob("*_channels.tsv")).read_text(encoding="utf-8").splitlines()
    remarks = {row["name"]: row["status_description"] for row in csv.DictReader(lines, delimiter="\t")}
    assert remarks.pop("Thumb") == "No values, written as 0, from 12.065 to 14.185 s."
    assert set(remarks.values()) == {"n/a"}


@pytest.mark.parametrize("rate_hz", [200, 2048])  # At the higher rate, a millisecond does not tell samples apart.
@pytest.mark.parametrize("column", [0, 1, 3], ids=["sensor", "electrode", "excluded electrode"])
def test_the_zeros_that_bids_has_for_missing_values_are_not_imported_as_values(rate_hz, column, tmp_path):
    recording = eventful()
    samples = recording.samples + 0.25
    samples[[7, 1001, 1002, 1003], column] = np.nan
    samples[1500:1510, column] = 0  # These were measured.
    recording = replace(recording, samples=samples, rate_hz=rate_hz)
    again = load(signal_file(export([recording], "bids", tmp_path)))
    missing = dict(zip((channel.name for channel in again.channels), np.isnan(again.samples.T), strict=True))
    assert np.flatnonzero(missing.pop(recording.channels[column].name)).tolist() == [7, 1001, 1002, 1003]
    assert np.flatnonzero(missing.pop("Thumb")).tolist() == list(range(2413, len(recording)))
    assert not np.any(list(missing.values()))
    assert again.trials == recording.trials


def test_missing_values_that_are_too_many_to_be_listed_are_warned_of_on_import(tmp_path):
    recording = eventful()
    samples = recording.samples.astype(float)
    samples[0:1030:10, 0] = np.nan
    again = load(signal_file(export([replace(recording, samples=samples)], "bids", tmp_path)))
    [warning] = again.provenance.warnings
    assert "'Tilt' had no values in 3 more places" in warning


def refuse_once(monkeypatch, name, code):
    """Make the first rename that would give a file this name fail."""
    codes = [code]

    def refusing(move):
        def checked_move(source, target):
            if target.name == name and codes:
                raise OSError(codes.pop(), "Refused")
            return move(source, target)

        return checked_move

    monkeypatch.setattr(busy_files, "PATIENCE_S", -1)
    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
@pytest.mark.parametrize("has_earlier_export", [False, True])
def test_an_export_whose_file_cannot_be_named_changes_nothing(name, has_earlier_export, tmp_path, monkeypatch):
    if has_earlier_export:
        export([eventful()], "csv", tmp_path / "a.csv")
    before = contents(tmp_path)
    refuse_once(monkeypatch, name, errno.EIO)
    with pytest.raises(EmgStudioError, match=f"Cannot write .*{name}"):
        export([session()], "csv", tmp_path / "a.csv", overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_an_export_whose_file_is_in_use_is_kept_whole_beside_the_earlier_one(name, tmp_path, monkeypatch):
    export([eventful()], "csv", tmp_path / "a.csv")
    before = contents(tmp_path)
    refuse_once(monkeypatch, name, errno.EACCES)
    with pytest.raises(OutputKept, match=r"kept as .*a-kept\.\w+ and .*a-kept\."):
        export([session()], "csv", tmp_path / "a.csv", overwrite=True)
    assert load(tmp_path / "a-kept.csv").trials == session().trials
    assert {path: content for path, content in contents(tmp_path).items() if "-kept" not in path.name} == before
