"""A source's true rate, from when its samples arrive."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_POINT_EVERY_S = 0.1
_FIT_EVERY_S = 0.5
_POINTS = 300
_LEAST_POINTS = 4
_USUAL_RATES_HZ = (
    *(10, 20, 25, 40, 50, 60, 64, 100, 120, 125, 128, 200, 250, 256, 300, 400, 500, 512, 600, 800),
    *(1000, 1024, 1200, 1500, 2000, 2048, 2500, 4000, 4096, 5000, 8000, 10_000, 20_000),
)

_ROUNDING_TOLERANCE = 0.02


class SampleArrival(NamedTuple):
    number: int  # The sample's place among all that were sent, lost ones included.
    time_s: float


class RateMeter:
    """The rate over the last half minute or so. `rate_hz` is None for the first `least_span_s`."""

    def __init__(self, least_span_s: float = 3.0) -> None:
        self._least_span_s = least_span_s
        self.rate_hz: float | None = None
        self._count = 0
        self._points: deque[SampleArrival] = deque(maxlen=_POINTS)
        self._fit_due_s = -np.inf

    def observe(self, sent_count: int, arrived_s: float) -> None:
        """`sent_count` more samples have arrived or are known to be lost."""
        self._count += sent_count
        if len(self._points) > 1 and arrived_s - self._points[-2].time_s < _POINT_EVERY_S:
            self._points.pop()
        self._points.append(SampleArrival(self._count, arrived_s))
        span_s = arrived_s - self._points[0].time_s
        has_enough = len(self._points) >= _LEAST_POINTS and span_s > self._least_span_s
        if has_enough and arrived_s >= self._fit_due_s:
            self.rate_hz = _fitted_rate_hz(self._points) or self.rate_hz
            self._fit_due_s = arrived_s + _FIT_EVERY_S

    def restart(self) -> None:
        """Measure anew after an outage, whose length in samples is only an estimate. The last rate stands meanwhile."""
        self._points.clear()


def measured_rate_hz(seen_s: np.ndarray) -> float:
    """The rate of samples seen at these times, rounded so that one device gives the same figure every day."""
    ends = np.flatnonzero(np.diff(seen_s, append=np.inf) > 0)  # Of a burst, the last sample waited least.
    rate_hz = _fitted_rate_hz(SampleArrival(end, float(seen_s[end])) for end in ends.tolist())
    usual_hz = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    if abs(rate_hz / usual_hz - 1) < _ROUNDING_TOLERANCE:
        return float(usual_hz)
    return float(f"{rate_hz:.3g}")


def _fitted_rate_hz(points: Iterable[SampleArrival]) -> float:
    """The rate of the line that lies under all arrivals and nearest to them, since a delay only makes a sample late.

    That line is the edge of their lower convex hull at the middle sample. The hull is built by the monotone chain
    algorithm. 0 if the points give no rate.
    """
    hull: list[SampleArrival] = []
    for point in points:
        while len(hull) > 1 and _period_s(hull[-2], hull[-1]) >= _period_s(hull[-1], point):
            hull.pop()
        hull.append(point)
    if len(hull) < 2:
        return 0.0
    middle = (hull[0].number + hull[-1].number) / 2
    after = next(index for index, point in enumerate(hull) if point.number > middle)
    period_s = _period_s(hull[after - 1], hull[after])
    return 1 / period_s if period_s > 0 else 0.0


def _period_s(earlier: SampleArrival, later: SampleArrival) -> float:
    return (later.time_s - earlier.time_s) / (later.number - earlier.number)
