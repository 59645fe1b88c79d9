import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Span
from emgstudio.formats.importing.readers import text_file
from emgstudio.formats.loading import load
from tests.formats.sample_files import ids, lines, read, write

ROWS = 600
EMG = np.random.default_rng(0).normal(0, 900, (ROWS, 2)).round(2)
LABELS = np.repeat([0, 2, 0, 1, 0, 2], 100)
TIMES_S = np.arange(ROWS) / 500


PLAIN = lines(TIMES_S, *EMG.T, LABELS, header="time,flexor (µV),extensor (µV),label")
GROUPED = [[f"{value:,.2f}" for value in channel] for channel in EMG.T]
NO_HEADER = PLAIN[1:]
SAVED_AS = {
    "plain": PLAIN,
    "no header": NO_HEADER,
    "tabs": [row.replace(",", "\t") for row in PLAIN],
    "aligned": ["  " + row.replace(",", "   ") for row in NO_HEADER],
    "decimal commas": [row.replace(",", ";").replace(".", ",") for row in PLAIN],
    "quoted decimal commas": [",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) for row in PLAIN],
    "thousands": lines(TIMES_S, *GROUPED, LABELS, separator="\t"),
    "title and comments": ["Left arm, second try", "", "# gain 24", *PLAIN[:50], "# moved", "", ",,,", *PLAIN[50:]],
    "commented header": ["# time emg1 emg2 label", *NO_HEADER],
    "row of units": ["time,a,b,label", "s,mV,mV,", *NO_HEADER],
    "odd units": ["time,a,b,label", "sec,mVolts,mV,class id", *NO_HEADER],
    "only units": ["s,mV,mV,-", *NO_HEADER],
    "row of rates": ["time,a,b,label", "rate,0.5 kHz,0.5 kHz,", *NO_HEADER],
    "units in the cells": lines([f"{time_s:g} sec" for time_s in TIMES_S], *EMG.T, LABELS, header=PLAIN[0]),
    "trailing separators": [row + "," for row in PLAIN],
    "repeated header": [*PLAIN[:300], PLAIN[0], *PLAIN[300:]],
    "footer": [*PLAIN, "End of recording"],
    "started mid-line": ["7,0", *NO_HEADER],
    "pandas": lines(range(ROWS), TIMES_S, *EMG.T, LABELS, header=",0,1,2,3"),
    "time last, in ms": lines(LABELS, *EMG.T, 2 * np.arange(ROWS), header="class,emg1,emg2,millis"),
    "epoch ms": lines(*EMG.T, 1_700_000_000_000 + 2 * np.arange(ROWS), LABELS),
    "dates": lines(np.datetime64("2024-02-29T23:59:59.500") + 2 * np.arange(ROWS), *EMG.T, LABELS),
    "past midnight": lines(
        [str(np.datetime64("2024-01-01T23:59:59.500") + 2 * n)[11:] for n in range(ROWS)], *EMG.T, LABELS
    ),
    "bare axes": lines(TIMES_S, *EMG.T, *EMG.T / 9, EMG[:, 0] / 7, LABELS, header="t,ch1,ch2,x,y,z,label"),
    "month names": lines([f"5 March 2024 10:00:{t:06.3f}" for t in TIMES_S], *EMG.T, LABELS, separator="\t"),
    "rate in the title": ["Sampling rate: 0.5 kHz", *lines(range(ROWS), *EMG.T, LABELS, header="n,a,b,label")],
    "change points": lines(
        TIMES_S, *EMG.T, [n if row % 100 == 0 else "" for row, n in enumerate(LABELS)], header=PLAIN[0]
    ),
    "other sensors": lines(TIMES_S, EMG[:, 0] / 9, *EMG.T, EMG[:, 1] / 7, LABELS, header="t,AccX,a,b,gyro_z,label"),
}


def assert_understood(recording):
    np.testing.assert_array_equal(recording.emg(), EMG)
    np.testing.assert_array_equal(recording.cues(), LABELS)
    assert (recording.rate_hz, recording.gaps) == (500, ())


@pytest.mark.parametrize("block_characters", [700, 1 << 20])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_usual_form_gives_the_same_recording(tmp_path, monkeypatch, form, block_characters):
    monkeypatch.setattr(text_file, "_BLOCK_CHARACTERS", block_characters)
    assert_understood(load(write(tmp_path / "take.csv", SAVED_AS[form])))


@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    recording = load(write(tmp_path / "take.txt", PLAIN, encoding, end))
    assert_understood(recording)
    assert (recording.channels[0].name, recording.channels[0].unit) == ("flexor", "µV")


def test_a_code_page_is_never_guessed_silently(tmp_path):
    path = write(tmp_path / "take.csv", lines(TIMES_S, EMG[:, 0], header="time,кисть"), "cp1251")
    assert "give the encoding" in read(path)[1]
    assert read(path, encoding="cp1251")[0].channels[0].name == "кисть"


@pytest.mark.parametrize("kept", range(1, 21))
def test_a_line_cut_anywhere_is_left_out(tmp_path, kept):
    rows = lines(*([f"{value:.3f}" for value in column] for column in (TIMES_S, *EMG.T)))
    path = tmp_path / "take.csv"
    path.write_text("\n".join([*rows, "1.200,-345.678,91.234"[:kept]]))
    recording, warnings = read(path)
    np.testing.assert_array_equal(recording.emg(), EMG)
    assert "cut off" in warnings


@pytest.mark.parametrize(("cells", "values"), [(["1.024", "980"], [1024, 980]), (["1,024", "2,980"], [1.024, 2.98])])
def test_a_mark_before_three_digits_is_never_settled_silently(tmp_path, cells, values):
    recording, warnings = read(write(tmp_path / "take.csv", lines(cells * 50, cells * 50, separator=";")), rate_hz=200)
    assert recording.samples[:2, 0].tolist() == values
    assert f"'{cells[0]}' is read as {values[0]}" in warnings


def test_names_map_to_the_catalogue(tmp_path):
    names = np.array(["Rest", "Wrist Flexion", "OK sign"])[LABELS]
    recording = load(write(tmp_path / "take.csv", lines(TIMES_S, *EMG.T, names)))
    assert ids(recording) == ["ok-sign", "wrist-flexion"]
    assert [(trial.movement, trial.repetition) for trial in recording.trials] == [(1, 1), (2, 1), (1, 2)]


def test_another_rest_label(tmp_path):
    path = write(tmp_path / "take.csv", PLAIN)
    recording = read(path, rest_label=2)[0]
    assert ids(recording) == ["movement-1", "movement-0"]
    np.testing.assert_array_equal(recording.cues() == 0, LABELS == 2)
    with pytest.raises(EmgStudioError, match=r"no label '7'\. Its labels are 0, 1 and 2"):
        read(path, rest_label=7)


def test_lost_rows_become_gaps(tmp_path):
    rows = [*PLAIN[:101], *PLAIN[111:301], "0.6,,,1", "0.602,NaN,3,1", *PLAIN[303:401], "0.8,1", *PLAIN[402:]]
    recording = load(write(tmp_path / "take.csv", rows))
    assert [(gap.sample, gap.lost) for gap in recording.gaps] == [(100, 10), (290, 2), (388, 1)]
    np.testing.assert_array_equal(recording.emg(), np.delete(EMG, [*range(100, 110), 300, 301, 400], axis=0))
    assert recording.rate_hz == 500


@pytest.mark.parametrize("burst", [1, 8, 125, 500])
def test_times_of_arrival_give_the_rate_and_only_real_gaps(tmp_path, burst):
    random = np.random.default_rng(burst)
    count = 20_000
    times_s = np.arange(count) // burst * burst / 500 + np.repeat(random.uniform(0, 0.004, count // burst), burst)
    times_s[9000:] += 3
    recording = load(write(tmp_path / "log.csv", lines(random.normal(size=count), times_s, header="emg,time")))
    assert recording.rate_hz == pytest.approx(500, rel=0.03)
    assert [gap.sample for gap in recording.gaps] == [9000]
    assert np.diff(recording.stamps_s).min() >= 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*PLAIN[:20], "0.04,1.5,oops,0", *PLAIN[20:]], "Line 21 .* 'oops' in column 3"),
        (lines(range(ROWS), *EMG.T), "give the rate"),
        ([PLAIN[0], *PLAIN[:0:-1]], "do not increase"),
        ([row.replace(".", ",") for row in PLAIN], "decimal commas"),
        (PLAIN[:1], "no rows of numbers"),
        (["1," * 2000] * 3, "2,001 columns"),
        (["1," * 60_000], "a line of over"),
        (["\x00\x01\x02 binary"], "not text"),
    ],
)
def test_what_cannot_be_read_is_explained(tmp_path, rows, message):
    with pytest.raises(EmgStudioError, match=message):
        load(write(tmp_path / "take.csv", rows))


@pytest.mark.parametrize(
    "labels",
    [
        ["time,label", "0,0", "0.2,2", "0.4,0", "0.6,1", "0.8,0", "1.0,2"],
        ["0.2 2", "0.4 0", "0.6 1", "0.8 0", "1.0 2"],
        ["onset\tduration\ttrial_type", "0.2\t0.2\t2", "0.6\t0.2\t1", "1.0\t0.2\t2"],
        ["start_ms,end_ms,gesture", "200,400,2", "600,800,1", "1000,1200,2"],
        ["sample,label", "100,2", "200,0", "300,1", "400,0", "500,2"],
        ["value;seconds", "2;0,2", "0;0,4", "1;0,6", "0;0,8", "2;1"],
        lines(TIMES_S[::2], LABELS[::2]),
    ],
)
def test_labels_in_a_second_file(tmp_path, labels):
    signal = write(tmp_path / "take.csv", lines(TIMES_S, *EMG.T, header="time,a,b"))
    assert_understood(read(write(tmp_path / "marks.csv", labels), signal)[0])


def test_labels_from_another_recording_are_refused(tmp_path):
    signal = write(tmp_path / "take.csv", lines(TIMES_S, *EMG.T, header="time,a,b"))
    with pytest.raises(EmgStudioError, match="do not overlap"):
        read(signal, write(tmp_path / "marks.csv", ["time,label", "900,1", "905,0"]))


def test_the_repeatability_studys_three_files(tmp_path):
    random = np.random.default_rng(0)
    start_s = 1_400_000_000
    values = random.random((ROWS, 16))
    glove_s = np.arange(-5, 160) / 25
    label_s = np.arange(0.013, 6, 0.033)
    files = [
        write(tmp_path / "a.txt", lines(start_s + glove_s, *random.random((18, len(glove_s))), separator=" ")),
        write(tmp_path / "b.txt", lines(start_s + np.arange(ROWS) / 100, *values.T, separator=" ")),
        write(tmp_path / "c.txt", lines(start_s + label_s, 17 * ((label_s > 2) & (label_s < 4)), separator=" ")),
    ]
    recording = read(*files)[0]
    np.testing.assert_array_equal(recording.samples[:, :10], values[:, :10])
    assert [channel.group for channel in recording.channels] == [""] * 10 + ["glove"] * 4 + ["inclin"] * 2
    assert (recording.rate_hz, np.unique(recording.cues()).tolist()) == (100, [0, 17])
    assert recording.trials[0].cue == Span(203, 401)
    assert [channel.group for channel in recording.streams[0].channels] == ["glove"] * 18


def test_a_file_per_gesture_is_labelled_by_name_and_not_by_order(tmp_path):
    paths = [write(tmp_path / f"left_{name}.csv", lines(*EMG.T)) for name in ("rest", "fist_1", "fist_2", "wave_in")]
    recording = read(*paths, rate_hz=200)[0]
    assert ids(recording) == ["fist", "wave-in"]
    assert [(trial.movement, trial.repetition, trial.cue.start) for trial in recording.trials] == [
        (1, 1, 600),
        (1, 2, 1200),
        (2, 1, 1800),
    ]
    assert read(*paths, rate_hz=200, roles=(("filename", "ignore"),))[0].trials == ()
    parts = [write(tmp_path / f"part{number}.csv", lines(*EMG.T)) for number in (1, 2)]
    assert read(*parts, rate_hz=200)[0].trials == ()


@pytest.mark.parametrize(
    ("name", "rate_hz", "shape", "unit", "second_value"),
    [
        ("openbci/OpenBCI-RAW-2016-07-21_17-46-29.txt", 250, (1995, 8), "µV", 23316.62),
        ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 250, (1995, 8), "µV", 48972.47),
        ("delsys/truncated_trigno_sample.csv", 1259.259, (2519, 2), "V", 0),
    ],
)
def test_makers_exports(datasets, name, rate_hz, shape, unit, second_value):
    recording = load(datasets / "formats" / name)
    assert (recording.rate_hz, recording.emg().shape, recording.channels[0].unit) == (rate_hz, shape, unit)
    assert (recording.emg()[1, 1], recording.gaps) == (second_value, ())


def test_public_logs(datasets):
    gestures = sorted((datasets / "formats" / "myo" / "12345-1").iterdir())
    myo = read(*gestures, rate_hz=200)[0]
    rows = np.concatenate([np.loadtxt(p, delimiter=",") for p in gestures])
    np.testing.assert_array_equal(np.c_[myo.samples, myo.cues()], rows)
    myoware = read(*(datasets / "formats" / "myoware").glob("*.csv"))[0]
    assert (myoware.samples.shape, myoware.signal_kind) == ((19_999, 1), "envelope")
    assert myoware.stamps_s[myoware.trials[0].cue.start] == pytest.approx(2.584567, abs=0.004)


def test_repetitions_counted_from_zero_without_rest_between(tmp_path):
    rows = lines(TIMES_S, *EMG.T, ["fist"] * ROWS, np.arange(ROWS) // 200, header="time,a,b,gesture,rep")
    recording = load(write(tmp_path / "take.csv", rows))
    assert [(trial.repetition, trial.cue.start) for trial in recording.trials] == [(1, 0), (2, 200), (3, 400)]


def test_a_named_column_without_values_is_not_left_out_in_silence(tmp_path):
    rows = lines(TIMES_S, EMG[:, 0], [""] * ROWS, EMG[:, 1], header="time,EMG 1,EMG 2,EMG 3")
    recording, warnings = read(write(tmp_path / "a.csv", rows))
    assert [channel.name for channel in recording.channels] == ["EMG 1", "EMG 3"]
    assert "without values are left out: EMG 2." in warnings


@pytest.mark.parametrize("onset", ["", "n/a", "#VALUE!"])
def test_a_label_without_a_time_is_not_left_out_in_silence(tmp_path, onset):
    signal = write(tmp_path / "a.csv", lines(TIMES_S, *EMG.T, header="time,EMG 1,EMG 2"))
    rows = ["onset,duration,label", f"{onset},0.1,fist", "0.4,0.1,wrist flexion", "0.8,0.1,fist"]
    recording, warnings = read(signal, write(tmp_path / "labels.csv", rows))
    assert len(recording.trials) == 2
    assert "labels.csv: rows that have no time are left out: 1." in warnings
