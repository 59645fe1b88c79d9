"""Stamps the samples of a device with a regular rate, and tells lost samples from late ones."""

from itertools import pairwise

import numpy as np

from emgstudio.sources.delivery_intervals import DeliveryIntervals
from emgstudio.sources.sample_clock import SampleClock, stamps_after
from emgstudio.sources.source import Chunk

HOLD_S = 0.2
"""The longest that late samples of a steady flow are kept back while it is unclear whether a loss came before them."""

LONGEST_READ_S = 0.04
"""The longest that a source should wait for its device between two pushes, so that held rows are released on time."""

_LATE_S = 0.1
_LATE_JITTERS = 2.5  # On an uneven link, a row is late only well beyond what that link is known to do.
_OUTAGE_S = 0.5
# Lateness counts as a loss once it has lasted this long, over this many deliveries or, if they are bursts, this many.
_EVIDENCE_S = 0.15
_EVIDENCE_TIMES = 4
_EVIDENCE_BURSTS = 2
_CATCHING_UP = 0.15  # Seconds of lateness made up in a second.


class SampleStamper:
    """Turns rows, and the times at which they were seen, into chunks.

    After a silence, rows that were only delayed catch up with the clock. Rows that follow a loss stay late by its
    length. A device whose counter wraps after `counter_range` rows can hide only whole multiples of that.
    """

    def __init__(self, rate_hz: float, counter_range: int = 1) -> None:
        self._clock = SampleClock(rate_hz)
        self._intervals = DeliveryIntervals()
        self._counter_range = counter_range
        self._samples = np.empty((0, 0))
        self._numbers = np.empty(0, np.int64)  # Each row's place among all that the device took, lost ones included.
        self._seen_s = np.empty(0)
        self._last_number = -1
        self._released_number = -1
        self._released_seen_s = -np.inf
        self._released_stamp_s = -np.inf
        self._releases = 0
        self._held_since_s = np.inf
        self._late_since_s = np.inf  # Unlike `_held_since_s`, it outlasts a flush.
        self._evidence = np.empty((0, 2))  # Time seen and lateness of late rows that could be held no longer.

    def push(self, samples: np.ndarray, seen_s: np.ndarray, lost_before: np.ndarray | int, now_s: float) -> list[Chunk]:
        """`seen_s` is each row's arrival or its sender's stamp; `lost_before` is what a decoder knows to be missing.

        Call it after every read of the device, also with no rows.
        """
        chunks: list[Chunk] = []
        if len(samples):
            self._hold(samples, seen_s, lost_before)
            chunks = self._release_judged_rows(now_s)
            self._intervals.observe_delivery(now_s)
        else:
            self._intervals.observe_silence(now_s)
        if len(self._samples):
            self._held_since_s = min(self._held_since_s, now_s)
            self._late_since_s = min(self._late_since_s, now_s)
        # Of a source that sends in bursts, only the next burst can tell.
        if now_s - self._held_since_s >= max(HOLD_S, 1.5 * self._intervals.usual_wait_s):
            chunks += self.flush()
        return chunks

    def flush(self) -> list[Chunk]:
        """Give up the rows held back. If they prove to have followed a loss, its gap comes after them."""
        if not len(self._samples):
            return []
        self._evidence = self._all_evidence()
        return self._release(len(self._samples))

    def restart_clock(self, rate_hz: float) -> list[Chunk]:
        """From here on rows are seen on another clock. Returns those that were held."""
        held = self.flush()
        self._clock = SampleClock(rate_hz)
        self._evidence = self._evidence[:0]
        self._released_seen_s = np.inf  # No silence is measured across the change.
        return held

    def _hold(self, samples: np.ndarray, seen_s: np.ndarray, lost_before: np.ndarray | int) -> None:
        numbers = self._last_number + np.cumsum(np.ones(len(samples), np.int64) + lost_before)
        if self._last_number < 0:
            self._released_number = int(numbers[0]) - 1
        self._last_number = int(numbers[-1])
        self._samples = np.vstack([self._samples, samples]) if len(self._samples) else samples
        self._numbers = np.r_[self._numbers, numbers]
        self._seen_s = np.r_[self._seen_s, seen_s]

    def _release_judged_rows(self, now_s: float) -> list[Chunk]:
        chunks = self._release_prompt_rows()
        # A sender's own stamps can span a long time at once. Whether more follows shows only by waiting.
        has_waited = now_s - self._late_since_s >= _EVIDENCE_S
        while has_waited and len(self._samples):
            late_s = self._lasting_lateness_s()
            if not late_s:
                break
            self._account_for(late_s)
            chunks += self._release_prompt_rows()
        if not len(self._samples) and not len(self._evidence):
            self._late_since_s = np.inf
        return chunks

    def _release_prompt_rows(self) -> list[Chunk]:
        count = self._count_prompt_rows() if self._can_judge_lateness() else len(self._samples)
        if not count:
            return []
        self._clock.observe(self._numbers[:count], self._seen_s[:count])
        self._evidence = self._evidence[:0]
        return self._release(count)

    def _can_judge_lateness(self) -> bool:
        """Lateness can be judged once the period has been measured, and before that only after a long silence."""
        if self._clock.settled or len(self._evidence):
            return True
        if self._releases < _EVIDENCE_TIMES and not self._intervals.usual_wait_s:
            return False  # This source may always send in bursts.
        silence_s = self._seen_s[-1] - self._released_seen_s
        return bool(silence_s > _OUTAGE_S + 1.2 * self._intervals.usual_wait_s)

    def _count_prompt_rows(self) -> int:
        """How many held rows follow no loss: all up to the last that is on time, and on to the next silence."""
        period_s = self._clock.period_s
        lateness_s = self._clock.lateness_s(self._numbers, self._seen_s)
        late_s = max(_LATE_S, 2.5 * period_s)
        if lateness_s[-1] >= late_s and self._clock.settled:
            late_s = max(late_s, _LATE_JITTERS * self._clock.jitter_s())
        prompt = np.flatnonzero(lateness_s < late_s)
        count = int(prompt[-1]) + 1 if len(prompt) else 0
        continues_late_rows = count == 0 and len(self._evidence) > 0
        if count == len(self._samples) or continues_late_rows:
            return count
        waits_s = np.diff(self._seen_s, prepend=self._released_seen_s)[count:]
        silences = np.flatnonzero(waits_s > period_s + _LATE_S / 2)
        return count + int(silences[0]) if len(silences) else len(self._samples)

    def _all_evidence(self) -> np.ndarray:
        """The time seen and the lateness of every late row, whether it is still held or was flushed."""
        held = np.column_stack([self._seen_s, self._clock.lateness_s(self._numbers, self._seen_s)])
        return np.vstack([self._evidence, held])

    def _lasting_lateness_s(self) -> float:
        """By how much the held rows stay late; 0 while they are catching up, or too few to tell."""
        seen_s, late_s = self._all_evidence().T
        times_s = np.unique(seen_s)
        least_times = _EVIDENCE_BURSTS if self._intervals.usual_wait_s > _EVIDENCE_S else _EVIDENCE_TIMES
        if len(times_s) < least_times or times_s[-1] - times_s[0] < _EVIDENCE_S:
            return 0.0
        is_early = seen_s < times_s[len(times_s) // 2]
        made_up_s = late_s[is_early].min() - late_s[~is_early].min()
        if made_up_s > _CATCHING_UP * (times_s[-1] - times_s[0]) / 2:
            return 0.0
        return max(0.0, float(late_s.min()))

    def _account_for(self, late_s: float) -> None:
        """Explain a lasting lateness by whole turns of the counter that were lost, and the remainder by a pause."""
        lost_turns = round(late_s / self._clock.period_s / self._counter_range)
        lost = lost_turns * self._counter_range
        # Where the counter jumped among the first rows to arrive, the turns that it hid belong there too.
        jumps = (np.diff(self._numbers, prepend=self._released_number) > 1) & (self._seen_s == self._seen_s[0])
        first_after_loss = int(np.argmax(jumps))  # The first row if there is no jump.
        self._numbers[first_after_loss:] += lost
        self._last_number += lost
        self._clock.shift(late_s - lost * self._clock.period_s)
        self._evidence = self._evidence[:0]

    def _release(self, count: int) -> list[Chunk]:
        samples = self._samples[:count]
        numbers = self._numbers[:count]
        stamps_s = stamps_after(self._released_stamp_s, self._clock.times_s(numbers))
        lost = np.diff(numbers, prepend=self._released_number) - 1
        self._releases += 1
        self._released_number = int(numbers[-1])
        self._released_stamp_s = stamps_s[-1]
        self._released_seen_s = self._seen_s[count - 1]
        self._held_since_s = np.inf
        self._samples = self._samples[count:]
        self._numbers = self._numbers[count:]
        self._seen_s = self._seen_s[count:]
        return split_at_losses(samples, stamps_s, lost)


def split_at_losses(samples: np.ndarray, stamps_s: np.ndarray, lost_before: np.ndarray) -> list[Chunk]:
    """Chunks of these rows, with a new one wherever `lost_before` is not 0."""
    edges = sorted({0, len(samples), *np.flatnonzero(lost_before).tolist()})
    return [
        Chunk(samples[start:stop], stamps_s[start:stop], int(lost_before[start])) for start, stop in pairwise(edges)
    ]
