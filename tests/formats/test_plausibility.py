"""Where a guess may be wrong, the import says so."""

import re

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import EXCLUDED
from emgstudio.formats.exporting import export
from emgstudio.formats.importing import import_files
from emgstudio.formats.loading import load
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace
from tests.formats.sample_files import ids, lines, losses, ninapro_variables, read, session, write, write_mat

ROWS = 2000
EMG = np.random.default_rng(0).normal(0, 20, (ROWS, 2)).round(1)
TIMES_S = np.arange(ROWS) / 250


def test_a_constant_column_is_named(tmp_path):
    rows = lines(TIMES_S, EMG[:, 0], [1.5] * ROWS, EMG[:, 1], header="time,a,gain,b")
    assert "'gain' is constant" in read(write(tmp_path / "take.csv", rows))[1]


@pytest.mark.parametrize("width", [100, 600, 2000])
def test_a_row_for_each_channel_is_refused(tmp_path, width):
    with pytest.raises(EmgStudioError, match="a row for each sample"):
        read(write(tmp_path / "take.csv", lines(*np.tile(EMG[:width], 4))), rate_hz=250)


@pytest.mark.parametrize(
    "rows",
    [
        ["made 2 4000 800", "made.dat 16 200/mV 16 0 -266 -238 0 EMG", "made.dat 16 200/mV 16 0 12 77 0 EMG"],
        ["Recorded in the lab", "Age 31", "Gain and offset of each channel:", "1000 0.5", "2000 0.1"],
    ],
)
def test_a_header_is_not_taken_for_samples(tmp_path, rows):
    with pytest.raises(EmgStudioError, match=r"take\.txt .* looks like a header"):
        read(write(tmp_path / "take.txt", rows), rate_hz=250)


def test_times_at_which_most_samples_would_be_lost(tmp_path):
    times_s = TIMES_S + np.arange(ROWS) // 500 * 60
    assert "most samples would be lost" in read(write(tmp_path / "take.csv", lines(times_s, *EMG.T)))[1]


@pytest.mark.parametrize(("burst", "unit_s"), [(12, 1), (40, 1), (12, 1e-3)])
def test_rows_stamped_evenly_within_each_burst_have_lost_nothing(tmp_path, burst, unit_s):
    times_s = np.arange(ROWS) // burst * burst / 250 + np.arange(ROWS) % burst * 1e-4
    recording = load(write(tmp_path / "take.csv", lines((times_s / unit_s).round(6), *EMG.T, header="time,a,b")))
    assert (recording.rate_hz, recording.gaps) == (250, ())


def test_a_clock_that_often_skips_a_millisecond_is_uneven_and_a_real_loss_still_shows(tmp_path):
    steps_ms = np.random.default_rng(0).choice([1, 2, 3], ROWS, p=[0.96, 0.02, 0.02])
    steps_ms[700] = 300
    recording, warnings = read(write(tmp_path / "take.txt", lines(steps_ms.cumsum(), *EMG.T, header="time,a,b")))
    assert ([sample for sample, _ in losses(recording)], "uneven" in warnings) == ([700], True)
    assert recording.rate_hz == pytest.approx(1000 / 1.06, rel=0.02)


@pytest.mark.parametrize("drift", [np.exp(-TIMES_S), (TIMES_S / 8) ** 4, np.exp(-(((TIMES_S - 4) / 1.3) ** 2)) ** 2])
def test_an_offset_that_drifts_is_not_an_envelope(tmp_path, drift):
    bursts = np.where(TIMES_S % 2 > 1, 6, 1)
    raw = write(tmp_path / "raw.csv", lines(TIMES_S, *(EMG.T * bursts + 3000 * drift), header="time,a,b"))
    envelope = write(tmp_path / "envelope.csv", lines(TIMES_S, *(EMG.T / 50 + 20 * bursts), header="time,a,b"))
    assert (load(raw).signal_kind, load(envelope).signal_kind) == ("raw", "envelope")


def test_a_label_can_be_left_out(tmp_path):
    labels = np.repeat([0, 1, 2, 0, 3], ROWS // 5)
    path = write(tmp_path / "take.csv", lines(TIMES_S, *EMG.T, labels, header="time,a,b,class"))
    (warning,) = read(path, rest_label=1)[0].provenance.warnings
    assert ("label 0 is not rest" in warning, warning.options) == (True, ("ignored_labels",))
    recording, warnings = read(path, rest_label=1, ignored_labels=(0,))
    assert (recording.labels()[:: ROWS // 5].tolist(), warnings) == ([EXCLUDED, 0, 1, EXCLUDED, 2], "")
    assert "no label 'fist' to leave out" in read(path, ignored_labels=("fist",))[1]


def test_a_movement_of_our_own_export_can_be_left_out(tmp_path):
    recording, _ = read(export([session()], "ninapro", tmp_path)[0], ignored_labels=("Wrist flexion",))
    assert [trial.accepted for trial in recording.trials] == [False, False, True, True]


@pytest.mark.parametrize(
    ("name", "channels", "labels", "more"),
    [
        (
            "S1_E1_A1.mat",
            16,
            9,
            {"glove": np.ones((1350, 18)), "gyro": np.ones((1350, 48)), "mag": np.ones((1350, 48))},
        ),
        ("S1_E1_A1.mat", 16, 12, {"frequency": 2000}),
        ("S1_A1_E1.mat", 8, 12, {}),
        ("S1_A1_E1.mat", 10, 5, {}),
    ],
)
def test_ninapros_name_alone_gives_no_catalogue_names(tmp_path, name, channels, labels, more):
    path = write_mat(tmp_path / name, ninapro_variables(range(1, labels + 1), channels, **more))
    recording, warnings = read(path, rate_hz=2000)
    assert ids(recording) == [f"movement-{number}" for number in range(1, labels + 1)]
    assert "keep their numbers" in warnings


@pytest.mark.parametrize("join", [None, False])
def test_a_warning_comes_once_for_twenty_files_and_counts_properly(tmp_path, join):
    for number in range(20):
        rows = lines(TIMES_S[:200] * 1000, EMG[:200, 0], np.arange(200) // 100, header="time,emg,label")
        write(tmp_path / "files" / f"take{number}.csv", [*rows[: 151 + number], *[",1,1"] * (number + 1)])
        write(tmp_path / "files" / f"readme{number}.txt", ["No numbers here."])
    warnings = []
    import_files(
        [tmp_path / "files"],
        ImportOptions(join=join),
        workspace=Workspace(tmp_path / "workspace"),
        warn=warnings.append,
    )
    assert warnings[0].startswith("readme0.txt, readme1.txt and 18 more: it is left out, because it holds no rows")
    assert len([warning for warning in warnings if "has no unit" in warning]) == 1
    assert len(warnings) == 4
    assert not re.search(r"\b1 [a-z ]*(rows|samples|gaps|channels)\b", " ".join(warnings))


@pytest.mark.parametrize(("burst", "rate_hz", "count"), [(25, 250, 600), (120, 250, 600), (500, 2000, 3000)])
def test_a_few_long_bursts_have_lost_nothing(tmp_path, burst, rate_hz, count):
    rows = np.arange(count)
    times_s = rows // burst * burst / rate_hz + rows % burst * 1e-4
    recording = load(write(tmp_path / "take.csv", lines(times_s, np.sin(rows), header="time_s,emg")))
    assert (recording.rate_hz, recording.gaps) == (rate_hz, ())


def test_trials_with_even_pauses_between_them_are_not_bursts(tmp_path):
    rows = np.arange(3000)
    times_s = rows // 500 * 3 + rows % 500 / 1000
    recording = load(write(tmp_path / "take.csv", lines(times_s, np.sin(rows), header="time_s,emg")))
    assert (recording.rate_hz, len(recording.gaps)) == (1000, 5)


def test_a_clock_of_two_milliseconds_may_skip_one_too(tmp_path):
    steps_ms = np.random.default_rng(0).choice([2, 3], ROWS, p=[0.95, 0.05])
    recording, warnings = read(write(tmp_path / "take.csv", lines(steps_ms.cumsum() / 1000, *EMG.T, header="time,a,b")))
    assert recording.gaps == ()
    assert "uneven" in warnings


def test_an_offset_that_steps_is_not_an_envelope(tmp_path):
    bursts = np.where(TIMES_S % 2 > 1, 6, 1)
    offset = np.where((TIMES_S > 2.4) & (TIMES_S < 5.6), 3000, 0)
    path = write(tmp_path / "raw.csv", lines(TIMES_S, *(EMG.T * bursts + offset), header="time,a,b"))
    assert load(path).signal_kind == "raw"


@pytest.mark.parametrize("error", ["#N/A", "#VALUE!"])
def test_a_spreadsheets_error_in_the_first_cell_is_a_gap_and_no_comment(tmp_path, error):
    first = [error if row == 50 else value for row, value in enumerate(EMG[:, 0])]
    recording, _ = read(write(tmp_path / "take.csv", lines(first, EMG[:, 1], header="a,b")), rate_hz=200)
    assert losses(recording) == [(50, 1)]


def test_a_header_whose_first_name_is_a_number_sign(tmp_path):
    recording, _ = read(write(tmp_path / "take.csv", lines(range(ROWS), *EMG.T, header="#,left,right")), rate_hz=200)
    assert [recording.channels[column].name for column in recording.emg_columns] == ["left", "right"]


def test_a_row_of_rates_without_their_unit_is_no_sample(tmp_path):
    rows = ["time,a,b", "s,mV,mV", "2000,2000,2000", *lines(np.arange(ROWS) / 2000, *(EMG.T / 100).round(3))]
    recording, warnings = read(write(tmp_path / "take.csv", rows))
    assert (len(recording), recording.gaps) == (ROWS, ())
    assert "line 3 is left out" in warnings


@pytest.mark.parametrize("form", ["{:g} seconds", "0 days 00:00:{:09.6f}"])
def test_times_as_matlab_and_pandas_write_durations(tmp_path, form):
    times = [form.format(row / 500) for row in range(ROWS)]
    assert load(write(tmp_path / "take.csv", lines(times, *EMG.T, header="time,a,b"))).rate_hz == 500


def warnings_of_files_with_incomplete_rows(tmp_path, counts):
    for name, count in counts.items():
        rows = lines(TIMES_S[:200], EMG[:200, 0], np.arange(200) // 100, header="time,emg,label")
        write(tmp_path / "files" / name, [*rows, *[",1,1"] * count])
    warnings = []
    import_files([tmp_path / "files"], workspace=Workspace(tmp_path / "workspace"), warn=warnings.append)
    return [warning for warning in warnings if "incomplete rows" in warning]


def test_each_of_a_few_files_is_warned_of_with_its_own_numbers(tmp_path):
    assert warnings_of_files_with_incomplete_rows(tmp_path, {"a.csv": 2, "b.csv": 40, "c.csv": 2}) == [
        "a.csv and c.csv: it ends with 2 incomplete rows, left out.",
        "b.csv: it ends with 40 incomplete rows, left out.",
    ]


def test_one_warning_for_many_files_gives_the_numbers_of_each(tmp_path):
    counts = {"a.csv": 2, "b.csv": 3, "c.csv": 4, "d.csv": 50, "e.csv": 3}
    assert warnings_of_files_with_incomplete_rows(tmp_path, counts) == [
        "a.csv: it ends with 2 incomplete rows, left out. Likewise, with other numbers: "
        "b.csv and e.csv (3), c.csv (4) and d.csv (50)."
    ]
