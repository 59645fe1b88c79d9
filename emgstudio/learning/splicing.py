"""Data augmentation by splicing: pieces of movements are joined without rest between them.

A protocol always puts rest before a movement, and real use does not. The rows end shortly after each join.
"""

import math
from collections.abc import Iterator

import numpy as np

from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Span, Trial
from emgstudio.dsp.windows import sample_count
from emgstudio.learning.examples import Examples, Selection, join_examples, labelled_examples, no_examples
from emgstudio.learning.extraction import Extractor

_PIECES_PER_MOVEMENT = 70  # Many joins with few rows each teach more than a few with many.
_LEAST_PIECES_PER_TRIAL = 5
_MOST_PIECES_PER_TRIAL = 15
_ROWS_PER_TRIAL = 30
_REACH_MS = 1100  # After a join, in which its rows end.
_FORCE_SPREAD = 0.2  # Of the logarithm of a piece's amplitude.


def spliced_examples(selection: Selection, extractor: Extractor, progress: Progress = silent) -> Examples:
    """Empty unless the recipe splices. Pieces are joined within a repetition, so a split by repetition holds."""
    if not extractor.recipe.splice or extractor.recipe.whole_movement:
        return no_examples(extractor)
    random = np.random.default_rng(0)
    repetitions = sorted({trial.repetition for trial in selection.trials})
    wanted = math.ceil(_PIECES_PER_MOVEMENT / max(1, len(repetitions)))
    pieces_per_trial = min(max(wanted, _LEAST_PIECES_PER_TRIAL), _MOST_PIECES_PER_TRIAL)
    rows_per_piece = round(_ROWS_PER_TRIAL / pieces_per_trial)
    step = sample_count(_REACH_MS / rows_per_piece, extractor.rate_hz)
    parts = [no_examples(extractor)]
    for done, repetition in enumerate(repetitions):
        progress(done / len(repetitions), "Joining movements")
        trials = [trial for trial in selection.trials if trial.repetition == repetition]
        middles = [(trial, _middle(selection, extractor, trial)) for trial in trials]
        before = extractor.no_history()
        for trial, piece in _shuffled_pieces(middles, pieces_per_trial, random):
            if len(before) >= extractor.span:
                early = piece[: rows_per_piece * step]
                first_start = 1 + random.integers(min(step, len(early)))
                rows = extractor.rows(np.concatenate([before, early])[first_start:], step)
                ends = np.full(len(rows), trial.span.stop - 1)
                parts.append(labelled_examples(rows, trial.movement, repetition, ends, spliced=True))
            before = np.concatenate([before, piece])[-extractor.span :]
    return join_examples(parts)


def _shuffled_pieces(
    middles: list[tuple[Trial, np.ndarray]], pieces_per_trial: int, random: np.random.Generator
) -> Iterator[tuple[Trial, np.ndarray]]:
    """Random pieces of the movements' middles, in random order, each of 40 to 100% and with a random gain."""
    for _ in range(pieces_per_trial):
        for index in random.permutation(len(middles)):
            trial, middle = middles[index]
            length = int(len(middle) * random.uniform(0.4, 1))
            if length:
                start = random.integers(len(middle) - length + 1)
                yield trial, middle[start : start + length] * np.exp(random.normal(0, _FORCE_SPREAD))


def _middle(selection: Selection, extractor: Extractor, trial: Trial) -> np.ndarray:
    """The longest unbroken part of a movement's middle two thirds, filtered."""
    margin = trial.span.length // 6
    stretches = selection.stretches(extractor, 1, Span(trial.span.start + margin, trial.span.stop - margin))
    signals = (signal[extractor.span - extractor.least_span :] for _, signal in stretches)
    return max(signals, key=len, default=np.empty((0, len(selection.columns))))
