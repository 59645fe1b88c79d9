"""Trials from label columns, and label columns from trials."""

from collections import Counter
from itertools import pairwise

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

_Run = tuple[int, Span, int]  # Movement, samples, and repetition or 0.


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
    shown = _movement_runs(cues, cue_repetitions)
    if labels is None:
        return _numbered([Trial(movement, repetition, span) for movement, span, repetition in shown])
    made = _movement_runs(labels, label_repetitions)
    cue_of = _pair(shown, made)
    trials = []
    for index, (movement, span, repetition) in enumerate(made):
        _, cue, cue_repetition = shown[cue_of[index]] if index in cue_of else (movement, Span(span[0], span[0]), 0)
        trials.append(Trial(movement, repetition or cue_repetition, cue, span, "import"))
    for index in set(range(len(shown))) - set(cue_of.values()):
        movement, cue, repetition = shown[index]
        trials.append(Trial(movement, repetition, cue, Span(cue.start, cue.start), "import"))
    return _numbered(sorted(trials, key=lambda trial: (trial.cue, trial.span)))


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
            repetition[slice(*trial.cue)] = rerepetition[slice(*trial.span)] = trial.repetition
    after_gaps = np.array([segment.start for segment in recording.segments()[1:]], int)
    stimulus[after_gaps[stimulus[after_gaps] == REST]] = EXCLUDED
    repetition[after_gaps] = restimulus[after_gaps] = rerepetition[after_gaps] = EXCLUDED
    columns = {"stimulus": stimulus, "repetition": repetition, "restimulus": restimulus, "rerepetition": rerepetition}
    for column in columns.values():
        column[column == EXCLUDED] = INVALID
    return columns


def _movement_runs(labels: np.ndarray, repetitions: np.ndarray | None) -> list[_Run]:
    found = []
    for movement, span in runs(labels):
        if movement <= REST:
            continue
        if repetitions is None:
            found.append((movement, span, 0))
            continue
        # Repetitions can follow each other without rest. A sliver is only two columns slightly out of step.
        pieces = runs(repetitions[slice(*span)])
        pieces = [(n, piece) for n, piece in pieces if n > 0 and piece.length >= _LEAST_REPETITION_SAMPLES] or [
            max(pieces, key=lambda entry: entry[0])
        ]
        pieces = pieces[:1] + [after for before, after in pairwise(pieces) if after[0] != before[0]]
        edges = [span.start, *(span.start + piece.start for _, piece in pieces[1:]), span.stop]
        found += [(movement, Span(*pair), max(n, 0)) for (n, _), pair in zip(pieces, pairwise(edges), strict=True)]
    return found


def _pair(shown: list[_Run], made: list[_Run]) -> dict[int, int]:
    """For each movement, the cue of the same number that overlaps it most. No cue serves twice."""
    starts = np.array([span.start for _, span, _ in shown], int)
    stops = np.array([span.stop for _, span, _ in shown], int)
    overlaps = []
    for index, (movement, span, _) in enumerate(made):
        for cue in range(np.searchsorted(stops, span.start), np.searchsorted(starts, span.stop)):
            if shown[cue][0] == movement:
                overlaps.append((min(stops[cue], span.stop) - max(starts[cue], span.start), index, cue))
    cue_of: dict[int, int] = {}
    taken = set()
    for _, index, cue in sorted(overlaps, reverse=True):
        if index not in cue_of and cue not in taken:
            cue_of[index] = cue
            taken.add(cue)
    return cue_of


def _numbered(trials: list[Trial]) -> tuple[Trial, ...]:
    """Count the repetitions of each movement where the file does not."""
    latest: Counter[int] = Counter()
    numbered = []
    for trial in trials:
        repetition = trial.repetition or latest[trial.movement] + 1
        if trial.span.length:
            latest[trial.movement] = repetition
        numbered.append(Trial(trial.movement, repetition, trial.cue, trial.found, trial.found_by))
    return tuple(numbered)
