"""When each sample was taken, judged from when it was seen."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from emgstudio.sources.sample_rate import SampleArrival

_BUCKET_S = 0.2
_SLOPE_BUCKETS = 150
_OFFSET_BUCKETS = 6  # Few enough to follow a board whose loop runs unevenly.
_JITTER_DELIVERIES = 1000


class SampleClock:
    """A line from sample number to time: time = offset + number x period.

    Delays only ever make a sample late, so only the least delayed sample of each fifth of a second (a bucket) is used.
    The period is the median slope between those of the last 30 s, whatever rate was declared. The offset is the least
    of the last few.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = 1 / rate_hz
        self._least_delayed: deque[SampleArrival] = deque(maxlen=_SLOPE_BUCKETS)
        self._deliveries: deque[SampleArrival] = deque(maxlen=_JITTER_DELIVERIES)  # The least delayed sample of each.
        self._bucket_ends_s = -np.inf

    @property
    def settled(self) -> bool:
        """Whether the period has been measured."""
        return len(self._least_delayed) > _OFFSET_BUCKETS

    def observe(self, numbers: np.ndarray, seen_s: np.ndarray) -> None:
        best = int(np.argmin(seen_s - numbers * self.period_s))
        point = SampleArrival(int(numbers[best]), float(seen_s[best]))
        self._deliveries.append(point)
        if seen_s[-1] < self._bucket_ends_s:
            self._least_delayed[-1] = min(self._least_delayed[-1], point, key=self._offset_s)
            return
        if len(self._least_delayed) >= _OFFSET_BUCKETS:
            self.period_s = _median_slope(self._least_delayed) or self.period_s
        self._least_delayed.append(point)
        self._bucket_ends_s = seen_s[-1] + _BUCKET_S

    def times_s(self, numbers: np.ndarray) -> np.ndarray:
        return self._line_s(numbers, _OFFSET_BUCKETS if self.settled else 2)

    def lateness_s(self, numbers: np.ndarray, seen_s: np.ndarray) -> np.ndarray:
        """How much later these were seen than the samples just before them would suggest."""
        return seen_s - self._line_s(numbers, 2)

    def jitter_s(self) -> float:
        """The 95th percentile of recent deliveries' delays, above the least of them."""
        numbers, seen_s = np.array(self._deliveries).T
        delays_s = seen_s - numbers * self.period_s
        return float(np.percentile(delays_s, 95) - delays_s.min())

    def shift(self, by_s: float) -> None:
        """The device paused: its later samples lie on a parallel line."""
        self._least_delayed = _delayed_arrivals(self._least_delayed, by_s)
        self._deliveries = _delayed_arrivals(self._deliveries, by_s)

    def _line_s(self, numbers: np.ndarray, buckets: int) -> np.ndarray:
        recent = list(self._least_delayed)[-buckets:]
        offset_s = min(self._offset_s(point) for point in recent)
        return numbers * self.period_s + offset_s

    def _offset_s(self, point: SampleArrival) -> float:
        return point.time_s - point.number * self.period_s


def _delayed_arrivals(points: deque[SampleArrival], by_s: float) -> deque[SampleArrival]:
    return deque([SampleArrival(number, time_s + by_s) for number, time_s in points], points.maxlen)


def _median_slope(points: Sequence[SampleArrival]) -> float:
    """The median of the slopes between points a quarter of the list apart, a cheap kind of Theil-Sen estimator.

    A single step in time spoils fewer than half of those slopes. 0 if time stood still.
    """
    numbers, times_s = np.array(points).T
    lag = max(1, len(points) // 4)
    slopes_s = (times_s[lag:] - times_s[:-lag]) / (numbers[lag:] - numbers[:-lag])
    return max(0.0, float(np.median(slopes_s)))


def stamps_after(last_s: float, stamps_s: np.ndarray) -> np.ndarray:
    """Rising stamps, squeezed if need be so that they all come after `last_s`."""
    if stamps_s[0] > last_s:
        return stamps_s
    end_s = max(stamps_s[-1], last_s + 1e-6 * len(stamps_s))  # At least a microsecond apart.
    return np.linspace(last_s, end_s, len(stamps_s) + 1)[1:]
