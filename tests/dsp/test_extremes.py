import numpy as np
import pytest

from emgstudio.dsp.extremes import ExtremesPyramid

SAMPLES = np.random.default_rng(0).normal(size=(1_200_007, 2)).astype(np.float32)


@pytest.mark.parametrize(("start", "stop"), [(0, len(SAMPLES)), (5, 40), (1234, 98_765), (700_001, 1_200_007)])
def test_every_block_holds_the_extremes_of_its_samples(start, stop):
    firsts, lows, highs = ExtremesPyramid(SAMPLES).view(start, stop, 100)
    assert firsts[0] <= start
    assert min(stop - start, 50) <= len(firsts) <= 202
    for first, following, low, high in zip(firsts, firsts[1:], lows, highs, strict=False):
        assert np.array_equal([low, high], [SAMPLES[first:following].min(axis=0), SAMPLES[first:following].max(axis=0)])


def test_one_nan_does_not_blank_a_block():
    samples = SAMPLES[:1000].copy()
    samples[10] = np.nan
    assert np.isfinite(ExtremesPyramid(samples).view(0, 1000, 10)[1]).all()
