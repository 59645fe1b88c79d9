"""The largest set of movements that a subject can tell apart, by backward elimination and a second chance for each."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import REST, Recording
from emgstudio.learning import metrics
from emgstudio.learning.examples import Examples
from emgstudio.learning.model import Model

LEAST_RECALL = 0.85
"""Of a movement's windows, among those that are not taken for rest."""

_WINDOWS_PER_MOVEMENT = 120
_MOST_FOLDS = 3
_DROPPED_PER_ROUND = 0.1  # Of the movements that are left, and at least one.


def without_movements(recording: Recording, movement_ids: Collection[str]) -> Recording:
    """A copy with these movements' trials rejected: neither learnt nor taken for rest. Numbers stay as they are."""
    trials = [
        replace(trial, status="rejected") if recording.movement(trial.movement).id in movement_ids else trial
        for trial in recording.trials
    ]
    return replace(recording, trials=tuple(trials))


def separable_movements(model: Model, progress: Progress = silent) -> list[int]:
    """The numbers of the movements to keep, judged on the model's training windows, cross-validated by repetition."""
    examples = model.examples.take(~model.examples.spliced).thinned(_WINDOWS_PER_MOVEMENT)
    everything = sorted(set(examples.labels.tolist()) - {REST})
    kept = list(everything)
    dropped: list[int] = []
    while len(kept) > 1:
        progress(0.7 * len(dropped) / len(everything), f"Trying {len(kept)} movements")
        recalls = _recalls(model, examples, kept)
        failing = sorted((number for number in kept if recalls[number] < LEAST_RECALL), key=recalls.__getitem__)
        if not failing:
            break
        drop_count = max(1, int(_DROPPED_PER_ROUND * len(kept)))
        for number in failing[:drop_count]:
            kept.remove(number)
            dropped.append(number)
    # What a movement was confused with may have gone after it.
    for tried, number in enumerate(reversed(dropped)):
        progress(0.7 + 0.3 * tried / len(dropped), "Trying the others again")
        if min(_recalls(model, examples, [*kept, number]).values()) >= LEAST_RECALL:
            kept.append(number)
    return sorted(kept)


def _recalls(model: Model, examples: Examples, movements: list[int]) -> dict[int, float]:
    """Each movement's cross-validated recall, among those of its windows that are not taken for rest.

    A movement's edges are taken for rest whatever the set. If half of its windows or more are, its recall is 0.
    """
    examples = examples.take(np.isin(examples.labels, [REST, *movements]))
    repetitions = np.unique(examples.repetitions)
    decided = np.full(len(examples), REST)
    fold_count = min(_MOST_FOLDS, len(repetitions))
    for fold in range(fold_count):
        is_tested = np.isin(examples.repetitions, repetitions[fold::fold_count])
        training = examples.take(~is_tested)
        if len(np.unique(training.labels)) > 1:
            decided[is_tested] = model.refit(training.rows, training.labels).decide(examples.rows[is_tested])[0]
    counts = metrics.confusion_matrix(examples.labels, decided, len(model.classes))
    recalls = {}
    for number in movements:
        not_rest = counts[number].sum() - counts[number, REST]
        recalls[number] = counts[number, number] / not_rest if not_rest > counts[number, REST] else 0.0
    return recalls
