"""A file for each class and repetition."""

import json
from dataclasses import replace

import edfio
import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import EXCLUDED, REST
from emgstudio.formats.importing import import_files, preview
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace
from tests.formats.sample_files import ids, lines, ninapro_variables, read, write, write_mat

ROWS = 100
CLASS_NAMES = ["Hand_Close", "No_Motion", "Wrist_Flexion"]


def write_set(folder, name, classes=(0, 1, 2), repetitions=(0, 1, 2), rest=1):
    """Each file's second channel is its repetition, and a little more."""
    for label in classes:
        for repetition in repetitions:
            noise = np.random.default_rng([label, repetition]).normal(size=(2, ROWS))
            columns = (noise[0] * (1 if label == rest else 30), repetition + noise[1] / 100)
            write(folder / name.format(c=label, r=repetition), lines(*np.round(columns, 3)))
    return folder


@pytest.fixture
def imported(tmp_path):
    def run(*paths, **options):
        warnings = []
        workspace = Workspace(tmp_path / "workspace")
        sessions = import_files(paths, ImportOptions(200, **options), workspace=workspace, warn=warnings.append)
        return sessions, warnings

    return run


def assert_split_follows_the_files(recording, first_repetition):
    written = np.round(recording.samples[:, 1]) - first_repetition + 1
    np.testing.assert_array_equal(recording.repetitions(), written)


@pytest.mark.parametrize("name", ["R_{r}_C_{c}.csv", "C_{c}_R_{r}_emg.csv"])
def test_libemg_gives_names_rest_and_repetitions(tmp_path, imported, name):
    folder = write_set(tmp_path / "subject0" / "training", name)
    if name.startswith("R"):
        files = {f"data/{name.format(c=c, r=0)}": {"class_idx": c, "class_name": n} for c, n in enumerate(CLASS_NAMES)}
        (folder / "metadata.json").write_text(json.dumps({"gifs": False} | files))
    else:
        (folder / "collection_details.json").write_text(json.dumps({"class_map": dict(enumerate(CLASS_NAMES))}))
        write_set(folder, name.replace("emg", "imu"))
    (recording,), warnings = imported(tmp_path / "subject0")
    assert (ids(recording), recording.info.subject, len(recording.trials)) == (["hand-close", "wrist-flexion"], "S0", 6)
    assert recording.samples[recording.labels() == REST, 0].std() < 2
    assert_split_follows_the_files(recording, 0)
    assert ["another sensor (imu)" in warning for warning in warnings] == ([] if name.startswith("R") else [True])


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("S4_50P_C{c}_R{r}.csv", ("S4", 1)),
        ("sub2/day3/D3M{c}T{r}.csv", ("S2", 3)),
        ("S1_D2_C{c}_P1_R{r}.txt", ("S1", 2)),
        ("participant5_gesture{c}_trial{r}.txt", ("S5", 1)),
    ],
)
def test_keyed_names(tmp_path, imported, name, place):
    (recording,), _ = imported(write_set(tmp_path / "set", name, (1, 2, 3), (1, 2, 4)), rest_label=1)
    assert (ids(recording), recording.repetition_numbers()) == (["movement-1", "movement-2"], [1, 2, 4])
    assert (recording.info.subject, recording.info.day) == place
    assert_split_follows_the_files(recording, 1)


def test_a_doubtful_rest_is_told_with_the_quietest_class(tmp_path, imported):
    warnings = imported(write_set(tmp_path / "from-0", "R_{r}_C_{c}.csv"))[1]
    assert "class 0 is taken as rest, but class 1 is much quieter" in warnings[-1]
    warnings = imported(write_set(tmp_path / "from-1", "M{c}T{r}.csv", (1, 2, 3), rest=3))[1]
    assert ("The quietest is 3." in warnings[-1], warnings[-1].options) == (True, ("rest_label",))
    with pytest.raises(EmgStudioError, match="from-1 has no label '7'"):
        imported(tmp_path / "from-1", rest_label=7)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("emg_gesture_{r}_{c}.txt", "*_{repetition}_{class}"),
        ("{c}/x{r}.csv", "{class}/x{rep}.csv"),
        ("a{r}b{c}.csv", "A{repetition}b{class}"),
    ],
)
def test_names_that_leave_it_open_warn_and_a_pattern_settles_them(tmp_path, imported, name, pattern):
    folder = write_set(tmp_path / "set", name)
    assert any("pattern" in warning.options for warning in imported(folder)[1])
    write(folder / "notes.csv", lines(range(50), range(50)))
    (recording,), warnings = imported(folder, pattern=pattern, rest_label=1)
    assert recording.samples[recording.labels() == REST, 0].std() < 2
    assert_split_follows_the_files(recording, 0)
    assert "notes.csv: it is left out, because it does not fit the pattern" in warnings[0]


def test_conditions_share_their_repetitions_until_a_pattern_parts_them(tmp_path, imported):
    for force in (20, 50):
        write_set(tmp_path / "set", f"S1_{force}P_C{{c}}_R{{r}}.csv", (1, 2), (1, 2))
    (recording,), warnings = imported(tmp_path / "set", rest_label=1)
    assert_split_follows_the_files(recording, 1)
    assert "same class and repetition" in warnings[-1]
    sessions, _ = imported(tmp_path / "set", rest_label=1, pattern="S{subject}_{session}P_C{class}_R{repetition}")
    assert [(each.info.subject, each.info.session) for each in sessions] == [("S1", 20), ("S1", 50)]


@pytest.mark.parametrize("pattern", ["{klass}", "plain", "{class}_{class}", "{repetition}", "*a" * 20 + "{class}"])
def test_a_bad_pattern_is_explained(tmp_path, pattern):
    with pytest.raises(EmgStudioError, match="The pattern") as raised:
        preview([write_set(tmp_path, "{c}_{r}.csv")], ImportOptions(200, pattern=pattern))
    assert raised.value.options == ("pattern",)


def test_a_file_that_is_read_directly_must_fit_the_pattern(tmp_path):
    path = write_set(tmp_path, "a{r}b{c}.csv", (2,), (3,)) / "a3b2.csv"
    (trial,) = read(path, rate_hz=200, pattern="a{repetition}b{class}")[0].trials
    assert (trial.movement, trial.repetition) == (2, 3)
    with pytest.raises(EmgStudioError, match="does not fit the pattern"):
        read(path, rate_hz=200, pattern="C{class}")


@pytest.mark.parametrize("dead_in", ["C_0_R_0.csv", "*.csv"])
def test_a_dead_last_channel_is_not_taken_for_labels(tmp_path, imported, dead_in):
    folder = write_set(tmp_path / "set", "C_{c}_R_{r}.csv")
    for path in folder.glob(dead_in):
        write(path, [f"{line.split(',')[0]},0" for line in path.read_text().splitlines()])
    (recording,), _ = imported(folder)
    assert (recording.samples.shape[1], len(recording.trials)) == (2, 6)


def test_a_class_can_be_left_out(tmp_path, imported):
    (recording,), _ = imported(write_set(tmp_path / "set", "C_{c}_R_{r}.csv"), rest_label=1, ignored_labels=("0",))
    assert recording.labels()[::ROWS].tolist() == [EXCLUDED] * 3 + [REST] * 3 + [1] * 3


def test_a_set_in_another_format(tmp_path, imported):
    for label in (0, 1):
        for repetition in (1, 2):
            signal = edfio.EdfSignal(np.random.default_rng(0).normal(size=200), 200, label="EMG")
            edfio.Edf([signal]).write(tmp_path / f"gesture{label}_trial{repetition}.edf")
    (recording,), _ = imported(tmp_path)
    assert [(trial.repetition, trial.cue.start) for trial in recording.trials] == [(1, 400), (2, 600)]


def test_one_long_file_of_rest_is_shared_among_the_repetitions(tmp_path):
    write_set(tmp_path, "fist_{r}.csv", (2,), (1, 2, 3, 4))
    recording, _ = read(
        *sorted(tmp_path.iterdir()), write_set(tmp_path, "rest.csv", (1,), (0,)) / "rest.csv", rate_hz=200
    )
    assert recording.repetitions()[4 * ROWS :].tolist() == np.repeat([1, 2, 3, 4], ROWS // 4).tolist()


def test_renumbering_the_trials_for_a_split_takes_each_file_of_rest_along(tmp_path, imported):
    (recording,), _ = imported(write_set(tmp_path / "set", "C_{c}_R_{r}.csv", repetitions=range(4)), rest_label=1)
    numbers = np.array([0, 1, 99, 3, 99])
    trials = tuple(replace(trial, repetition=numbers[trial.repetition]) for trial in recording.trials)
    np.testing.assert_array_equal(replace(recording, trials=trials).repetitions(), numbers[recording.repetitions()])


def test_label_1_of_two_unknown_exercises_is_not_one_movement(tmp_path):
    variables = ninapro_variables([1, 2], 4, frequency=500)
    recording, _ = read(*(write_mat(tmp_path / f"S1_E{exercise}_A1.mat", variables) for exercise in (1, 2)))
    assert [trial.movement for trial in recording.trials] == [1, 1, 2, 2, 3, 3, 4, 4]


@pytest.mark.parametrize(
    ("folder", "rest_label", "places", "movements"),
    [
        ("electrode_shift/subject3/trial_2", None, [("S3", 1)], 4),
        ("long_term/sub2/day3", 1, [("S2", 3)], 21),
    ],
)
def test_public_sets(datasets, imported, folder, rest_label, places, movements):
    sessions, _ = imported(datasets / folder, rest_label=rest_label)
    assert [(each.info.subject, each.info.day) for each in sessions] == places
    recording = sessions[0]
    assert (len(recording.movements), recording.signal_kind) == (movements, "raw")
    is_rest = recording.labels() == REST
    assert np.unique(recording.repetitions()[is_rest]).tolist() == recording.repetition_numbers()
    assert recording.emg()[is_rest].std() < 0.5 * recording.emg()[~is_rest].std()


def test_a_second_recording_from_a_sessions_folder_does_not_replace_the_first(tmp_path):
    workspace = Workspace(tmp_path / "workspace")
    rows = np.arange(100)
    for name in ("before", "after"):
        path = write(tmp_path / "session2" / f"{name}.csv", lines(rows / 200, np.sin(rows), header="time,emg"))
        import_files([path], workspace=workspace, overwrite=True)
    assert sorted(folder.name for folder in workspace.root.glob("*/day-01/*")) == ["session-02", "session-03"]
