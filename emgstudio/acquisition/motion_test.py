"""The Motion Test (Kuiken et al., 2009), with BioPatRec's defaults. Its time is that of the samples."""

import random
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.model import Model

DECISION_S = 0.05
TIME_LIMIT_S = 10.0
CORRECT_NEEDED = 20
REST_S = 3.0


@dataclass
class Attempt:
    label: int
    decided: list[int] = field(default_factory=list)  # One for each DECISION_S since the prompt.

    @property
    def correct(self) -> int:
        return self.decided.count(self.label)

    @property
    def is_completed(self) -> bool:
        return self.correct >= CORRECT_NEEDED

    @property
    def is_over(self) -> bool:
        return self.is_completed or len(self.decided) >= round(TIME_LIMIT_S / DECISION_S)

    def timed(self) -> list[int]:
        """The decisions from the first that is not rest, where the clock starts."""
        start = next((at for at, label in enumerate(self.decided) if label != REST), len(self.decided))
        return self.decided[start:]


def motion_metrics(attempts: list[Attempt]) -> dict[str, float | None]:
    """Means. A time includes the decision that ends it, so the best are 0.05 s and 1 s."""

    def mean(values: list[float]) -> float | None:
        return float(np.mean(values)) if values else None

    completed = [attempt.timed() for attempt in attempts if attempt.is_completed]
    return {
        "completion_rate": mean([attempt.is_completed for attempt in attempts]),
        "selection_time_s": mean([DECISION_S * (a.timed().index(a.label) + 1) for a in attempts if a.correct]),
        "completion_time_s": mean([DECISION_S * len(decided) for decided in completed]),
        "real_time_accuracy": mean([CORRECT_NEEDED / len(decided) for decided in completed]),
    }


class MotionTest:
    """Feed it with `push` from one thread; any thread may look."""

    def __init__(self, model: Model, repetitions: int, seed: int | None = None) -> None:
        labels = [int(label) for label in model.classifier.labels if label != REST] * repetitions
        random.Random(seed).shuffle(labels)
        self.total = len(labels)
        self.attempts: list[Attempt] = []  # Those that are over.
        self.current: Attempt | None = None
        self.rest_left_s = REST_S
        self._queue, self._period = deque(labels), DECISION_S * model.rate_hz
        self._next_sample: float | None = None
        self._label = REST

    @property
    def is_finished(self) -> bool:
        return len(self.attempts) == self.total

    def push(self, decisions: Decisions) -> None:
        """Reads the decision in force every 50 ms, whatever the model's own step."""
        for sample, label in zip(decisions.sample.tolist(), decisions.label.tolist(), strict=True):
            self._next_sample = sample if self._next_sample is None else self._next_sample
            while self._next_sample < sample:
                self._tick(self._label)
                self._next_sample += self._period
            self._label = label

    def _tick(self, label: int) -> None:
        if self.current:
            self.current.decided.append(label)
            if self.current.is_over:
                self.attempts.append(self.current)
                self.current, self.rest_left_s = None, REST_S
        elif self._queue:
            self.rest_left_s -= DECISION_S
            if self.rest_left_s < DECISION_S / 2:
                self.current = Attempt(self._queue.popleft())
