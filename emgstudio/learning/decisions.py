"""What a model answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emgstudio.core.recording import REST


@dataclass(frozen=True, eq=False, repr=False)
class Decisions:
    """One row per decision. Labels and the columns of `confidence` are the model's numbers, with 0 for rest."""

    sample: np.ndarray  # The last sample used, counted from the first that the predictor was given.
    label: np.ndarray
    confidence: np.ndarray  # Decisions x (1 + movements). Each row sums to 1.
    valid: np.ndarray  # False where the window was not yet full or held a bad value; the decision is then rest.

    def __repr__(self) -> str:
        moving = np.count_nonzero(self.label != REST)
        return f"<Decisions: {len(self)} in all, {moving} for a movement, {np.count_nonzero(~self.valid)} not valid>"

    def __len__(self) -> int:
        return len(self.sample)

    def in_force(self, sample_count: int) -> np.ndarray:
        """The latest decision at each sample; rest before the first."""
        held_for = np.diff(np.minimum(self.sample, sample_count), prepend=0, append=sample_count)
        return np.repeat(np.r_[REST, self.label].astype(np.int16), held_for)


def resting(sample: np.ndarray, class_count: int) -> Decisions:
    """Decisions for samples that could not be classified."""
    confidence = np.zeros((len(sample), class_count), np.float32)
    confidence[:, REST] = 1
    return Decisions(sample, np.full(len(sample), REST, np.int16), confidence, np.zeros(len(sample), bool))


def join_decisions(parts: Sequence[Decisions]) -> Decisions:
    """One or more, in order."""
    if len(parts) == 1:
        return parts[0]
    return Decisions(
        np.concatenate([part.sample for part in parts]),
        np.concatenate([part.label for part in parts]),
        np.concatenate([part.confidence for part in parts]),
        np.concatenate([part.valid for part in parts]),
    )
