"""Checks an LSL sender's timestamps against the samples' arrival. All times here are on the sender's LSL clock.

A pull's lag is its arrival minus its last stamp. Stamps stray while the lag is negative, or well above the least seen.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emgstudio.core.limits import MIN_RATE_HZ
from emgstudio.sources.source import Chunk
from emgstudio.sources.stamping import SampleStamper, split_at_losses

# Stamps are impossible if they are this far in the future, this old at the start, or step back by this much.
_AHEAD_S = 0.5
_STALE_S = 2.0
_STEP_BACK_S = 0.25
_TOLERANCE_S = 0.04  # How far stamps may stray from arrival.
_LONGEST_LATENCY_S = 0.25  # Stamps further behind than this all along had drifted before we joined.
_STRAY_COMPUTED_S = 1.5  # How long stamps may stray before they are given up,
_STRAY_READ_S = 5.0  # and how long if they were read off a clock, when a slow network is the likelier cause.
_STRAY_PULLS = 3
_EXACT_S = 20e-6  # Stamps this evenly spaced were computed by their sender.
_EXACT_PULLS = 6


@dataclass(frozen=True)
class StampFailure:
    """The stamps were wrong from `since_s`, and were given up at `until_s`."""

    since_s: float
    until_s: float


class _StrayPull(NamedTuple):
    arrived_s: float
    lag_s: float


class LslStamper:
    """Uses the sender's stamps for as long as they agree with the arrival times, and arrival times from then on.

    `rate_hz` is 0 for an irregular stream. `is_played` promises the true stamps of our own player.
    """

    def __init__(self, rate_hz: float, *, is_played: bool = False) -> None:
        self.failure: StampFailure | None = None
        self._rate_hz = rate_hz
        self._is_played = is_played
        needs_smoothing = rate_hz >= MIN_RATE_HZ and not is_played
        self._stamper = SampleStamper(rate_hz) if needs_smoothing else None
        self._detector = _ComputedStampDetector()
        self._latest_s: float | None = None  # The last stamp sent,
        self._arrived_s = -np.inf  # and when it came.
        self._polled_s = -np.inf
        self._latency_s = np.inf  # The least that a sample has taken to arrive.
        self._strays: list[_StrayPull] = []  # Since the stamps began to stray.

    def push(self, samples: np.ndarray, sent_s: np.ndarray, now_s: float) -> list[Chunk]:
        """Call it after every pull, also with no rows."""
        if not len(samples):
            chunks = self._stamper.push(samples, sent_s, 0, now_s) if self._stamper else []
        else:
            chunks = self._as_sent(samples, sent_s) if self._is_played else self._as_checked(samples, sent_s, now_s)
            self._latest_s = float(sent_s[-1])
            self._arrived_s = now_s
        self._polled_s = now_s
        return chunks

    def flush(self) -> list[Chunk]:
        return self._stamper.flush() if self._stamper else []

    def _as_sent(self, samples: np.ndarray, sent_s: np.ndarray) -> list[Chunk]:
        """Our player's stamps are exact, so a step of n periods is a loss of n - 1 samples."""
        previous_s = sent_s[0] if self._latest_s is None else self._latest_s
        steps = np.diff(sent_s, prepend=previous_s) * self._rate_hz
        return split_at_losses(samples, sent_s, np.maximum(0, np.round(steps) - 1))

    def _as_checked(self, samples: np.ndarray, sent_s: np.ndarray, now_s: float) -> list[Chunk]:
        lost_before = self._detector.lost_before(sent_s, self._latest_s, now_s - self._arrived_s + _AHEAD_S)
        held: list[Chunk] = []
        if self.failure is None and (not self._are_possible(sent_s, now_s) or self._have_strayed(sent_s, now_s)):
            since_s = self._strays[0].arrived_s if self._strays else now_s
            self.failure = StampFailure(since_s, now_s)
            held = self._stamper.restart_clock(self._rate_hz) if self._stamper else []
        if self._stamper:
            return held + self._stamper.push(samples, self._seen_s(sent_s, now_s), lost_before, now_s)
        if self.failure:  # Only its own stamps can space the rows of an irregular stream.
            sent_s = np.nan_to_num(sent_s, posinf=0, neginf=0)
            sent_s = now_s - np.clip(sent_s[-1] - sent_s, 0, _STALE_S)
        return [Chunk(samples, np.maximum.accumulate(sent_s))]

    def _seen_s(self, sent_s: np.ndarray, now_s: float) -> np.ndarray:
        """The times to which the sample clock is fitted: the stamps, as far as they can be trusted."""
        if self.failure:
            return np.full(len(sent_s), now_s)
        if not self._detector.are_computed:
            return sent_s
        # Computed stamps know nothing of a wrong rate, nor of samples that never reached their sender.
        lag_s = now_s - sent_s[-1]
        return sent_s + lag_s - np.clip(lag_s, -_TOLERANCE_S, self._latency_s + _TOLERANCE_S)

    def _are_possible(self, sent_s: np.ndarray, now_s: float) -> bool:
        """Whether the stamps can be on LSL's clock. Some senders stamp with the date, or with a clock that resets."""
        earliest_s = now_s - _STALE_S if self._latest_s is None else self._latest_s - _STEP_BACK_S
        return bool(np.isfinite(sent_s).all() and sent_s[-1] >= earliest_s and sent_s.max() <= now_s + _AHEAD_S)

    def _have_strayed(self, sent_s: np.ndarray, now_s: float) -> bool:
        """Whether the stamps have stayed ahead of arrival, or behind it, for too long."""
        lag_s = float(now_s - sent_s[-1])
        least_lag_s = self._polled_s - sent_s[-1]  # The rows were not there at the last pull, however late this one is.
        self._latency_s = max(0.0, min(self._latency_s, lag_s))
        allowed_s = min(self._latency_s, _LONGEST_LATENCY_S) + _TOLERANCE_S
        is_behind = least_lag_s > allowed_s
        if not is_behind and lag_s > -_TOLERANCE_S:
            if lag_s <= allowed_s:
                self._strays.clear()
            return False
        if self._strays and is_behind and lag_s < self._strays[0].lag_s - _TOLERANCE_S:
            self._strays.clear()  # The lag is shrinking, so this is a backlog that catches up.
        self._strays.append(_StrayPull(now_s, lag_s))
        longest_s = _STRAY_COMPUTED_S if self._detector.are_computed else _STRAY_READ_S
        return len(self._strays) >= _STRAY_PULLS and now_s - self._strays[0].arrived_s >= longest_s


class _ComputedStampDetector:
    """Detects stamps that their sender computes from a sample count. Such stamps show even one missing sample."""

    def __init__(self) -> None:
        self._period_s = np.nan
        self._even_pulls = 0

    @property
    def are_computed(self) -> bool:
        return self._even_pulls >= _EXACT_PULLS

    def lost_before(self, sent_s: np.ndarray, previous_s: float | None, longest_loss_s: float) -> np.ndarray:
        """How many samples are missing before each row; none until the stamps are known to be computed.

        Within one push LSL itself spaces the stamps evenly, so only a run of even pulls is evidence of that.
        """
        none_lost = np.zeros(len(sent_s), np.int64)
        if previous_s is None or not (np.isfinite(previous_s) and np.isfinite(sent_s).all()):
            self._even_pulls = 0
            return none_lost
        steps_s = np.diff(sent_s, prepend=previous_s)
        if self.are_computed:
            periods = np.round(steps_s / self._period_s)
            if periods.min() >= 1 and steps_s.max() <= longest_loss_s and self._are_exact(steps_s, periods):
                return periods.astype(np.int64) - 1
        self._even_pulls = self._even_pulls + 1 if self._are_exact(steps_s, 1) else 0
        self._period_s = float(steps_s.mean())
        return none_lost

    def _are_exact(self, steps_s: np.ndarray, periods: np.ndarray | int) -> bool:
        return bool(np.abs(steps_s - periods * self._period_s).max() < min(_EXACT_S, 0.02 * self._period_s))
