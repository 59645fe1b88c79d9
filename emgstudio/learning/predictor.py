"""The one predictor: live use feeds it from a device, and `predict` from a file."""

from collections.abc import Sequence

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Channel, Recording
from emgstudio.learning.decisions import Decisions, join_decisions, resting
from emgstudio.learning.examples import Selection, movement_rows
from emgstudio.learning.extraction import SignalStream, window_ends
from emgstudio.learning.fitted import softmax
from emgstudio.learning.inputs import Inputs, find_inputs
from emgstudio.learning.model import Model, check_compatible, check_recording
from emgstudio.learning.smoothing import Smoother, Smoothing


class Predictor:
    """Decides once a step, and the same however the samples are chunked.

    `channels` describes the columns that will be pushed, if they are not those of the model's own device.
    """

    def __init__(self, model: Model, channels: Sequence[Channel] | None = None) -> None:
        if model.offline_only:
            raise EmgStudioError(
                f"The recipe {model.recipe.name} is offline-only: it looks ahead in the signal, so it cannot run live. "
                "Train a model with the default recipe."
            )
        channels = channels or model.channels
        check_compatible(model, channels, model.rate_hz, None)
        self.model, self._width = model, len(channels)
        self._scorer = _Scorer(model, find_inputs(model.channels, channels))
        self._smoother = Smoother(model.recipe.smoothing, model.step_ms)
        self._rows: list[np.ndarray] = []
        # Imports and caches would otherwise make the first decision late.
        _Scorer(model, Inputs(model.columns)).push(
            np.zeros((model.extractor.span + model.extractor.step, len(model.channels)))
        )

    @property
    def smoothing(self) -> Smoothing:
        """It may be set at any time, from any thread."""
        return self._smoother.smoothing

    @smoothing.setter
    def smoothing(self, smoothing: Smoothing) -> None:
        self._smoother.smoothing = smoothing

    @property
    def last_rows(self) -> np.ndarray:
        """The feature rows behind the valid decisions of the last push."""
        return np.concatenate([self.model.examples.rows[:0], *self._rows])

    def push(self, samples: np.ndarray) -> Decisions:
        """Takes samples x all of the device's columns, as stored values."""
        if samples.ndim != 2 or samples.shape[1] != self._width:
            raise EmgStudioError(f"The predictor needs samples x {self._width} columns, not the shape {samples.shape}.")
        self._rows = []
        return self._smoother.push(self._scorer.push(samples, kept_rows=self._rows))

    def reset(self) -> None:
        """Call it at a gap. The signal so far is forgotten, and the count of samples goes on."""
        self._scorer.stream.reset()
        self._smoother.reset()


def predict(
    model: Model, recording: Recording, *, smoothing: Smoothing | None = None, progress: Progress = silent
) -> Decisions:
    """The decisions that live use would have given, with the recipe's smoothing unless another is named."""
    return smooth(model, recording, classify(model, recording, progress=progress), smoothing or model.recipe.smoothing)


def classify(model: Model, recording: Recording, *, progress: Progress = silent) -> Decisions:
    """Unsmoothed decisions. This is the slow half of `predict`; `smooth` is the quick one."""
    inputs = check_recording(model, recording)
    if model.recipe.whole_movement:
        return _classify_movements(model, recording, progress)
    scorer = _Scorer(model, inputs)
    parts = [resting(np.empty(0, np.int64), len(model.classes))]
    for start, stop in recording.segments():
        parts.append(scorer.push(recording.samples[start:stop], lambda at, step: progress(at / len(recording), step)))
        scorer.stream.reset()
    return join_decisions(parts)


def smooth(model: Model, recording: Recording, unsmoothed: Decisions, smoothing: Smoothing) -> Decisions:
    if model.recipe.whole_movement:
        smoothing = Smoothing(reject_below=smoothing.reject_below)
    edges = np.searchsorted(unsmoothed.sample, [segment.start for segment in recording.segments()[1:]])
    arrays = (unsmoothed.sample, unsmoothed.label, unsmoothed.confidence, unsmoothed.valid)
    segments = zip(*(np.split(array, edges) for array in arrays), strict=True)
    return join_decisions([Smoother(smoothing, model.step_ms).push(Decisions(*segment)) for segment in segments])


class _Scorer:
    def __init__(self, model: Model, inputs: Inputs) -> None:
        self._model = model
        self._inputs = inputs
        self.stream = SignalStream(model.extractor, model.extractor.step)

    def push(
        self, samples: np.ndarray, reached: Progress = silent, kept_rows: list[np.ndarray] | None = None
    ) -> Decisions:
        """`reached` is told sample numbers in place of fractions."""
        model, step, start = self._model, self._model.extractor.step, self.stream.position
        decisions = resting(window_ends(start, start + len(samples), step), len(model.classes))
        for ends, signal in self.stream.push(samples, self._inputs):
            reached(ends[0], "Predicting")
            first = (ends[0] - start) // step
            rows = model.extractor.rows(signal, step)
            _fill(decisions, slice(first, first + len(ends)), model, *model.classifier.decide(rows))
            if kept_rows is not None:
                kept_rows.append(rows)
        return decisions


def _fill(decisions: Decisions, rows: slice, model: Model, labels: np.ndarray, scores: np.ndarray) -> None:
    decisions.label[rows], decisions.valid[rows], decisions.confidence[rows] = labels, True, 0
    decisions.confidence[rows, model.classifier.labels] = softmax(scores)


def _classify_movements(model: Model, recording: Recording, progress: Progress) -> Decisions:
    """One decision on the last sample of each movement, from its windows' summed log-probabilities."""
    selection = Selection.matching(model.channels, recording, recording.movements)
    trials = sorted(selection.trials, key=lambda trial: trial.span.stop)
    if not trials:
        raise EmgStudioError(
            f"The recipe {model.recipe.name} decides once per whole movement, and {recording.title} does not say "
            "where its movements are. Use a session with cues or labels."
        )
    decisions = resting(np.array([trial.span.stop - 1 for trial in trials]), len(model.classes))
    for index, trial in enumerate(trials):
        progress(index / len(trials), "Predicting")
        rows = movement_rows(selection, model.extractor, trial, model.extractor.step)
        if len(rows):
            labels, scores = model.classifier.decide(rows)
            total = scores.sum(axis=0, keepdims=True)
            label = labels if len(rows) == 1 else model.classifier.labels[total.argmax(axis=1)]
            _fill(decisions, slice(index, index + 1), model, label, total)
    return decisions
