"""Intervals and tests. Windows overlap and are never counted as observations: repetitions, days and subjects are."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgstudio.learning import metrics

LEVEL = 0.95
METRICS = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy"}
_UPPER_QUANTILE = (1 + LEVEL) / 2


class Estimate(NamedTuple):
    """A value with its 95% interval, whose ends are NaN if there is only one observation."""

    value: float
    low: float = math.nan
    high: float = math.nan

    @property
    def has_interval(self) -> bool:
        return not math.isnan(self.low)

    @property
    def differs_from_zero(self) -> bool:
        """False also without an interval, since one observation shows nothing."""
        return self.low > 0 or self.high < 0

    def within(self, least: float, most: float) -> "Estimate":
        """With the value and both ends clipped to that range."""
        value, low, high = np.clip(self, least, most).tolist()
        return Estimate(value, low, high)


class SignTest(NamedTuple):
    wins: int
    losses: int
    ties: int
    p: float  # Two-sided and exact.


def metric_function(metric: str) -> Callable[[np.ndarray], float]:
    """The function that computes a metric, a key of METRICS, from a confusion matrix."""
    return {"balanced_accuracy": metrics.balanced_accuracy, "accuracy": metrics.accuracy}[metric]


def mean_estimate(values: Sequence[float]) -> Estimate:
    """Student's interval for the mean of n independent values: mean ± t(0.975, n - 1) s / sqrt(n)."""
    error = np.std(values, ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return _student_estimate(float(np.mean(values)), float(error), len(values))


def over_repetitions(confusions: np.ndarray, metric: str) -> Estimate:
    """The score of repetitions x true x decided counts, with the jackknife's interval.

    Its standard error is sqrt((n - 1) / n x the sum of (s_i - mean s)²), where s_i is the score without repetition i.
    Leaving one repetition out at a time still works where a repetition lacks a movement, as after a rejected trial.
    """
    score = metric_function(metric)
    total = confusions.sum(axis=0)
    count = len(confusions)
    if count < 2:
        return Estimate(score(total))
    leave_one_out = [score(total - left_out) for left_out in confusions]
    error = math.sqrt((count - 1) * np.var(leave_one_out))
    return _student_estimate(score(total), error, count).within(0, 1)


def _student_estimate(value: float, standard_error: float, count: int) -> Estimate:
    from scipy.special import stdtrit

    margin = float(stdtrit(count - 1, _UPPER_QUANTILE)) * standard_error if count > 1 else math.nan
    return Estimate(value, value - margin, value + margin)


def sign_test(first: Sequence[float], second: Sequence[float]) -> SignTest:
    """The exact two-sided sign test of paired values: p = 2 P(X <= min(wins, losses)), X binomial with p = 0.5.

    Ties are left out.
    """
    from scipy.special import bdtr

    differences = np.subtract(first, second).round(12)
    wins = int(np.count_nonzero(differences > 0))
    losses = int(np.count_nonzero(differences < 0))
    ties = len(differences) - wins - losses
    if ties == len(differences):
        return SignTest(wins, losses, ties, 1.0)
    one_sided_p = float(bdtr(min(wins, losses), wins + losses, 0.5))
    return SignTest(wins, losses, ties, min(1.0, 2 * one_sided_p))


def icc(table: np.ndarray) -> Estimate | None:
    """The intraclass correlation ICC(2,1) of subjects x occasions: absolute agreement of single measurements.

    It is (MSR - MSE) / (MSR + (k - 1) MSE + k (MSC - MSE) / n), from the mean squares of the n rows, the k columns
    and the error. The interval is that of McGraw and Wong (1996) for their ICC(A,1), whose symbols are used here.
    None without two rows and two columns, or if the table has no noise to judge by.
    """
    from scipy.special import fdtri

    n, k = table.shape
    if n < 2 or k < 2:
        return None
    row_means = table.mean(axis=1, keepdims=True)
    column_means = table.mean(axis=0, keepdims=True)
    residuals = table - row_means - column_means + table.mean()
    msr = k * row_means.var(ddof=1)
    msc = n * column_means.var(ddof=1)
    mse = (residuals**2).sum() / ((n - 1) * (k - 1))
    denominator = msr + (k - 1) * mse + k * (msc - mse) / n
    if mse < 1e-15 or denominator < 1e-15:
        return None
    value = (msr - mse) / denominator

    # Satterthwaite's approximation of the degrees of freedom.
    a = k * value / (n * (1 - value))
    b = 1 + a * (n - 1)
    freedom = (a * msc + b * mse) ** 2 / ((a * msc) ** 2 / (k - 1) + (b * mse) ** 2 / ((n - 1) * (k - 1)))
    f_low = fdtri(n - 1, freedom, _UPPER_QUANTILE)
    f_high = fdtri(freedom, n - 1, _UPPER_QUANTILE)
    error_term = k * msc + (k * n - k - n) * mse
    if not (np.isfinite([f_low, f_high]).all() and error_term > 0):
        return Estimate(float(value))
    low = n * (msr - f_low * mse) / (f_low * error_term + n * msr)
    high = n * (f_high * msr - mse) / (error_term + n * f_high * msr)
    if not low <= value <= high:  # The approximation breaks down in a tiny table whose value is far below 0.
        return Estimate(float(value))
    return Estimate(float(value), float(low), float(high))
