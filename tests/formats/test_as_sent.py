"""Each device's own samples, and what is said where an export lacks some."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from emgstudio.cli.descriptions import describe_session
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import AS_SENT, AuxStream, Channel
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.trials import INVALID, label_columns
from emgstudio.workflows.exporting import export, preview_export
from tests.formats.sample_files import eventful, session

AS_STORED = ExportOptions()


def table(path):
    header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def joined_with_a_faster_device(more_samples):
    recording = session()
    streams = []
    for name, count in (("Left", len(recording)), ("../Right", len(recording) + more_samples)):
        stamps_s = np.linspace(recording.stamps_s[0], recording.stamps_s[-1], count)
        channel = Channel("=EMG", "uV", "aux", AS_SENT, scale=0.5)
        streams.append(AuxStream(name, (channel,), np.arange(count)[:, None], stamps_s))
    return replace(recording, streams=tuple(streams))


def test_the_emg_and_a_glove_each_keep_their_own_samples_and_times(tmp_path):
    recording = eventful()
    [stream] = recording.streams
    files = export([recording], "as-sent", tmp_path, AS_STORED).files
    emg, glove = map(table, files[::2])
    np.testing.assert_array_equal(np.transpose([emg[each.name] for each in recording.channels]), recording.samples)
    np.testing.assert_array_equal(emg["restimulus"], label_columns(recording)["restimulus"])
    np.testing.assert_array_equal(glove["Thumb"], stream.samples[:, 0])
    np.testing.assert_allclose(glove["time_s"], stream.stamps_s - recording.stamps_s[0], atol=1e-6)
    assert set(glove["restimulus"][glove["time_s"] < 0]) == {INVALID}
    movement_s = emg["time_s"][emg["restimulus"] == 1]
    assert glove["time_s"][glove["restimulus"] == 1][[0, -1]] == pytest.approx(movement_s[[0, -1]], abs=0.05)


def test_what_joining_left_out_is_told_and_can_be_exported(tmp_path):
    recording = joined_with_a_faster_device(12)
    [warning] = preview_export([recording], "csv", tmp_path, AS_STORED).warnings
    assert "leaves out about 12 samples" in warning and "'as-sent'" in warning
    assert warning in export([recording], "csv", tmp_path / "joined", AS_STORED).warnings
    assert warning in describe_session(recording)[1]

    done = export([recording], "as-sent", tmp_path / "sent", ExportOptions(scaled=True))
    assert not done.warnings
    assert sorted(done.files) == sorted((tmp_path / "sent").iterdir())
    _, _, rows, sidecar = done.files
    np.testing.assert_array_equal(table(rows)["'=EMG"], np.arange(len(recording) + 12) / 2)
    assert json.loads(sidecar.read_text())["channels"] == [{"name": "=EMG", "unit": "uV", "scale": 1}]


def test_devices_that_kept_in_step_need_no_warning(tmp_path):
    assert not preview_export([joined_with_a_faster_device(0)], "csv", tmp_path, AS_STORED).warnings


def test_an_envelope_is_never_passed_off_as_sent(tmp_path):
    done = export([session()], "as-sent", tmp_path, ExportOptions(envelope=True))
    assert len(table(done.files[0])["time_s"]) == len(session())
    assert done.warnings[0].options == ("envelope",)


def test_one_file_cannot_hold_the_devices(tmp_path):
    with pytest.raises(EmgStudioError, match="give a folder"):
        export([eventful()], "as-sent", tmp_path / "all.csv", AS_STORED)
