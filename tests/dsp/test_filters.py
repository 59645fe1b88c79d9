import numpy as np
import pytest
from scipy import signal

from emgstudio.dsp.filters import Filter, FilterChain

NOISE = np.random.default_rng(0).normal(size=(2000, 3))


def gain(spec, frequency_hz, rate_hz):
    wave = np.sin(2 * np.pi * frequency_hz * np.arange(4 * rate_hz) / rate_hz)[:, None]
    return FilterChain([spec], rate_hz)(wave)[2 * rate_hz : 3 * rate_hz].std() * 2**0.5


@pytest.mark.parametrize(
    ("spec", "rate_hz", "gains"),
    [
        (Filter("lowpass", high_hz=5), 100, {1: 1, 5: 0.707, 40: 0}),
        (Filter("lowpass", high_hz=5, zero_phase=True), 100, {1: 1, 5: 0.5, 40: 0}),
        (Filter("highpass", low_hz=20), 1000, {1: 0, 20: 0.707, 200: 1}),
        (Filter("bandpass"), 2000, {1: 0, 20: 0.707, 100: 1, 450: 0.707, 950: 0}),
        (Filter("bandpass"), 200, {1: 0, 20: 0.707, 90: 1}),
        (Filter("notch", mains_hz=60), 1000, {50: 1, 60: 0, 70: 1}),
        (Filter("notch"), 100, {10: 1, 45: 1}),
    ],
)
def test_gain_at_known_frequencies(spec, rate_hz, gains):
    assert {hz: gain(spec, hz, rate_hz) for hz in gains} == pytest.approx(gains, abs=0.02)


def test_the_papers_filter_equals_filtfilt():
    ours = FilterChain([Filter("rectify"), Filter("lowpass", high_hz=5, zero_phase=True)], 100)
    np.testing.assert_allclose(ours(NOISE), signal.filtfilt(*signal.butter(2, 5, fs=100), np.abs(NOISE), axis=0))
    assert ours(NOISE[:1]).shape == (1, 3)


def test_chunking_changes_nothing():
    specs = [Filter("notch"), Filter("bandpass"), Filter("rectify"), Filter("lowpass", high_hz=5)]
    chain = FilterChain(specs, 1000)
    cuts = np.sort(np.random.default_rng(0).integers(2000, size=300))
    chunked = np.vstack([chain(chunk) for chunk in np.split(NOISE, [0, *cuts])])
    assert np.array_equal(chunked, FilterChain(specs, 1000)(NOISE))


def test_a_dc_offset_does_not_ring():
    offset, centred = (FilterChain([Filter("bandpass")], 1000)(NOISE + level) for level in (512, 0))
    np.testing.assert_allclose(offset, centred, atol=1e-8)
