"""When each sample was taken, judged from when it was seen."""

from collections import deque
from collections.abc import Sequence

import numpy as np

_BUCKET_S = 0.2
_SLOPE_BUCKETS = 150
_OFFSET_BUCKETS = 6  # Few enough to follow a board whose loop runs unevenly.
_USUAL_RATES_HZ = (
    *(10, 20, 25, 40, 50, 60, 64, 100, 120, 125, 128, 200, 250, 256, 300, 400, 500, 512, 600, 800),
    *(1000, 1024, 1200, 1500, 2000, 2048, 2500, 4000, 4096, 5000, 8000, 10_000, 20_000),
)


class SampleClock:
    """A line from sample number to time.

    Delays only ever make a sample late. So the line goes through the promptest sample of each fifth of a second, and
    its slope is the device's true period, whatever rate was declared.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = 1 / rate_hz
        self._promptest: deque[tuple[int, float]] = deque(maxlen=_SLOPE_BUCKETS)
        self._bucket_ends_s = -np.inf

    @property
    def settled(self) -> bool:
        """Whether the period has been measured."""
        return len(self._promptest) > _OFFSET_BUCKETS

    def observe(self, numbers: np.ndarray, seen_s: np.ndarray) -> None:
        best = int(np.argmin(seen_s - numbers * self.period_s))
        point = (int(numbers[best]), float(seen_s[best]))
        if seen_s[-1] < self._bucket_ends_s:
            self._promptest[-1] = min(self._promptest[-1], point, key=self._offset_s)
            return
        if len(self._promptest) >= _OFFSET_BUCKETS:
            self.period_s = _median_slope(self._promptest) or self.period_s
        self._promptest.append(point)
        self._bucket_ends_s = seen_s[-1] + _BUCKET_S

    def times_s(self, numbers: np.ndarray) -> np.ndarray:
        return self._line_s(numbers, _OFFSET_BUCKETS if self.settled else 2)

    def lateness_s(self, numbers: np.ndarray, seen_s: np.ndarray) -> np.ndarray:
        """How much later these were seen than the samples just before them would suggest."""
        return seen_s - self._line_s(numbers, 2)

    def shift(self, by_s: float) -> None:
        """The device paused: its later samples lie on a parallel line."""
        self._promptest = deque(((number, time_s + by_s) for number, time_s in self._promptest), _SLOPE_BUCKETS)

    def _line_s(self, numbers: np.ndarray, buckets: int) -> np.ndarray:
        return numbers * self.period_s + min(map(self._offset_s, list(self._promptest)[-buckets:]))

    def _offset_s(self, point: tuple[int, float]) -> float:
        return point[1] - point[0] * self.period_s


def _median_slope(points: Sequence[tuple[int, float]]) -> float:
    """Over stretches short enough that a single step spoils fewer than half of them. 0 if time stood still."""
    numbers, times_s = np.array(points).T
    lag = max(1, len(points) // 4)
    return max(0.0, float(np.median((times_s[lag:] - times_s[:-lag]) / (numbers[lag:] - numbers[:-lag]))))


def measured_rate_hz(seen_s: np.ndarray) -> float:
    """The rate of samples seen at these times, rounded so that one device gives the same figure every day."""
    ends = np.flatnonzero(np.r_[np.diff(seen_s) > 0, True])  # Of a burst, the last sample waited least.
    if len(ends) < 2:
        return 0.0
    lag = len(ends) // 2
    rate_hz = float(np.median((ends[lag:] - ends[:-lag]) / (seen_s[ends[lag:]] - seen_s[ends[:-lag]])))
    usual_hz = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return float(usual_hz) if abs(rate_hz / usual_hz - 1) < 0.02 else float(f"{rate_hz:.3g}")


def following(last_s: float, stamps_s: np.ndarray) -> np.ndarray:
    """Rising stamps, squeezed if need be so that they all come after `last_s`."""
    if stamps_s[0] > last_s:
        return stamps_s
    return np.linspace(last_s, max(stamps_s[-1], last_s + 1e-6 * len(stamps_s)), len(stamps_s) + 1)[1:]
