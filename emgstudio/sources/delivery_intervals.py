"""The intervals at which a source delivers its samples, which tell a source that sends in bursts from a stalled one."""

from collections import deque

_MEMORY_S = 60.0
_LEARNT_AFTER_S = 1.5
_FIRST_BURST_S = 0.2  # A flow that was steady for no longer than this may have been one burst.
_RECURRING_TIMES = 3
_SHORTEST_WAIT_S = 0.04  # Anything quicker is a steady flow.


class DeliveryIntervals:
    """Statistics of the last minute's waits between deliveries. Report every read to it, empty ones too.

    The usual wait is their time-weighted median: the source spends half of its time in waits at least that long.
    """

    def __init__(self) -> None:
        self.usual_wait_s = 0.0  # 0 for a steady flow.
        self.recurring_wait_s = 0.0  # The longest wait that keeps coming back, and at least the usual one.
        self.is_learnt = False
        self._waits: deque[tuple[float, float]] = deque()  # When each ended, and how long it was.
        self._first_s: float | None = None
        self._delivered_s: float | None = None
        self._silent_until_s = 0.0

    def observe_silence(self, time_s: float) -> None:
        self._silent_until_s = time_s

    def observe_delivery(self, time_s: float) -> None:
        if self._first_s is None:
            self._first_s = time_s
        if self._delivered_s is not None:
            wait_s = time_s - self._delivered_s
            # Without empty reads in between, it was the reader that was slow, and not the source.
            was_watched = self._silent_until_s - self._delivered_s > wait_s / 3
            if was_watched and wait_s > _SHORTEST_WAIT_S:
                self._waits.append((time_s, wait_s))
        self._delivered_s = time_s
        while self._waits and self._waits[0][0] < time_s - _MEMORY_S:
            self._waits.popleft()
        self._learn(min(time_s - self._first_s, _MEMORY_S))

    def forget_since(self, time_s: float) -> None:
        """Drop the waits since `time_s`, which were an outage."""
        self._delivered_s = None
        while self._waits and self._waits[-1][0] > time_s:
            self._waits.pop()

    def _learn(self, span_s: float) -> None:
        waits_s = sorted((wait_s for _, wait_s in self._waits), reverse=True)
        longest_s = waits_s[0] if waits_s else 0.0
        other_s = span_s - longest_s
        self.is_learnt = self.is_learnt or other_s >= _LEARNT_AFTER_S
        if other_s < _FIRST_BURST_S:
            self.usual_wait_s = longest_s
        else:  # The longest wait is left out, since it may have been a stall.
            self.usual_wait_s = _wait_that_fills(waits_s[1:], other_s / 2)
        recurring_s = waits_s[_RECURRING_TIMES - 1] if len(waits_s) >= _RECURRING_TIMES else 0.0
        self.recurring_wait_s = max(self.usual_wait_s, recurring_s)


def _wait_that_fills(longest_first_s: list[float], duration_s: float) -> float:
    """The wait at which the longest ones add up to `duration_s`; 0 if they never do."""
    for wait_s in longest_first_s:
        duration_s -= wait_s
        if duration_s <= 0:
            return wait_s
    return 0.0
