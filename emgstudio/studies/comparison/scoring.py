"""One cell of a comparison: one method, trained and tested on one session."""

import json
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields
from importlib import import_module
from typing import Any

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.learning.evaluation import score_decisions
from emgstudio.learning.predictor import predict
from emgstudio.learning.recipe import Recipe
from emgstudio.learning.training import train
from emgstudio.studies.cache import Arrays

_IMPORTED_WHEN_TRAINING = ("scipy.signal", "sklearn.ensemble", "sklearn.mixture", "sklearn.neural_network")


@dataclass(frozen=True, eq=False)
class MethodScore:
    """A figure is NaN where it has no meaning. Times are the process's CPU time, whatever else the machine does."""

    balanced_accuracy: float
    accuracy: float
    whole_movement_accuracy: float
    movement_error_rate: float
    onset_delay_ms: float
    release_delay_ms: float
    false_starts_per_minute: float
    rest_recall: float
    accuracy_over_time: np.ndarray  # Empty for a recipe that decides per whole movement.
    training_s: float  # Features and search included.
    prediction_us: float  # For each decision, from samples to the smoothed label.
    settings: str  # The classifier's, as JSON.
    failed_leads: np.ndarray  # The names of the channels that the model did without.

    def to_arrays(self) -> Arrays:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "MethodScore":
        values: dict[str, Any] = {name: array if array.ndim else array.item() for name, array in arrays.items()}
        return cls(**values)


def score_method(recording: Recording, recipe: Recipe, test_repetitions: Sequence[int]) -> MethodScore | str:
    """The score, or why this method does not suit this session: one such cell must not end a long sweep."""
    for module in _IMPORTED_WHEN_TRAINING:
        import_module(module)  # Or the first cell would be charged for it.
    try:
        started_s = time.process_time()
        model = train([recording], recipe, repetitions=set(recording.repetition_numbers()) - set(test_repetitions))
        trained_s = time.process_time()
        decisions = predict(model, recording)
        predicted_s = time.process_time()
        evaluation = score_decisions(model, recording, decisions, repetitions=test_repetitions)
    except EmgStudioError as error:
        return str(error)
    over_time = evaluation.accuracy_over_time
    return MethodScore(
        evaluation.balanced_accuracy,
        evaluation.accuracy,
        or_nan(evaluation.whole_movement_accuracy),
        or_nan(evaluation.movement_error_rate),
        or_nan(evaluation.onset_delay_ms),
        or_nan(evaluation.release_delay_ms),
        or_nan(evaluation.false_starts_per_minute),
        or_nan(evaluation.rest_recall),
        np.empty(0) if over_time is None else over_time,
        trained_s - started_s,
        1e6 * (predicted_s - trained_s) / max(1, len(decisions)),
        json.dumps(dict(model.settings)),
        np.array(sorted({fault.channel for fault in decisions.lead_faults}), str),
    )


def or_nan(value: float | None) -> float:
    return math.nan if value is None else value
