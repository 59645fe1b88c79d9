"""The numbers behind the charts that both the report and the window draw."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emgstudio.core.recording import EXCLUDED
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell, StudySession
from emgstudio.studies.statistics import Estimate, mean_estimate


def day_bars(study: Study, view: ScoreView) -> dict[tuple[int, int], Estimate]:
    """The score of each day's first model, by test day and session."""
    grouped = defaultdict(list)
    for cell in study.within_day_cells(view.method):
        grouped[cell.test.day, cell.test.session].append(cell)
    return {day_and_session: mean_over_subjects(view, cells) for day_and_session, cells in sorted(grouped.items())}


def mean_over_subjects(view: ScoreView, cells: Sequence[StudyCell]) -> Estimate:
    """Of one cell for each subject. One subject's interval is over repetitions, and that of several over subjects."""
    if len(cells) == 1:
        return view.estimate(cells[0])
    return mean_estimate([view.value(cell) for cell in cells]).within(0, 1)


class PairTable(NamedTuple):
    """Cells by training and test session. An entry has one cell for each subject who has both sessions."""

    trains: list[str]
    tests: list[str]
    cells: dict[tuple[int, int], list[StudyCell]]  # By row and column.

    def means(self, view: ScoreView) -> np.ndarray:
        """NaN where there is no cell."""
        table = np.full((len(self.trains), len(self.tests)), np.nan)
        for place, cells in self.cells.items():
            table[place] = np.mean([view.value(cell) for cell in cells])
        return table


def pair_table(cells: Sequence[StudyCell]) -> PairTable:
    places = [(cell.train._replace(subject=""), cell.test._replace(subject="")) for cell in cells]
    trains = sorted({train for train, _ in places})
    tests = sorted({test for _, test in places})
    grouped: dict[tuple[int, int], list[StudyCell]] = {}
    for cell, (train, test) in zip(cells, places, strict=True):
        grouped.setdefault((trains.index(train), tests.index(test)), []).append(cell)
    return PairTable([slot.short for slot in trains], [slot.short for slot in tests], grouped)


def error_bars(estimates: Sequence[Estimate]) -> np.ndarray:
    """How far each interval reaches below and above its value, in points; 0 where there is none."""
    values, lows, highs = np.transpose(estimates)
    return 100 * np.nan_to_num([values - lows, highs - values]).clip(min=0)


def row_shares(confusion: np.ndarray) -> np.ndarray:
    """Each count as a share of its true movement; NaN if that did not occur."""
    totals = confusion.sum(axis=1, keepdims=True)
    return confusion / np.where(totals > 0, totals, np.nan)


def label_steps(session: StudySession, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and labels of a stepped line through the test repetitions, joined end to end.

    `labels` are as `scoring.run_length_encode` makes them.
    """
    true_starts, _ = session.truth
    given_starts, _ = labels
    starts = np.union1d(true_starts, given_starts)
    lengths = np.diff(starts, append=session.sample_count)
    truth = _labels_at(session.truth, starts)
    given = _labels_at(labels, starts)
    tested = truth != EXCLUDED
    edges_s = np.r_[0, np.cumsum(lengths[tested])] / session.rate_hz
    return edges_s.repeat(2)[1:-1], given[tested].repeat(2)


def _labels_at(encoded: np.ndarray, samples: np.ndarray) -> np.ndarray:
    starts, labels = encoded
    return labels[np.searchsorted(starts, samples, side="right") - 1]
