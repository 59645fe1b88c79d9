"""What a model answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgstudio.core.recording import REST, Fault


@dataclass(frozen=True, eq=False, repr=False)
class Decisions:
    """One row per decision: its `sample`, `label`, `confidence`, `strength`, and whether it is `valid`.

    Labels and the columns of `confidence` are the model's numbers, with 0 for rest.
    """

    sample: np.ndarray  # The last sample used, counted from the first that the predictor was given.
    label: np.ndarray
    confidence: np.ndarray  # Decisions x (1 + movements). Each row sums to 1.
    valid: np.ndarray  # False, and rest, if the window was not full, held a bad value, or too few leads worked.
    strength_by_class: np.ndarray | None = None  # Like `confidence`: the strength if that class is the one decided.
    lead_faults: tuple[Fault, ...] = ()  # Of a whole recording: when the model did without which channel.

    def __repr__(self) -> str:
        moving = np.count_nonzero(self.label != REST)
        return f"<Decisions: {len(self)} in all, {moving} for a movement, {np.count_nonzero(~self.valid)} not valid>"

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def strength(self) -> np.ndarray:
        """How hard the decided movement is made: 0 at rest, and about 1 at the effort that it was trained with."""
        if self.strength_by_class is None:
            return (self.label != REST).astype(np.float32)
        return self.strength_by_class[np.arange(len(self)), self.label]

    def take(self, rows: slice | np.ndarray) -> "Decisions":
        """Some of the rows. They are views if `rows` is a slice."""
        strengths = None if self.strength_by_class is None else self.strength_by_class[rows]
        return Decisions(self.sample[rows], self.label[rows], self.confidence[rows], self.valid[rows], strengths)

    def in_force(self, sample_count: int) -> np.ndarray:
        """The latest decision at each sample; rest before the first."""
        held_for = np.diff(np.minimum(self.sample, sample_count), prepend=0, append=sample_count)
        return np.repeat(np.r_[REST, self.label].astype(np.int16), held_for)


def invalid_decisions(sample: np.ndarray, class_count: int) -> Decisions:
    """Rest, marked as not valid: the decisions for samples that could not be classified."""
    confidence = np.zeros((len(sample), class_count), np.float32)
    confidence[:, REST] = 1
    label = np.full(len(sample), REST, np.int16)
    return Decisions(sample, label, confidence, np.zeros(len(sample), bool), np.zeros_like(confidence))


def join_decisions(parts: Sequence[Decisions]) -> Decisions:
    """The rows of one or more parts, in order."""
    if len(parts) == 1:
        return parts[0]
    strengths = [part.strength_by_class for part in parts if part.strength_by_class is not None]
    return Decisions(
        np.concatenate([part.sample for part in parts]),
        np.concatenate([part.label for part in parts]),
        np.concatenate([part.confidence for part in parts]),
        np.concatenate([part.valid for part in parts]),
        np.concatenate(strengths) if len(strengths) == len(parts) else None,
        tuple(fault for part in parts for fault in part.lead_faults),
    )
