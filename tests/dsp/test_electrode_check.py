from dataclasses import replace

import numpy as np
import pytest

from emgstudio.dsp.signal_kind import detect_signal_kind
from emgstudio.formats.loading import load
from emgstudio.sources.simulated_subject import simulate_recording
from tests.planting import electrode_verdicts
from tests.sessions import short_protocol

PROTOCOL = short_protocol(4, 1, 2.0, 2.0)
RAW = simulate_recording(PROTOCOL)
EMG = RAW.emg().astype(float)
TIMES_S = np.arange(len(RAW)) / RAW.rate_hz
REST_LEVEL = EMG[:1500, 3].std()
NOISE = np.random.default_rng(0).normal(size=len(RAW))


@pytest.mark.parametrize(
    ("signal", "label"),
    [
        (EMG[:, 3], "Good"),
        (EMG[:, 3] + 30_000, "Good"),
        (0 * NOISE + 512, "Flat"),
        (np.nan * NOISE, "Invalid values"),
        (np.clip(EMG[:, 3], -3 * REST_LEVEL, 3 * REST_LEVEL), "Clipped"),
        (EMG[:, 3] + 5 * REST_LEVEL * np.sin(2 * np.pi * 50.1 * TIMES_S), "50 Hz hum"),
        (EMG[:, 3] + 5 * REST_LEVEL * np.sin(2 * np.pi * 60 * TIMES_S), "60 Hz hum"),
        (EMG[:, 3] + 20 * REST_LEVEL * NOISE, "Noisy at rest"),
        (REST_LEVEL * NOISE, "No response"),
        (0.5 * EMG[:, 1] + 7, "Copy of EMG 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_gets_its_verdict_and_spares_the_other_channels(signal, label):
    samples = RAW.samples.astype(float)
    samples[:, 3] = signal
    verdicts = electrode_verdicts(replace(RAW, samples=samples))[-1]
    assert [verdict.label for verdict in verdicts] == ["Good"] * 3 + [label] + ["Good"] * 4
    assert bool(verdicts[3].remedy) == (label != "Good")


def test_rest_alone_asks_for_a_contraction():
    verdicts = electrode_verdicts(replace(RAW, samples=RAW.samples[:2000]), every_s=2)[-1]
    assert {verdict.code for verdict in verdicts} == {"untested"}


def test_a_channel_on_the_converters_rail_is_clipped():
    samples = RAW.samples.copy()
    samples[:, 0] = 10**6
    assert electrode_verdicts(replace(RAW, samples=samples), clip_range=(-(10**6), 10**6))[-1][0].code == "clipped"


@pytest.mark.parametrize("name", ["ninapro_db1/S1_A1_E1.mat", "ninapro_db5/S1_E1_A1.mat"])
def test_it_does_not_cry_wolf_on_real_recordings(name, datasets):
    checks = electrode_verdicts(load(datasets / name), every_s=15)
    assert np.mean([verdict.is_fault for check in checks for verdict in check]) < 0.02


def test_an_offset_or_a_drift_does_not_make_raw_look_like_an_envelope():
    assert detect_signal_kind(EMG + 1000 * EMG.std(), 1000) == "raw"
    assert detect_signal_kind(EMG + 100 * EMG.std() * TIMES_S[:, None], 1000) == "raw"
    assert detect_signal_kind(simulate_recording(PROTOCOL, signal_kind="envelope").emg() + 300, 1000) == "envelope"
