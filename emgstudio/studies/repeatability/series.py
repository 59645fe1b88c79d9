"""The numbers behind the charts that both the report and the window draw."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from emgstudio.core.recording import EXCLUDED
from emgstudio.studies.repeatability.results import Study, StudySession, View
from emgstudio.studies.repeatability.sessions import Slot
from emgstudio.studies.statistics import Estimate, mean_estimate


def day_bars(study: Study, view: View, subjects: Sequence[str]) -> dict[tuple[int, int], Estimate]:
    """By day and session. One subject's interval is over repetitions, and that of several over subjects."""
    cells = defaultdict(list)
    for day in study.days(view.method):
        for cell in day:
            if cell.test.subject in subjects:
                cells[cell.test.day, cell.test.session].append(cell)
    return {
        place: view.estimate(own[0]) if len(own) == 1 else mean_estimate(list(map(view.value, own))).within(0, 1)
        for place, own in sorted(cells.items())
    }


def matrix(study: Study, view: View, subjects: Sequence[str]) -> tuple[list[Slot], list[Slot], np.ndarray]:
    """Training and test slots without their subject, and each cell's mean over `subjects`; NaN where there is none."""
    values = defaultdict(list)
    for cell in study.select(view.method):
        if cell.test.subject in subjects:
            values[cell.train._replace(subject=""), cell.test._replace(subject="")].append(view.value(cell))
    trains, tests = (sorted({pair[side] for pair in values}) for side in (0, 1))
    table = np.array([[np.mean(values.get((train, test), np.nan)) for test in tests] for train in trains])
    return trains, tests, table


def row_shares(confusion: np.ndarray) -> np.ndarray:
    """Each count as a share of its true movement; NaN if that did not occur."""
    totals = confusion.sum(axis=1, keepdims=True)
    return confusion / np.where(totals > 0, totals, np.nan)


def label_steps(session: StudySession, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and labels of a stepped line through the test repetitions, joined end to end.

    `labels` are as `scoring.changes` makes them.
    """
    starts = np.union1d(session.truth[0], labels[0])
    lengths = np.diff(starts, append=session.sample_count)
    truth, given = (own[1][np.searchsorted(own[0], starts, side="right") - 1] for own in (session.truth, labels))
    tested = truth != EXCLUDED
    edges_s = np.r_[0, np.cumsum(lengths[tested])] / session.rate_hz
    return edges_s.repeat(2)[1:-1], given[tested].repeat(2)
