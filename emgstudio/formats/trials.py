"""Trials from label columns, and label columns from trials."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emgstudio.core.recording import EXCLUDED, REST, Recording, Span, Trial, runs

LABEL_VARIABLES = {
    "label": "stimulus",
    "repetition": "repetition",
    "relabel": "restimulus",
    "rerepetition": "rerepetition",
}
# Not -1: loaders add up to 29 to each label but 0 when they join exercises, which would make a movement of it.
INVALID = -100
_LEAST_REPETITION_SAMPLES = 20


class _LabelRun(NamedTuple):
    """Consecutive samples of one movement and repetition."""

    movement: int
    span: Span
    repetition: int  # 0 if the file does not say.


def trials_from_columns(
    cues: np.ndarray,
    labels: np.ndarray | None = None,
    cue_repetitions: np.ndarray | None = None,
    label_repetitions: np.ndarray | None = None,
) -> tuple[Trial, ...]:
    """Trials that give back exactly these columns.

    In a file that was cut or spliced, a cue may have no movement and a movement no cue. Each is then a trial whose
    other span is empty.
    """
    cue_runs = _label_runs(cues, cue_repetitions)
    if labels is None:
        return _with_repetition_numbers([Trial(run.movement, run.repetition, run.span) for run in cue_runs])
    movement_runs = _label_runs(labels, label_repetitions)
    cue_of = _pair_with_cues(movement_runs, cue_runs)
    trials = []
    for index, run in enumerate(movement_runs):
        if index in cue_of:
            cue = cue_runs[cue_of[index]]
            trials.append(Trial(run.movement, run.repetition or cue.repetition, cue.span, run.span, "import"))
        else:
            trials.append(Trial(run.movement, run.repetition, _empty_at(run.span), run.span, "import"))
    paired_cues = set(cue_of.values())
    for index, cue in enumerate(cue_runs):
        if index not in paired_cues:
            trials.append(Trial(cue.movement, cue.repetition, cue.span, _empty_at(cue.span), "import"))
    return _with_repetition_numbers(sorted(trials, key=lambda trial: (trial.cue, trial.span)))


def spans_where(mask: np.ndarray) -> tuple[Span, ...]:
    return tuple(span for value, span in runs(mask) if value)


def label_columns(recording: Recording) -> dict[str, np.ndarray]:
    """NinaPro's four columns, with INVALID on whatever is neither rest nor a valid repetition.

    That is pauses, trials that were not accepted, and the first sample after a gap. `stimulus` alone goes on showing
    every cue that the subject saw.
    """
    stimulus = recording.cues()
    restimulus = recording.labels()
    repetition = np.minimum(stimulus, REST)
    rerepetition = np.minimum(restimulus, REST)
    for trial in sorted(recording.trials, key=lambda trial: trial.accepted):
        stimulus[slice(*trial.cue)] = trial.movement
        if trial.accepted:
            repetition[slice(*trial.cue)] = trial.repetition
            rerepetition[slice(*trial.span)] = trial.repetition
    after_gaps = np.array([segment.start for segment in recording.segments()[1:]], int)
    uncued_after_gaps = after_gaps[stimulus[after_gaps] == REST]
    stimulus[uncued_after_gaps] = EXCLUDED
    for column in (repetition, restimulus, rerepetition):
        column[after_gaps] = EXCLUDED
    columns = {"stimulus": stimulus, "repetition": repetition, "restimulus": restimulus, "rerepetition": rerepetition}
    for column in columns.values():
        column[column == EXCLUDED] = INVALID
    return columns


def _empty_at(span: Span) -> Span:
    return Span(span.start, span.start)


def _label_runs(labels: np.ndarray, repetitions: np.ndarray | None) -> list[_LabelRun]:
    label_runs = []
    for movement, span in runs(labels):
        if movement <= REST:
            continue
        if repetitions is None:
            label_runs.append(_LabelRun(movement, span, 0))
        else:
            label_runs += _split_by_repetition(movement, span, repetitions)
    return label_runs


def _split_by_repetition(movement: int, span: Span, repetitions: np.ndarray) -> list[_LabelRun]:
    """Repetitions can follow each other without rest. A very short one is only two columns slightly out of step."""
    pieces = runs(repetitions[slice(*span)])
    numbers: list[int] = []
    starts = []
    for number, piece in pieces:
        is_new = not numbers or number != numbers[-1]
        if is_new and number > 0 and piece.length >= _LEAST_REPETITION_SAMPLES:
            numbers.append(number)
            starts.append(span.start + piece.start)
    if not numbers:
        highest = max(number for number, _ in pieces)
        return [_LabelRun(movement, span, max(highest, 0))]
    edges = [span.start, *starts[1:], span.stop]
    return [_LabelRun(movement, Span(*pair), number) for number, pair in zip(numbers, pairwise(edges), strict=True)]


def _pair_with_cues(movement_runs: list[_LabelRun], cue_runs: list[_LabelRun]) -> dict[int, int]:
    """For each movement's index, that of the cue of the same number that overlaps it most. No cue serves twice."""
    starts = np.array([run.span.start for run in cue_runs], int)
    stops = np.array([run.span.stop for run in cue_runs], int)
    overlaps = []
    for index, (movement, span, _) in enumerate(movement_runs):
        for cue in range(np.searchsorted(stops, span.start), np.searchsorted(starts, span.stop)):
            if cue_runs[cue].movement == movement:
                overlap = min(stops[cue], span.stop) - max(starts[cue], span.start)
                overlaps.append((overlap, index, cue))
    cue_of: dict[int, int] = {}
    taken = set()
    for _, index, cue in sorted(overlaps, reverse=True):
        if index not in cue_of and cue not in taken:
            cue_of[index] = cue
            taken.add(cue)
    return cue_of


def _with_repetition_numbers(trials: list[Trial]) -> tuple[Trial, ...]:
    """Count the repetitions of each movement where the file does not."""
    latest: Counter[int] = Counter()
    numbered = []
    for trial in trials:
        repetition = trial.repetition or latest[trial.movement] + 1
        if trial.span.length:
            latest[trial.movement] = repetition
        numbered.append(Trial(trial.movement, repetition, trial.cue, trial.found, trial.found_by))
    return tuple(numbered)
