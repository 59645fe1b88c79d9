import numpy as np
import pytest
import pywt
from scipy import signal as scipy_signal

from emgstudio.dsp.features import FEATURE_DEFINITIONS, FEATURES, Feature, compute_feature
from emgstudio.dsp.windows import window_sums

RATE_HZ = 200.0
LEVEL = 0.8


def power(x):
    return np.abs(np.fft.fft(x)[: len(x) // 2 + 1]) ** 2 / len(x)


def frequencies(x):
    return np.arange(len(x) // 2 + 1) * RATE_HZ / len(x)


def stft(x):
    blocks = scipy_signal.stft(x, window="boxcar", nperseg=4, noverlap=3, boundary=None, padded=False)[2]
    edges = np.arange(9) * blocks.shape[1] // 8
    return np.concatenate([4 * np.abs(part).mean(axis=1) for part in np.split(blocks, edges[1:-1], axis=1)])


PLAIN = {
    "mav": lambda x: sum(abs(v) for v in x) / len(x),
    "mav-history": lambda x: np.abs(x).mean(),
    "mav-slope": lambda x: np.abs(x[-(len(x) // 2) :]).mean() - np.abs(x[: len(x) // 2]).mean(),
    "rms": lambda x: np.linalg.norm(x) / len(x) ** 0.5,
    "var": np.var,
    "var-uncentred": lambda x: x @ x / (len(x) - 1),
    "iav": lambda x: np.linalg.norm(x, 1),
    "wl": lambda x: sum(abs(x[i] - x[i - 1]) for i in range(1, len(x))),
    "zc": lambda x: sum((x[i] > 0) != (x[i - 1] > 0) for i in range(1, len(x))),
    "ssc": lambda x: len(scipy_signal.argrelmax(x)[0]) + len(scipy_signal.argrelmin(x)[0]),
    "hist": lambda x: np.histogram(np.abs(x) / LEVEL, [0, *np.geomspace(0.02, 8, 9), np.inf])[0],
    "hist-linear": lambda x: np.histogram(np.clip(x / LEVEL, -5, 5), 20, (-5, 5))[0],
    "cc": lambda x: np.fft.ifft(np.log(np.abs(np.fft.fft(x)))).real[:5],
    "stft": stft,
    "mdwt": lambda x: [np.abs(level).sum() for level in reversed(pywt.wavedec(x, "sym4", level=3))],
    "mnf": lambda x: np.average(frequencies(x), weights=power(x)),
    "mdf": lambda x: frequencies(x)[np.searchsorted(np.cumsum(power(x)), power(x).sum() / 2)],
    "mnp": lambda x: power(x).mean(),
    "pkf": lambda x: frequencies(x)[np.argmax(power(x))],
}


def computed(feature, samples, length, step):
    return compute_feature(feature, samples, length, step, RATE_HZ, np.full(samples.shape[1], LEVEL))


@pytest.mark.parametrize("name", FEATURES)
@pytest.mark.parametrize(("length", "step"), [(64, 8), (61, 7), (57, 90)])
def test_a_feature_equals_its_plain_definition(name, length, step):
    samples = np.random.default_rng(0).normal(0.2, 1, (300, 2))
    expected = [
        np.column_stack([np.atleast_1d(PLAIN[name](x)) for x in samples[start : start + length].T])
        for start in range(0, len(samples) - length + 1, step)
    ]
    np.testing.assert_allclose(computed(Feature(name), samples, length, step), expected, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("name", FEATURES)
def test_flat_and_clipped_channels_give_finite_values(name):
    clipped = np.sign(np.random.default_rng(0).normal(size=200)) * 32767
    samples = np.column_stack([np.zeros(200), np.full(200, 512.3), clipped])
    for log in {False, FEATURE_DEFINITIONS[name].typical is not None}:
        for length in (5, 40):
            assert np.isfinite(computed(Feature(name, log=log), samples, length, 3)).all()


@pytest.mark.parametrize("name", ["wl", "mnf"])
def test_batches_join_without_a_seam(name):
    samples = np.random.default_rng(0).normal(size=(4000, 64))
    together = computed(Feature(name), samples, 50, 7)
    np.testing.assert_allclose(together[:, :, 5:6], computed(Feature(name), samples[:, 5:6], 50, 7))


def test_a_threshold_ignores_small_changes():
    samples = np.array([[0.1, -0.1, 0.1, -2, 2, 1.9, 2]]).T
    counts = [computed(Feature(name, threshold=t), samples, 7, 1).item() for name in ("zc", "ssc") for t in (0, 1)]
    assert counts == [4, 2, 5, 3]


def test_history_covers_only_what_has_arrived():
    samples = np.array([[np.nan, np.nan, np.nan, 1, -3, 5, 7, -9]]).T
    assert computed(Feature("mav-history"), samples, 5, 1).ravel().tolist() == [2, 3, 4, 5]


def test_window_sums_of_any_shape_survive_a_huge_sample():
    random = np.random.default_rng(0)
    for _ in range(200):
        length = random.integers(1, 70)
        step = random.integers(1, 20)
        values = random.random((length + random.integers(200), 2))
        values[0] = 1e20
        expected = [values[at : at + length].sum(axis=0) for at in range(0, len(values) - length + 1, step)]
        np.testing.assert_allclose(window_sums(values, length, step), expected)
