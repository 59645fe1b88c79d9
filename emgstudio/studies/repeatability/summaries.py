"""Figures that sum up many cells."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from emgstudio.core.wording import counted
from emgstudio.learning import metrics
from emgstudio.studies.repeatability.drift import NOTABLE_DB, drift_db
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.statistics import Estimate, icc, mean_estimate, metric_function

_SUBJECTS_FOR_AN_INTERVAL = 3


class DayDrop(NamedTuple):
    first: float
    last: float
    drop: Estimate


class LagScore(NamedTuple):
    name: str
    estimate: Estimate
    cells: list[StudyCell]


class RestFigures(NamedTuple):
    """How well a model stops and stays still. Each is a mean over cells, and NaN if none has it."""

    release_delay_ms: float
    false_starts_per_minute: float
    rest_recall: float


class SweepPoint(NamedTuple):
    window_ms: float
    score: float
    added_delay_ms: float  # NaN if no movement was recognised both with and without smoothing.
    movement_error_rate: float
    rest: RestFigures


class RemedyGain(NamedTuple):
    name: str
    before: float
    after: float
    gain: Estimate
    sessions: int


def interval_unit(study: Study) -> str:
    return "subjects" if len(study.subjects) >= _SUBJECTS_FOR_AN_INTERVAL else "days"


def pooled(study: Study, cells: Iterable[StudyCell], value: Callable[[StudyCell], float]) -> Estimate:
    """The mean and its interval. Cells share sessions and models, so each subject or test day counts once."""
    groups = defaultdict(list)
    by_subject = interval_unit(study) == "subjects"
    for cell in cells:
        groups[cell.test.subject, 0 if by_subject else cell.test.day].append(value(cell))
    return mean_estimate([float(np.mean(values)) for values in groups.values()])


def pooled_change(study: Study, cells: Iterable[StudyCell], value: Callable[[StudyCell], float]) -> Estimate:
    """`pooled` for a difference of two shares, which cannot pass 100 points however wide Student's interval is."""
    return pooled(study, cells, value).within(-1, 1)


def rest_figures(study: Study, cells: Sequence[StudyCell], window_ms: float) -> RestFigures:
    """With smoothing of that length."""

    def mean(figure: str) -> float:
        values = {cell: float(getattr(cell.scores[window_ms], figure)) for cell in cells}
        known = [cell for cell in cells if np.isfinite(values[cell])]
        return pooled(study, known, values.__getitem__).value if known else np.nan

    return RestFigures(*map(mean, RestFigures._fields))


def day_cells(study: Study, view: ScoreView) -> dict[str, list[StudyCell]]:
    """The paper's three groups, all with the model of the day's first session. Days of one session have no last."""
    days = study.days(view.method)
    groups = {
        "All sessions": [cell for day in days for cell in day],
        "First of the day": [day[0] for day in days],
        "Last of the day": [day[-1] for day in days if len(day) > 1],
    }
    return {name: cells for name, cells in groups.items() if cells}


def within_day_drop(study: Study, view: ScoreView) -> DayDrop | None:
    """From a day's first session to its last, with the first one's model. None if no day has two sessions."""
    firsts = {day[-1]: view.value(day[0]) for day in study.days(view.method) if len(day) > 1}
    if not firsts:
        return None
    drop = pooled_change(study, firsts, lambda cell: firsts[cell] - view.value(cell))
    return DayDrop(pooled(study, firsts, firsts.__getitem__).value, pooled(study, firsts, view.value).value, drop)


def later_days(study: Study, view: ScoreView) -> Estimate | None:
    cells = [cell for cell in study.single_session_cells(view.method) if cell.test.day > cell.train.day]
    return pooled(study, cells, view.value).within(0, 1) if cells else None


def smoothing_gain(study: Study, view: ScoreView) -> Estimate:
    on = view._replace(smoothed=True)
    off = view._replace(smoothed=False)
    return pooled_change(study, day_cells(study, view)["All sessions"], lambda cell: on.value(cell) - off.value(cell))


def smoothing_sweep(study: Study, view: ScoreView) -> list[SweepPoint]:
    """Over the cells of `Study.days`. The added delay is how much later the median trial is first recognised."""
    cells = day_cells(study, view)["All sessions"]
    score = metric_function(view.metric)

    def point(window_ms: float) -> SweepPoint:
        before = np.concatenate([cell.scores[0].onset_delays_ms for cell in cells])
        after = np.concatenate([cell.scores[window_ms].onset_delays_ms for cell in cells])
        both = np.isfinite(before + after)
        return SweepPoint(
            window_ms,
            pooled(study, cells, lambda cell: score(cell.scores[window_ms].confusion)).value,
            float(np.median(after[both] - before[both])) if both.any() else np.nan,
            pooled(study, cells, lambda cell: float(cell.scores[window_ms].movement_error_rate)).value,
            rest_figures(study, cells, window_ms),
        )

    return [point(window_ms) for window_ms in view.method.sweep_ms]


def by_lag(study: Study, view: ScoreView) -> list[LagScore]:
    """Cells that test at or after their training session, by how long after."""
    groups = defaultdict(list)
    for cell in study.single_session_cells(view.method):
        if cell.test >= cell.train:
            days = cell.test.day - cell.train.day
            groups[days, 0 if days else cell.test.session - cell.train.session].append(cell)
    return [
        LagScore(_lag_name(*lag), pooled(study, cells, view.value).within(0, 1), cells)
        for lag, cells in sorted(groups.items())
    ]


def _lag_name(days: int, sessions: int) -> str:
    if days:
        return f"+{counted(days, 'day')}"
    return f"+{counted(sessions, 'session')}" if sessions else "Same session"


def lag_places(study: Study, lags: Sequence[LagScore]) -> tuple[list[np.ndarray], bool]:
    """Where each lag's cells lie on a time axis, and whether that is in hours. Else each lag has a place of its own.

    Hours need every session to have a time, and the times to agree with the sessions' order.
    """
    hours = [np.array([study.elapsed_h(cell) for cell in lag.cells]) for lag in lags]
    if len(lags) > 1 and all((own > 0).all() for own in hours[1:]) and np.isfinite(hours[0]).all():
        return hours, True
    spreads = [np.linspace(-0.15, 0.15, len(lag.cells) + 2)[1:-1] for lag in lags]
    return [place + spread for place, spread in enumerate(spreads)], False


def remedies(study: Study, view: ScoreView) -> list[RemedyGain]:
    """What the design's further options gained, each against the same test repetitions without it."""
    pairs = study.pairs(view.method)
    found = []
    for name, cells in list(study.cells_by_kind(view.method).items())[1:]:
        # The paper's design has no model of the latest session, so its stand-in is that of the day's first.
        bases = {cell: _base(pairs, cell) for cell in cells}
        before = {cell: view.value(base) for cell, base in bases.items() if base}
        if before:
            gains = {cell: view.value(cell) - value for cell, value in before.items()}
            without = pooled(study, before, before.__getitem__).value
            with_it = pooled(study, before, view.value).value
            found.append(RemedyGain(name, without, with_it, pooled_change(study, gains, gains.__getitem__), len(gains)))
    return found


def _base(pairs: dict[tuple[SessionSlot, SessionSlot], StudyCell], cell: StudyCell) -> StudyCell | None:
    earlier = [train for train, test in pairs if test == cell.test and train <= cell.train]
    return pairs[max(earlier), cell.test] if earlier else None


def ranked_movements(study: Study, view: ScoreView, cells: Sequence[StudyCell]) -> list[tuple[str, np.ndarray]]:
    """Each class's name with its recall in those of `cells` where it occurred, best first."""
    recalls = np.array([metrics.recalls(cell.score(view.smoothed).confusion) for cell in cells])
    found = [(name, own[np.isfinite(own)]) for name, own in zip(study.class_names, recalls.T, strict=True)]
    return sorted(((name, own) for name, own in found if len(own)), key=lambda entry: -entry[1].mean())


def reliability(study: Study, view: ScoreView) -> dict[str, tuple[Estimate, int]]:
    """Test-retest ICCs, each with the number of occasions that every subject has."""
    days = study.days(view.method)
    own = [cell for cell in study.single_session_cells(view.method) if cell.train == cell.test]
    measures: dict[str, dict[tuple[str, tuple[int, ...]], StudyCell]] = {
        "a session's own score": {(c.test.subject, c.test[1:]): c for c in own},
        "the score at the end of the day": {(d[-1].test.subject, d[-1].test[1:2]): d[-1] for d in days if len(d) > 1},
    }
    found = {}
    for name, cells in measures.items():
        occasions = sorted({when for _, when in cells if all((subject, when) in cells for subject in study.subjects)})
        table = np.array([[view.value(cells[subject, when]) for when in occasions] for subject in study.subjects])
        if (estimate := icc(table)) is not None:
            found[name] = estimate, len(occasions)
    return found


def drift_table(study: Study, reference: SessionSlot) -> np.ndarray:
    """Channels x the sessions of the reference's subject, in dB."""
    before = study.sessions[reference].levels
    return np.column_stack([drift_db(before, study.sessions[slot].levels) for slot in study.slots(reference.subject)])


def drift_scale_db(table: np.ndarray) -> float:
    """The top of a colour scale on which slight changes stay pale."""
    return max(2 * NOTABLE_DB, float(np.nan_to_num(table).max()))
