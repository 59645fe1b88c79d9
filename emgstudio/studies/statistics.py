"""Intervals and tests. Windows overlap and are never counted as observations: repetitions, days and subjects are."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from emgstudio.learning import metrics

LEVEL = 0.95
METRICS = {"balanced_accuracy": "Balanced accuracy", "accuracy": "Accuracy"}
_TAIL = (1 + LEVEL) / 2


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
        return Estimate(*(float(end) for end in np.clip(self, least, most)))


class SignTest(NamedTuple):
    wins: int
    losses: int
    ties: int
    p: float  # Two-sided and exact.


def metric_function(metric: str) -> Callable[[np.ndarray], float]:
    """For a key of METRICS."""
    return {"balanced_accuracy": metrics.balanced_accuracy, "accuracy": metrics.accuracy}[metric]


def mean_estimate(values: Sequence[float]) -> Estimate:
    """Student's interval for the mean of n independent values: mean ± t(0.975, n - 1) s / sqrt(n)."""
    error = np.std(values, ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return _student(float(np.mean(values)), float(error), len(values))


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
    error = math.sqrt((count - 1) * np.var([score(total - own) for own in confusions]))
    return _student(score(total), error, count).within(0, 1)


def _student(value: float, standard_error: float, count: int) -> Estimate:
    from scipy.special import stdtrit

    reach = float(stdtrit(count - 1, _TAIL)) * standard_error if count > 1 else math.nan
    return Estimate(value, value - reach, value + reach)


def sign_test(first: Sequence[float], second: Sequence[float]) -> SignTest:
    """The exact two-sided sign test of paired values: p = 2 P(X <= min(wins, losses)), X binomial with p = 0.5.

    Ties are left out.
    """
    from scipy.special import bdtr

    differences = np.subtract(first, second).round(12)
    wins = int((differences > 0).sum())
    losses = int((differences < 0).sum())
    p = min(1.0, 2 * float(bdtr(min(wins, losses), wins + losses, 0.5))) if wins + losses else 1.0
    return SignTest(wins, losses, len(differences) - wins - losses, p)


def icc(table: np.ndarray) -> Estimate | None:
    """ICC(2,1) of subjects x occasions: absolute agreement of single measurements, with McGraw and Wong's interval.

    It is (MSR - MSE) / (MSR + (k - 1) MSE + k (MSC - MSE) / n), from the mean squares of the n subjects, the k
    occasions and the error. None without two of each, or if the table has no noise to judge by.
    """
    from scipy.special import fdtri

    n, k = table.shape
    if n < 2 or k < 2:
        return None
    rows = table.mean(axis=1, keepdims=True)
    columns = table.mean(axis=0, keepdims=True)
    subjects = k * rows.var(ddof=1)
    occasions = n * columns.var(ddof=1)
    noise = ((table - rows - columns + table.mean()) ** 2).sum() / ((n - 1) * (k - 1))
    spread = subjects + (k - 1) * noise + k * (occasions - noise) / n
    if noise < 1e-15 or spread < 1e-15:
        return None
    value = (subjects - noise) / spread
    a = k * value / (n * (1 - value))
    b = 1 + a * (n - 1)
    freedom = (a * occasions + b * noise) ** 2 / (
        (a * occasions) ** 2 / (k - 1) + (b * noise) ** 2 / ((n - 1) * (k - 1))
    )
    below = fdtri(n - 1, freedom, _TAIL)
    above = fdtri(freedom, n - 1, _TAIL)
    rest = k * occasions + (k * n - k - n) * noise
    if not (np.isfinite([below, above]).all() and rest > 0):
        return Estimate(float(value))
    low = n * (subjects - below * noise) / (below * rest + n * subjects)
    high = n * (above * subjects - noise) / (rest + n * above * subjects)
    # The approximation breaks down in a tiny table whose value is far below 0.
    return Estimate(float(value), float(low), float(high)) if low <= value <= high else Estimate(float(value))
