"""One model of a study: training it, and scoring it on sessions. This is what a worker runs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import REST, Recording
from emgstudio.learning import metrics
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.evaluation import score_decisions
from emgstudio.learning.examples import Selection
from emgstudio.learning.model import Model
from emgstudio.learning.predictor import classify, smooth
from emgstudio.learning.smoothing import Smoothing
from emgstudio.learning.training import train
from emgstudio.studies.cache import Arrays, Cache, make_key, recipe_key
from emgstudio.studies.repeatability.design import Method
from emgstudio.studies.repeatability.sessions import VALIDATION, Prepared


@dataclass(frozen=True, eq=False)
class Score:
    """A model with one smoothing, on one session's test repetitions."""

    confusions: np.ndarray  # Test repetitions x true x decided, in samples.
    onset_delays_ms: np.ndarray  # Of each test trial; infinite if its movement was never decided.
    movement_error_rate: np.ndarray  # One number.
    release_delay_ms: np.ndarray  # One number, the median; NaN if no rest follows a movement.
    false_starts_per_minute: np.ndarray  # One number; NaN without rest.
    decided: np.ndarray  # Over the whole session; see `changes`.

    @property
    def confusion(self) -> np.ndarray:
        return self.confusions.sum(axis=0)

    @property
    def rest_recall(self) -> float:
        return float(metrics.recalls(self.confusion)[REST])


@dataclass(frozen=True, eq=False)
class Training:
    method: Method
    sessions: tuple[Prepared, ...]
    validating: tuple[Prepared, ...] = ()

    @property
    def key(self) -> str:
        recipe = recipe_key(replace(self.method.recipe, smoothing=Smoothing()))
        used = [[(session.digest, session.split) for session in group] for group in (self.sessions, self.validating)]
        return make_key("study model", recipe, used)

    def train(self) -> Model:
        recordings = {session.slot: session.for_training() for session in (*self.sessions, *self.validating)}
        return train(
            [recordings[session.slot] for session in self.sessions],
            self.method.recipe,
            repetitions={number for session in self.sessions for number in session.split.training},
            validation_repetitions={VALIDATION} if self.validating else None,
            validation_recordings=[recordings[session.slot] for session in self.validating],
        )


class Trying(NamedTuple):
    """A session to score a model on."""

    session: Prepared
    windows_ms: tuple[float, ...]  # The lengths of smoothing.
    recalibration: int = 0  # How many of the session's training repetitions update the model first.

    def key(self, training: Training) -> str:
        smoothings = [vars(training.method.smoothing_of(window_ms)) for window_ms in self.windows_ms]
        return make_key(
            "study cell", training.key, self.session.digest, self.session.split, smoothings, self.recalibration
        )


def score_model(training: Training, tryings: Sequence[Trying], cache: Cache) -> list[Arrays]:
    """Each result is cached at once, so that an interruption loses little."""
    try:
        model = cache.model(training.key, training.train)
    except EmgStudioError as error:
        raise EmgStudioError(f"There is no model of {training.sessions[-1].slot}: {error}") from error
    results: list[Arrays] = []
    for trying in tryings:
        try:
            arrays = _score_smoothings(model_for(model, trying), training.method, trying)
        except EmgStudioError as error:
            trained = training.sessions[-1].slot
            raise EmgStudioError(
                f"The model of {trained} cannot be scored on {trying.session.slot}: {error}"
            ) from error
        cache.write(trying.key(training), arrays)
        results.append(arrays)
    return results


def _score_smoothings(model: Model, method: Method, trying: Trying) -> Arrays:
    recording = trying.session.recording
    unsmoothed = classify(model, recording)
    arrays: dict[str, np.ndarray] = {}
    for place, window_ms in enumerate(trying.windows_ms):
        decisions = smooth(model, recording, unsmoothed, method.smoothing_of(window_ms))
        score = _score(model, recording, decisions, trying.session.split.test)
        arrays |= {f"{name}_{place}": array for name, array in vars(score).items()}
    return arrays


def model_for(model: Model, trying: Trying) -> Model:
    if not trying.recalibration:
        return model
    return recalibrate(
        model, trying.session.recording, repetitions=trying.session.split.training[: trying.recalibration]
    )


def unpack_scores(arrays: Arrays, windows_ms: Sequence[float]) -> dict[float, Score]:
    return {
        window_ms: Score(*(arrays[f"{field.name}_{place}"] for field in fields(Score)))
        for place, window_ms in enumerate(windows_ms)
    }


def changes(labels: np.ndarray) -> np.ndarray:
    """A label for every sample, kept small: one row of the samples where it changes, and one of its new values."""
    starts = np.flatnonzero(np.diff(labels, prepend=labels[0] - 1))
    return np.array([starts, labels[starts]], np.int32)


def _score(model: Model, recording: Recording, decisions: Decisions, test: Sequence[int]) -> Score:
    evaluation = score_decisions(model, recording, decisions, repetitions=test)
    decided = decisions.in_force(len(recording))
    trials = Selection(recording, [], model.movements, test).trials
    delays = [metrics.onset_delay(decided[slice(*trial.span)] == trial.movement) for trial in trials]
    return Score(
        np.array(list(evaluation.confusions.values())),
        1000 * np.array(delays) / recording.rate_hz,
        np.array(evaluation.movement_error_rate),
        np.array(evaluation.release_delay_ms, float),
        np.array(evaluation.false_starts_per_minute, float),
        changes(decided),
    )
