"""Labels from markers, annotations and trigger channels are never dropped or mixed unsaid."""

import edfio
import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import EXCLUDED
from emgstudio.formats.importing import import_files
from emgstudio.formats.loading import load
from emgstudio.storage.workspace import Workspace
from tests.formats.sample_files import cued, names, read, write, write_xdf, xdf_stream

EMG = np.random.default_rng(0).integers(-2000, 2000, (800, 2))
TIMED = [(1, 1, "fist"), (3, 1, "pinch"), (5, 1, "fist")]
HELD = [(1, "fist"), (2, "rest"), (3, "pinch"), (4, "rest"), (5, "fist"), (6, "rest")]
TRIALS = [("fist", 100, 200), ("pinch", 300, 400), ("fist", 500, 600)]
NUMBERED = [("movement-1", 100, 200), ("movement-2", 300, 400), ("movement-1", 500, 600)]
CODES = np.repeat([0, 1, 0, 2, 0, 1, 0, 0], 100)


def write_edf(path, annotations=(), labels=("EMG 1", "EMG 2"), rate_hz=100):
    signals = [edfio.EdfSignal(EMG[:, n] * 1.0, rate_hz, label=label) for n, label in enumerate(labels)]
    notes = [
        edfio.EdfAnnotation(*each) if len(each) == 3 else edfio.EdfAnnotation(each[0], None, each[1])
        for each in annotations
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=notes).write(path)
    return path


@pytest.mark.parametrize("cues", [TIMED, HELD])
@pytest.mark.parametrize(
    "note", [(0, "Recording starts"), (1.5, "Cable touched"), (2.5, "Talked"), (3.5, "Clip Note"), (0.5, "Block 1")]
)
def test_a_note_is_a_note_and_cuts_no_trial(tmp_path, cues, note):
    recording, warnings = read(write_edf(tmp_path / "take.edf", [*cues, note]))
    assert cued(recording) == TRIALS
    assert [(each.sample, each.text) for each in recording.notes] == [(100 * note[0], note[1])]
    assert f"kept as notes: '{note[1]}'" in warnings


def test_an_annotation_over_several_cues_names_their_block(tmp_path):
    assert cued(load(write_edf(tmp_path / "take.edf", [(0.5, 7, "Left arm"), *TIMED]))) == TRIALS


def test_a_bad_stretch_does_not_end_the_cue_that_it_lies_in(tmp_path):
    labels = load(write_edf(tmp_path / "take.edf", [*HELD, (1.2, 0.1, "BAD_cable")])).labels()
    assert labels[[110, 125, 190]].tolist() == [1, EXCLUDED, 1]


def test_cues_that_overlap_are_told(tmp_path):
    assert "some markers overlap" in read(write_edf(tmp_path / "take.edf", [*TIMED, (1.5, 1, "pinch")]))[1]


def test_annotations_in_latin_1(tmp_path):
    path = write_edf(tmp_path / "take.edf", [(1, 1, "fermX")])
    path.write_bytes(path.read_bytes().replace(b"fermX", "fermé".encode("latin-1")))
    assert [movement.name for movement in load(path).movements] == ["fermé"]


def test_annotations_of_one_channel(tmp_path):
    each_channel = [(onset, length, f"{text}@@EMG {n}") for onset, length, text in TIMED for n in (1, 2)]
    assert cued(load(write_edf(tmp_path / "take.edf", each_channel))) == TRIALS
    recording = load(write_edf(tmp_path / "take.edf", [*TIMED, (1.2, 0.2, "hum@@EMG 2")]))
    assert (cued(recording), [note.text for note in recording.notes]) == (TRIALS, ["EMG 2: hum"])


def test_an_edf_file_without_usable_emg_says_why(tmp_path):
    with pytest.raises(EmgStudioError, match=r"slow\.edf .*'EMG chin'.* 1 Hz"):
        load(write_edf(tmp_path / "slow.edf", labels=["EMG chin"], rate_hz=1))
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, 1, "fist")]).write(tmp_path / "marks.edf")
    with pytest.raises(EmgStudioError, match="only annotations"):
        load(tmp_path / "marks.edf")


def write_bdf(path, status):
    signals = [edfio.BdfSignal(EMG[:, 0] * 1.0, 100, label="EXG1")]
    signals.append(edfio.BdfSignal.from_digital(status.astype(np.int32), 100, label="Status"))
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize("idle", [0, 0xFF00, 0x100000, -0x700100])
def test_biosemis_status_without_the_amplifiers_own_bits(tmp_path, idle):
    new_epoch = np.where(np.arange(800) < 50, 0x10000, 0)
    assert cued(load(write_bdf(tmp_path / "take.bdf", idle | new_epoch | CODES))) == NUMBERED
    assert load(write_bdf(tmp_path / "take.bdf", idle | new_epoch)).trials == ()


def test_trigger_pulses_hold_until_the_next(tmp_path):
    pulses = np.where(np.arange(800) % 100 < 2, np.repeat([0, 1, 9, 2, 9, 1, 9, 0], 100), 0)
    recording, warnings = read(write_bdf(tmp_path / "take.bdf", pulses), rest_label=9)
    assert [(trial.movement, *trial.cue) for trial in recording.trials] == [(1, 100, 200), (2, 300, 400), (1, 500, 600)]
    assert "short pulses" in warnings


@pytest.mark.parametrize("given", ["folder", "subject", "recording", "all files"])
def test_bids_events_and_channel_types(tmp_path, given):
    root = tmp_path / "set"
    stem = root / "sub-01" / "emg" / "sub-01_task-grasp"
    recording = write_edf(stem.with_name(f"{stem.name}_emg.edf"), [(0, "Recording starts")], ["Flexor", "Extensor"])
    events = ["onset\tduration\ttrial_type", *("\t".join(map(str, cue)) for cue in TIMED), "n/a\tn/a\tfist"]
    tables = [write(stem.with_name(f"{stem.name}_events.tsv"), events)]
    channels = ["name\ttype\tstatus", "Flexor\tEMG\tbad", "Extensor\tEMG\tgood"]
    tables.append(write(stem.with_name(f"{stem.name}_channels.tsv"), channels))
    write(root / "dataset_description.json", ["{}"])
    paths = {
        "folder": [root],
        "subject": [root / "sub-01"],
        "recording": [recording],
        "all files": [*tables, recording],
    }
    (session,) = import_files(paths[given], workspace=Workspace(tmp_path / "workspace"))
    assert (cued(session), names(session, "excluded")) == (TRIALS, ["Flexor"])
    assert "events that have no time or no name" in " ".join(session.provenance.warnings)


def test_a_label_file_named_with_a_recording_of_another_format(tmp_path):
    labels = write(tmp_path / "marks.csv", ["time,label", *(f"{time_s},{text}" for time_s, text in HELD)])
    (session,) = import_files([labels, write_edf(tmp_path / "take.edf")], workspace=Workspace(tmp_path / "workspace"))
    assert cued(session) == TRIALS


def write_streams(path, *marker_streams):
    streams = [xdf_stream(1, "EMG", 100, 50 + np.arange(800) / 100, EMG)]
    for number, (kind, markers) in enumerate(marker_streams, start=2):
        times_s, texts = zip(*markers, strict=True)
        streams.append(xdf_stream(number, kind, 0, 50 + np.array(times_s), texts))
    return write_xdf(path, streams)


@pytest.mark.parametrize("kind", ["Markers", "Stim", "", "Experiment"])
def test_an_xdf_stream_of_strings_gives_cues_whatever_its_type(tmp_path, kind):
    assert cued(load(write_streams(tmp_path / "take.xdf", (kind, HELD)))) == TRIALS


def test_a_second_marker_stream_is_not_mixed_in(tmp_path):
    keys = [(1 + n / 4, f"SPACE {'released' if n % 2 else 'pressed'}") for n in range(20)]
    path = write_streams(tmp_path / "take.xdf", ("Markers", keys), ("Markers", HELD))
    recording, warnings = read(path)
    assert (cued(recording), len(recording.notes)) == (TRIALS, 20)
    assert "the markers of 'Device 3'. Those of 'Device 2' are kept as notes" in warnings
    assert len(read(path, roles=(("Device 2", "label"),))[0].trials) == 20


@pytest.mark.parametrize(("shift_s", "trial_count"), [(-45, 0), (100, 0), (4, 2), (-3.5, 2)])
def test_markers_outside_the_signal_are_told(tmp_path, shift_s, trial_count):
    markers = [(time_s + shift_s, text) for time_s, text in HELD[:-1]]
    recording, warnings = read(write_streams(tmp_path / "take.xdf", ("Markers", markers)))
    assert len(recording.trials) == trial_count
    assert "markers outside the signal's times are left out" in warnings


def test_markers_beside_a_channel_of_labels_are_told(tmp_path):
    signals = [edfio.EdfSignal(EMG[:, 0] * 1.0, 100, label="EMG"), edfio.EdfSignal(CODES * 1.0, 100, label="Trigger")]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(6.5, 1, "wave")]).write(tmp_path / "take.edf")
    recording, warnings = read(tmp_path / "take.edf")
    assert (cued(recording), "its markers are kept as notes" in warnings) == (NUMBERED, True)
    assert cued(read(tmp_path / "take.edf", roles=(("Trigger", "ignore"),))[0]) == [("wave", 650, 750)]


@pytest.mark.parametrize("cues", [TIMED, HELD])
@pytest.mark.parametrize(
    "notes",
    [
        [(1.5, "start")],
        [(1.5, "TV off")],
        [(1.5, "cough"), (3.5, "cough")],
        [(1.5, 0.1, "sneeze")],
        [(0, 8, "Subject seated")],
        [(1.3, "Signal lost"), (1.6, "Signal back")],
        [(1.5, "Stimulator on"), (3.5, "Stimulator off")],
        [(7, "Patient moved")],
    ],
)
def test_notes_that_recur_last_or_read_as_endings(tmp_path, cues, notes):
    recording, warnings = read(write_edf(tmp_path / "take.edf", cues + notes))
    assert cued(recording) == TRIALS
    assert [note.text for note in recording.notes] == [note[-1] for note in notes]
    assert "kept as notes" in warnings


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("a b rest b a rest a rest", "abbaa"),
        ("ready a rest ready b rest", ["ready", "a", "ready", "b"]),
        ("a rest b rest c", "abc"),
        ("a_start a_end rest b_start b_end rest", "ab"),
    ],
)
def test_cues_in_other_patterns_are_not_taken_for_notes(tmp_path, texts, expected):
    recording = load(write_edf(tmp_path / "take.edf", [(0.5 + 0.9 * n, text) for n, text in enumerate(texts.split())]))
    assert [movement for movement, _, _ in cued(recording)] == list(expected)


def test_markers_as_long_as_one_sample_hold_until_the_next(tmp_path):
    recording, warnings = read(write_edf(tmp_path / "take.edf", [(onset, 0.01, text) for onset, text in HELD]))
    assert cued(recording) == TRIALS
    assert "only an instant" in warnings


def test_bids_events_whose_type_says_nothing(tmp_path):
    rows = [f"{onset}\t{length}\tstimulus\t{text}" for onset, length, text in TIMED]
    write(tmp_path / "sub-1_task-a_events.tsv", ["onset\tduration\ttrial_type\tmovement", *rows])
    recording, warnings = read(write_edf(tmp_path / "sub-1_task-a_emg.edf"))
    assert cued(recording) == TRIALS
    assert "taken from 'movement'" in warnings


def test_a_stale_marker_and_a_busier_stream_give_no_trials(tmp_path):
    cues = [(-50, "pinch"), *HELD]
    streams = [
        xdf_stream(1, "EMG", 100, 100 + np.arange(800) / 100, EMG),
        xdf_stream(2, "Markers", 0, [100 + time_s for time_s, _ in cues], [text for _, text in cues]),
        xdf_stream(3, "Markers", 0, 100.25 + np.arange(14) / 2, ["tick", "none"] * 7),
    ]
    recording, warnings = read(write_xdf(tmp_path / "take.xdf", streams))
    assert cued(recording) == TRIALS
    assert "outside the signal's times" in warnings


def test_bids_tables_that_cannot_be_taken_as_they_are_are_told(tmp_path):
    write(tmp_path / "sub-1_task-a_channels.tsv", ["name,type,status", "EMG 1,EMG,good", "EMG 2,EMG,bad"])
    write(tmp_path / "sub-1_task-a_events.tsv", ["onset\tduration\ttrial_type", "1\t1\tfermé"], "cp1252")
    recording, warnings = read(write_edf(tmp_path / "sub-1_task-a_emg.edf"))
    assert [movement.name for movement in recording.movements] == ["fermé"]
    assert "gives no type for 'EMG 1' and 'EMG 2'" in warnings
    assert "events.tsv is read as cp1252" in warnings


def test_bids_events_whose_headings_were_typed_as_words(tmp_path):
    recording = write_edf(tmp_path / "sub-01_task-grasp_emg.edf", [(0, "Recording starts")], ["Flexor", "Extensor"])
    events = ["Onset\tDuration\tTrial Type", *("\t".join(map(str, cue)) for cue in TIMED)]
    write(tmp_path / "sub-01_task-grasp_events.tsv", events)
    assert cued(read(recording)[0]) == TRIALS
