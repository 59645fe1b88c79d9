import shutil
import struct
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, whosmat

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import catalogue, exercises
from emgstudio.core.recording import EXCLUDED, Span
from emgstudio.formats.exporting import export
from emgstudio.formats.loading import load
from emgstudio.formats.options import ExportOptions
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.session_saving import save_session
from tests.formats.sample_files import ids, ninapro_variables, read, write_mat


def assert_same_variables(source, exported):
    before = loadmat(source)
    after = loadmat(exported)
    assert set(whosmat(source)) <= set(whosmat(exported))
    for name, _, _ in whosmat(source):
        np.testing.assert_array_equal(before[name], after[name], err_msg=name)


def through_a_session(tmp_path, *sources):
    return export([save_session(read(*sources)[0], tmp_path / "session")], "ninapro", tmp_path / "out")


@pytest.mark.parametrize(("name", "rate_hz"), [("ninapro_db1/S1_A1_E1.mat", 100), ("ninapro_db5/S1_E1_A1.mat", 200)])
def test_public_files_export_unchanged_and_are_known_under_any_name(datasets, tmp_path, name, rate_hz):
    source = datasets / name
    (exported,) = through_a_session(tmp_path, source)
    assert exported.name == source.name
    assert whosmat(exported) == whosmat(source)
    assert_same_variables(source, exported)
    renamed = load(shutil.copy(exported, tmp_path / "copy.mat"))
    assert (renamed.movements, renamed.rate_hz) == (exercises()["A"], rate_hz)
    np.testing.assert_array_equal(renamed.labels(), loadmat(source)["restimulus"].ravel())


def test_unibo_needs_only_its_rate_and_rest_label(datasets):
    source = datasets / "unibo_inail" / "user_2_day_3_posture_2.mat"
    recording = read(source, rate_hz=500, rest_label="1")[0]
    mat = loadmat(source)
    np.testing.assert_array_equal(recording.cues(), mat["label"].ravel() - 1)
    np.testing.assert_array_equal(recording.labels(), mat["relabel"].ravel() - 1)
    assert (recording.info.subject, recording.info.day, recording.info.session) == ("S2", 3, 2)
    assert (recording.signal_kind, len(recording.movements)) == ("envelope", 5)


@pytest.mark.parametrize("seed", range(20))
def test_spliced_columns_come_back_exactly(tmp_path, seed):
    random = np.random.default_rng(seed)
    whole = ninapro_variables([2, 5, 9])
    rows = np.concatenate([np.arange(start, start + random.integers(1, 60)) for start in random.integers(0, 390, 30)])
    cut = {name: value[rows] for name, value in whole.items() if name != "subject"}
    recording = save_session(load(write_mat(tmp_path / "cut.mat", cut | {"frequency": 100})), tmp_path / "session")
    np.testing.assert_array_equal(recording.cues(), cut["stimulus"].ravel())
    np.testing.assert_array_equal(recording.labels(), cut["restimulus"].ravel())
    assert_same_variables(tmp_path / "cut.mat", export([recording], "ninapro", tmp_path / "out.mat")[0])


def test_without_re_columns_nothing_is_found_yet_and_the_export_gains_them(tmp_path):
    source = write_mat(tmp_path / "cues.mat", ninapro_variables([3], frequency=100, restimulus=None, rerepetition=None))
    (exported,) = through_a_session(tmp_path, source)
    assert_same_variables(source, exported)
    assert loadmat(exported)["restimulus"].shape == (150, 1)
    for path in (source, exported):
        assert [(trial.movement, trial.found) for trial in load(path).trials] == [(3, None), (3, None)]


def test_labels_that_are_all_rest_give_no_trials(tmp_path):
    recording = load(write_mat(tmp_path / "blind.mat", ninapro_variables([0], frequency=100)))
    assert (recording.trials, recording.movements, recording.labels().any()) == ((), (), False)


@pytest.mark.parametrize(
    ("name", "labels", "channels", "rate_hz", "last"),
    [
        ("S1_A1_E2.mat", range(1, 18), 10, 100, "wrist-extension-fist"),
        ("S1_A1_E3.mat", range(1, 24), 10, 100, "cut"),
        ("S1_E1_A1.mat", range(1, 18), 12, 2000, "wrist-extension-fist"),
        ("S1_E2_A1.mat", range(18, 41), 12, 2000, "cut"),
        ("S1_E3_A1.mat", range(41, 50), 12, 2000, "movement-49"),
    ],
)
def test_what_only_the_name_tells_survives_an_export_under_another(tmp_path, name, labels, channels, rate_hz, last):
    recording = load(write_mat(tmp_path / name, ninapro_variables(labels, channels)))
    assert (recording.rate_hz, ids(recording)[-1], recording.labels().max()) == (rate_hz, last, max(labels))
    again = load(export([recording], "ninapro", tmp_path / "other.mat")[0])
    assert (again.rate_hz, again.movements) == (rate_hz, recording.movements)


def test_an_unknown_database_gets_numbers_and_is_asked_for_its_rate(tmp_path):
    source = write_mat(tmp_path / "mine.mat", ninapro_variables([1, 3], 4, exercise=1.0))
    with pytest.raises(EmgStudioError, match="give the rate"):
        load(source)
    assert ids(read(source, rate_hz=500)[0]) == ["movement-1", "movement-2", "movement-3"]


def test_the_name_outranks_a_wrong_subject_and_exercise(tmp_path):
    variables = ninapro_variables(channels=16, frequency=200, exercise=3.0)
    recording = load(write_mat(tmp_path / "S4_E1_A1.mat", variables))
    assert (recording.info.subject, recording.movements) == ("S4", exercises()["A"])


@pytest.mark.parametrize("difference", [-3, 3])
def test_labels_of_another_length_are_kept_and_do_not_pass_for_rest(tmp_path, difference):
    variables = ninapro_variables([1], 12)
    variables["restimulus"] = np.resize(variables["restimulus"], (150 + difference, 1))
    source = write_mat(tmp_path / "S1_E1_A1.mat", variables)
    recording, warnings = read(source)
    assert (len(recording), np.sum(recording.labels() == EXCLUDED)) == (150, max(-difference, 0))
    assert "restimulus" in warnings
    assert_same_variables(source, through_a_session(tmp_path, source)[0])


def test_structs_cells_and_flags_export_unchanged(tmp_path):
    more = {"notes": np.array(["a", "bb"], object), "setup": {"gain": 2.0}, "valid": np.array([[True, False]])}
    source = write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables(empty=np.empty((0, 0)), **more))
    assert_same_variables(source, through_a_session(tmp_path, source)[0])


def test_exercises_join_in_global_numbers_and_part_again(tmp_path):
    aux = [{"glove": np.ones((1800, 22))}, {}, {"force": np.ones((3450, 6), "f4")}]
    sources = [
        write_mat(tmp_path / f"S1_A1_E{number}.mat", ninapro_variables(range(1, count + 1), **aux[number - 1]))
        for number, count in ((1, 12), (2, 17), (3, 23))
    ]
    recording = read(*sources)[0]
    assert ids(recording) == list(catalogue())
    assert [gap.sample for gap in recording.gaps] == [1800, 4350]
    assert [trial.movement for trial in recording.trials] == np.repeat(range(1, 53), 2).tolist()
    for source, exported in zip(sources, through_a_session(tmp_path, *sources), strict=True):
        assert exported.name == source.name
        assert_same_variables(source, exported)
    renumbered = export([recording], "ninapro", tmp_path / "db2", ExportOptions(naming="db2"))
    assert {path.name: loadmat(path)["stimulus"].max() for path in renumbered} == {
        "S1_E1_A1.mat": 17,
        "S1_E2_A1.mat": 40,
        "S1_E4_A1.mat": 12,
    }


def test_edits_show_in_the_labels_even_of_an_unsigned_class(tmp_path):
    variables = ninapro_variables()
    variables["restimulus"] = variables["restimulus"].astype(np.uint8)
    stored = save_session(load(write_mat(tmp_path / "S1_A1_E1.mat", variables)), tmp_path / "session")
    edits = {0: replace(stored.trials[0], found=Span(40, 50)), 9: replace(stored.trials[9], status="rejected")}
    (path,) = export([edit_session(stored.path, trials=edits)], "ninapro", tmp_path / "out.mat")
    labels = loadmat(path)["restimulus"].ravel()
    assert np.flatnonzero(labels[:80]).tolist() == list(range(40, 50))
    assert (labels[slice(*stored.trials[9].span)] < 0).all()
    assert load(path).trials[9].status == "rejected"


def test_version_7_3_is_read_like_version_5(tmp_path):
    variables = ninapro_variables(channels=16, frequency=200.0)
    source = tmp_path / "S1_E1_A1.mat"
    with h5py.File(source, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = np.bytes_("double")
        text = np.array([[ord(letter)] for letter in "Double Myo"], np.uint16)
        file.create_dataset("sensor", data=text).attrs["MATLAB_class"] = np.bytes_("char")
    with source.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert load(source).info.details == {"sensor": "Double Myo"}
    expected = write_mat(tmp_path / "expected.mat", variables | {"sensor": "Double Myo"})
    assert_same_variables(expected, through_a_session(tmp_path, source)[0])


def test_other_variables_are_found_in_structs_or_chosen(tmp_path):
    signal = np.random.default_rng(0).normal(size=(4, 600))
    labels = np.repeat([0, 2, 0], 200)
    found = load(write_mat(tmp_path / "a.mat", {"take": {"data": signal, "Fs": 1000, "classes": labels}}))
    np.testing.assert_array_equal(found.samples, signal.T)
    assert (found.rate_hz, found.trials[0].cue) == (1000, Span(200, 400))
    unclear = write_mat(tmp_path / "b.mat", {"left": signal, "right": 2 * signal, "fs": 1000})
    with pytest.raises(EmgStudioError, match=r"left and right.*which columns are EMG"):
        load(unclear)
    np.testing.assert_array_equal(read(unclear, roles=(("right", "emg"),))[0].samples, 2 * signal.T)


def test_declared_sizes_are_refused_before_reading(tmp_path):
    source = write_mat(tmp_path / "huge.mat", {"emg": np.zeros((77, 3))})
    source.write_bytes(source.read_bytes().replace(struct.pack("<ii", 77, 3), struct.pack("<ii", 2 * 10**9, 3)))
    with pytest.raises(EmgStudioError, match="declares 6,000,000,000 values"):
        load(source)
    with pytest.raises(EmgStudioError, match="300 channels"):
        load(write_mat(tmp_path / "wide.mat", {"emg": np.zeros((400, 300)), "fs": 100}))


@pytest.mark.parametrize("length", [0, 10, 130, 200, 5000])
def test_a_file_cut_short_gives_a_message(tmp_path, length):
    source = write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables())
    source.write_bytes(source.read_bytes()[:length])
    with pytest.raises(EmgStudioError, match=r"S1_A1_E1\.mat"):
        load(source)


def test_a_session_whose_kept_variable_is_cut_short_is_not_exported_as_the_original(tmp_path):
    imported = load(write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables()))
    damaged = replace(imported, extras={name: values[:1] for name, values in imported.extras.items()})
    with pytest.raises(EmgStudioError, match=r"'stimulus' of .* is cut short"):
        export([damaged], "ninapro", tmp_path / "out")


@pytest.mark.parametrize(
    ("details", "is_left_arm"),
    [({"laterality": "l"}, False), ({"laterality": "r", "recorded_side": "l"}, True)],
)
def test_the_dominant_hand_is_not_taken_for_the_recorded_arm(details, is_left_arm, tmp_path):
    recording, _ = read(write_mat(tmp_path / "S1_A1_E1.mat", ninapro_variables(**details)))
    assert recording.info.left_handed is is_left_arm
    assert recording.info.details == details
