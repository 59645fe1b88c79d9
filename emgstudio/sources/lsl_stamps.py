"""From an LSL sender's timestamps to stamps that can be trusted."""

import numpy as np

from emgstudio.core.limits import MIN_RATE_HZ
from emgstudio.sources.source import Chunk
from emgstudio.sources.timeline import Timeline, split_at_losses

_AHEAD_S, _STALE_S, _STEP_BACK_S = 0.5, 2.0, 0.25


class LslStamps:
    """Works on the sender's LSL clock. `rate_hz` is 0 for an irregular stream; `exact` promises computed stamps."""

    def __init__(self, rate_hz: float, *, exact: bool) -> None:
        self._rate_hz, self._exact = rate_hz, exact
        self._timeline = Timeline(rate_hz) if rate_hz >= MIN_RATE_HZ and not exact else None
        self._latest_s: float | None = None
        self._trusted = True

    def push(self, samples: np.ndarray, sent_s: np.ndarray, now_s: float) -> list[Chunk]:
        if self._exact:
            return self._as_sent(samples, sent_s)
        held: list[Chunk] = []
        if len(samples) and self._trusted and not self._are_plausible(sent_s, now_s):
            held, self._trusted = self.flush(), False
            self._timeline = self._timeline and Timeline(self._rate_hz)
        if self._timeline:
            seen_s = sent_s if self._trusted else np.full(len(sent_s), now_s)
            return held + self._timeline.push(samples, seen_s, 0, now_s)
        if not len(samples):
            return []
        if not self._trusted:  # Only its own stamps can space the rows of an irregular stream.
            sent_s = np.nan_to_num(sent_s, posinf=0, neginf=0)
            sent_s = now_s - np.clip(sent_s[-1] - sent_s, 0, _STALE_S)
        return [Chunk(samples, np.maximum.accumulate(sent_s))]

    def flush(self) -> list[Chunk]:
        return self._timeline.flush() if self._timeline else []

    def _as_sent(self, samples: np.ndarray, sent_s: np.ndarray) -> list[Chunk]:
        if not len(samples):
            return []
        steps = np.diff(sent_s, prepend=sent_s[0] if self._latest_s is None else self._latest_s) * self._rate_hz
        self._latest_s = float(sent_s[-1])
        return split_at_losses(samples, sent_s, np.maximum(0, np.round(steps) - 1))

    def _are_plausible(self, sent_s: np.ndarray, now_s: float) -> bool:
        """Some senders stamp with the date, or with a device's clock that resets. Arrival is then the better guide."""
        earliest_s = now_s - _STALE_S if self._latest_s is None else self._latest_s - _STEP_BACK_S
        self._latest_s = float(sent_s[-1])
        return bool(np.isfinite(sent_s).all() and sent_s[-1] >= earliest_s and sent_s.max() <= now_s + _AHEAD_S)
