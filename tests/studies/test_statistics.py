import numpy as np
import pytest
from scipy import stats

from emgstudio.studies.statistics import icc, mean_estimate, over_repetitions, sign_test


def test_the_icc_is_that_of_shrout_and_fleiss():
    # The textbook example: six targets and four judges.
    table = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]])
    assert icc(table) == pytest.approx((0.29, 0.019, 0.76), abs=0.002)


@pytest.mark.parametrize("table", [np.ones((3, 3)), np.eye(3)[:1], np.eye(3)[:, :1], np.empty((2, 0))])
def test_there_is_no_icc_without_variation_or_two_of_each(table):
    assert icc(table) is None


def test_the_icc_of_small_tables_is_finite_and_at_most_one():
    random = np.random.default_rng(0)
    for shape in [(2, 2), (2, 5), (3, 2), (3, 12)] * 50:
        estimate = icc(random.random(shape))
        assert np.isfinite(estimate.value) and estimate.value <= 1
        assert not estimate.has_interval or estimate.low <= estimate.value <= estimate.high <= 1


@pytest.mark.parametrize("wins, losses", [(8, 0), (7, 1), (2, 9), (3, 3), (1, 0)])
def test_the_sign_test_is_the_exact_binomial_one_without_ties(wins, losses):
    test = sign_test([1] * wins + [-1] * losses + [0, 0], [0] * (wins + losses + 2))
    assert test == (wins, losses, 2, pytest.approx(stats.binomtest(wins, wins + losses).pvalue))


def test_only_ties_prove_nothing():
    assert sign_test([0.1 + 0.2], [0.3]) == (0, 0, 1, 1.0)


def test_the_interval_of_a_mean_is_students():
    values = [0.7, 0.82, 0.64, 0.9]
    assert mean_estimate(values)[1:] == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))
    assert not mean_estimate([0.7]).has_interval


def test_a_cells_interval_counts_repetitions_and_not_samples():
    right = np.array([60, 70, 75, 65])
    confusions = np.array([[[count, 100 - count], [100 - count, count]] for count in right])
    expected = (0.675, *stats.ttest_1samp(right / 100, 0).confidence_interval())
    for metric in ("accuracy", "balanced_accuracy"):
        assert over_repetitions(confusions, metric) == pytest.approx(expected)
        assert over_repetitions(1000 * confusions, metric) == pytest.approx(expected)
    assert not over_repetitions(confusions[:1], "accuracy").has_interval
