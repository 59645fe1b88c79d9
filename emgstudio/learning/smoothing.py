"""Smoothing a run of decisions, and rejecting the unsure ones. All of it is causal."""

from dataclasses import dataclass

import numpy as np

from emgstudio.core.recording import REST, runs
from emgstudio.dsp.settings import check_choice, check_number
from emgstudio.learning.decisions import Decisions

SMOOTHINGS = {
    "none": "Each window decides alone",
    "majority": "The most frequent decision of the last window_ms",
    "forward": "A hidden Markov filter: clear evidence switches at once, weak evidence must last",
}
MAX_SMOOTHING_MS = 5000
_CONFIDENCE_FLOOR = 0.01  # Limits what one window can say against a movement.
_SWITCH_PER_S = 0.01


@dataclass(frozen=True)
class Smoothing:
    method: str = "none"
    window_ms: float = 250.0  # More is steadier and later.
    reject_below: float = 0.0  # A decision with less confidence becomes rest.

    def __post_init__(self) -> None:
        check_choice("smoothing", self.method, SMOOTHINGS)
        check_number("The smoothing's window_ms", self.window_ms, 0, MAX_SMOOTHING_MS)
        check_number("reject_below", self.reject_below, 0, 1)

    def __str__(self) -> str:
        text = "none" if self.method == "none" else f"{self.method} {self.window_ms:g} ms"
        return f"{text}, rejecting below {self.reject_below:g}" if self.reject_below else text


class Smoother:
    """Takes unsmoothed decisions in any chunks. `smoothing` may be replaced between them."""

    def __init__(self, smoothing: Smoothing, step_ms: float) -> None:
        self.smoothing = smoothing
        self._step_ms = step_ms
        self.reset()

    def reset(self) -> None:
        self._recent = np.empty(0, np.int16)
        self._belief: np.ndarray | None = None

    def push(self, unsmoothed: Decisions) -> Decisions:
        smoothing = self.smoothing  # Read once: another thread may replace it.
        label, confidence = unsmoothed.label.copy(), unsmoothed.confidence.copy()
        for valid, span in runs(unsmoothed.valid):
            if valid:
                rows = slice(*span)
                label[rows], confidence[rows] = self._smooth(smoothing, label[rows], confidence[rows])
            else:
                self.reset()
        if smoothing.reject_below:
            label[confidence[np.arange(len(label)), label] < smoothing.reject_below] = REST
        return Decisions(unsmoothed.sample, label, confidence, unsmoothed.valid)

    def _smooth(self, smoothing: Smoothing, label: np.ndarray, confidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        history = np.concatenate([self._recent, label])
        self._recent = history[-round(MAX_SMOOTHING_MS / self._step_ms + 1) :]
        if smoothing.method == "forward" and smoothing.window_ms:
            beliefs = self._forward(confidence, smoothing.window_ms)
            return beliefs.argmax(axis=1), beliefs
        self._belief = None
        if smoothing.method == "majority" and (length := round(smoothing.window_ms / self._step_ms)) > 1:
            return _majority(history[-(len(label) + length - 1) :], len(label), length, confidence.shape[1])
        return label, confidence

    def _forward(self, confidence: np.ndarray, window_ms: float) -> np.ndarray:
        # Overlapping windows repeat each other, so each counts as only a part of an observation.
        weight = min(5 * self._step_ms / window_ms, 10)
        beliefs = (confidence.astype(np.float64) + _CONFIDENCE_FLOOR) ** weight
        switch = _SWITCH_PER_S * self._step_ms / 1000 / confidence.shape[1]
        belief = np.ones(confidence.shape[1]) if self._belief is None else self._belief
        for row in beliefs:
            row *= belief + switch
            row /= row.sum()
            belief = row
        self._belief = belief.copy()
        return beliefs


def _majority(history: np.ndarray, count: int, length: int, class_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The winner and the share of the votes at the last `count` places. A tie goes to the latest to have voted."""
    voted = history[:, None] == np.arange(class_count)
    totals = np.vstack([np.zeros(class_count, np.int32), voted.cumsum(axis=0, dtype=np.int32)])
    stops = np.arange(len(history) - count, len(history)) + 1
    votes = totals[stops] - totals[np.maximum(stops - length, 0)]
    latest = np.maximum.accumulate(voted * np.arange(1, len(history) + 1, dtype=np.int32)[:, None])[-count:]
    winner = np.where(votes == votes.max(axis=1, keepdims=True), latest, 0).argmax(axis=1)
    return winner, votes / votes.sum(axis=1, keepdims=True)
