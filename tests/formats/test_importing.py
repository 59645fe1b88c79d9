import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.exporting import export
from emgstudio.formats.importing import import_files, preview
from emgstudio.formats.importing.file_names import session_in_name
from emgstudio.formats.importing.readers import mat_reader, text_reader
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace
from tests.formats.sample_files import eventful, ninapro_variables, session, write_mat


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    return tmp_path / "files"


def write_log(path, rows=300):
    labels = np.arange(rows) // 100 % 2
    np.savetxt(path, np.c_[np.random.default_rng(0).normal(size=(rows, 2)), labels], "%g", header="a b label")
    return path


def places(sessions):
    return [(each.info.subject, each.info.day, each.info.session) for each in sessions]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("S12_A1_E2.mat", ("S12", None, None)),
        ("sub-03_ses-2_emg.edf", ("S3", None, 2)),
        ("user_3_day_2_posture_1.mat", ("S3", 2, 1)),
        ("Subject 4 Day 1 Session 3.csv", ("S4", 1, 3)),
        ("hold_ball_measures_60_trials2.csv", ("", None, None)),
    ],
)
def test_identity_in_file_names(name, expected):
    assert session_in_name(Path(name)) == expected


def test_a_folder_makes_a_session_of_each_subjects_exercises(folder, workspace):
    for name in ("S1_A1_E2", "S1_A1_E1", "S10_A1_E1", "S2_A1_E1"):
        write_mat(folder / f"{name}.mat", ninapro_variables(range(1, 18 if "E2" in name else 13)))
    (folder / "README.txt").write_text("Recorded in the lab.\n")
    warnings = []
    sessions = import_files([folder], workspace=workspace, warn=warnings.append)
    assert places(sessions) == [("S1", 1, 1), ("S2", 1, 1), ("S10", 1, 1)]
    assert [len(each.movements) for each in sessions] == [29, 12, 12]
    assert ["README.txt" in message for message in warnings] == [True]
    assert places(import_files([folder / "S2_A1_E1.mat"], workspace=workspace)) == [("S2", 1, 2)]
    apart = import_files([folder], ImportOptions(join=False), workspace=workspace, out=folder.with_name("out"))
    assert [each.path.name for each in apart] == ["S1_A1_E1", "S1_A1_E2", "S2_A1_E1", "S10_A1_E1"]


def test_text_files_are_one_session_unless_their_names_differ_in_who_or_when(folder, workspace):
    for name in ("1.txt", "2.txt", "S1_day2_session3.txt"):
        write_log(folder / name)
    sessions = import_files([folder], ImportOptions(rate_hz=200), workspace=workspace)
    assert places(sessions) == [("imported", 1, 1), ("S1", 2, 3)]
    assert [trial.repetition for trial in sessions[0].trials] == [1, 2]
    with pytest.raises(EmgStudioError, match="cannot all be session 1"):
        import_files([folder], ImportOptions(200, subject="S5", day=1, session=1), workspace=workspace)


@pytest.mark.parametrize("format", ["ninapro", "csv", "bids"])
def test_an_exported_study_imports_into_the_same_places(folder, workspace, format):
    recordings = [eventful(), session(day=2, number=3), session(subject="S08")]
    export(recordings, format, folder)
    assert sorted(places(import_files([folder], workspace=workspace))) == places(recordings)


def test_a_preview_reads_only_the_start_and_shows_all_else_while_the_rate_is_missing(folder, monkeypatch):
    monkeypatch.setattr(text_reader, "_PREVIEW_CHARACTERS", 1)
    path = write_log(folder / "long.txt", 20_000)
    with path.open("a") as file:
        file.write("1 broken 0\n1 2 0\n")
    shown = preview([path])
    assert (shown.partial, shown.rate_hz, list(shown.missing)) == (True, None, ["rate_hz"])
    assert (shown.channel_names, shown.labels) == (("a", "b"), (("0", "Rest"), ("1", "Movement 1")))
    np.testing.assert_array_equal(shown.signal[:3], np.loadtxt(path, skiprows=1, max_rows=3)[:, :2])
    corrected = preview([path], ImportOptions(200, roles=((shown.columns[0].key, "force"),), signal_kind="envelope"))
    assert (corrected.missing, corrected.channel_names, corrected.signal_kind) == ({}, ("b",), "envelope")


def test_a_large_mat_file_is_previewed_without_its_signal(folder, monkeypatch):
    monkeypatch.setattr(mat_reader, "_PREVIEW_VALUES", 5000)
    shown = preview([write_mat(folder / "S1_E1_A1.mat", ninapro_variables(range(1, 18), 12))])
    assert (shown.format, shown.rate_hz, shown.signal.size, len(shown.labels)) == ("NinaPro DB2", 2000, 0, 18)


def test_both_run_in_a_spawned_process(folder, workspace):
    paths = [write_log(folder / "log.txt")]
    options = ImportOptions(200, roles=(("b", "acc"),))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(preview, paths, options).result().channel_names == ("a",)
        assert len(pool.submit(import_files, paths, options, workspace=workspace).result()[0]) == 300


def test_each_label_file_goes_with_its_own_recording(folder, workspace):
    for subject, day in ((1, 2), (2, 1)):
        np.savetxt(folder / f"S{subject}_day{day}_emg.txt", np.random.default_rng(0).normal(size=(300, 2)))
        (folder / f"labels_S{subject}_day{day}.txt").write_text(f"time,label\n0.5,{subject}\n1,0\n")
    sessions = import_files(sorted(folder.iterdir()), ImportOptions(200), workspace=workspace)
    assert [(each.info.subject, each.trials[0].movement) for each in sessions] == [("S1", 1), ("S2", 2)]
