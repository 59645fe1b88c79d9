"""Means and intervals over many of a study's cells."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emgstudio.core.wording import counted
from emgstudio.learning import metrics
from emgstudio.studies.levels import NOTABLE_DB, drift_db
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.statistics import Estimate, icc, mean_estimate, metric_function

_SUBJECTS_FOR_AN_INTERVAL = 3

Occasion = tuple[int, ...]  # A day, or a day and a session.


class DayDrop(NamedTuple):
    """The score of a day's first model in the first session and in the last, and the difference."""

    first: float
    last: float
    drop: Estimate


class LagScore(NamedTuple):
    """The mean score at one interval after training, such as "+1 day"."""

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
    """The mean score without and with a remedy, such as recalibrating."""

    name: str
    before: float
    after: float
    gain: Estimate
    sessions: int


def interval_unit(study: Study) -> str:
    """What counts as one independent observation, in the plural."""
    return "subjects" if len(study.subjects) >= _SUBJECTS_FOR_AN_INTERVAL else "days"


def pooled(study: Study, values: Mapping[StudyCell, float]) -> Estimate:
    """The mean of a value of each cell, with Student's interval.

    Cells share sessions and models, and so are not independent. They are first averaged within each subject or, if
    there are few subjects, within each test day.
    """
    by_subject = interval_unit(study) == "subjects"
    groups = defaultdict(list)
    for cell, value in values.items():
        group = (cell.test.subject,) if by_subject else (cell.test.subject, cell.test.day)
        groups[group].append(value)
    return mean_estimate([float(np.mean(group_values)) for group_values in groups.values()])


def pooled_score(study: Study, view: ScoreView, cells: Iterable[StudyCell]) -> Estimate:
    """`pooled` for the cells' scores."""
    return pooled(study, {cell: view.value(cell) for cell in cells}).within(0, 1)


def pooled_change(study: Study, changes: Mapping[StudyCell, float]) -> Estimate:
    """`pooled` for a difference of two shares, which cannot pass 100 points however wide Student's interval is."""
    return pooled(study, changes).within(-1, 1)


def rest_figures(study: Study, cells: Sequence[StudyCell], window_ms: float) -> RestFigures:
    """With smoothing of length `window_ms`."""

    def mean(figure: str) -> float:
        values = {cell: float(getattr(cell.scores[window_ms], figure)) for cell in cells}
        known = {cell: value for cell, value in values.items() if np.isfinite(value)}
        return pooled(study, known).value if known else np.nan

    return RestFigures(mean("release_delay_ms"), mean("false_starts_per_minute"), mean("rest_recall"))


def day_cells(study: Study, view: ScoreView) -> dict[str, list[StudyCell]]:
    """The paper's three groups, all with the model of the day's first session. Days of one session have no last."""
    days = study.days(view.method)
    groups = {
        "All sessions": study.within_day_cells(view.method),
        "First of the day": [day[0] for day in days],
        "Last of the day": [day[-1] for day in days if len(day) > 1],
    }
    return {name: cells for name, cells in groups.items() if cells}


def within_day_drop(study: Study, view: ScoreView) -> DayDrop | None:
    """From a day's first session to its last, with the first one's model. None if no day has two sessions."""
    days = [day for day in study.days(view.method) if len(day) > 1]
    if not days:
        return None
    first = pooled_score(study, view, [day[0] for day in days])
    last = pooled_score(study, view, [day[-1] for day in days])
    drops = {day[-1]: view.value(day[0]) - view.value(day[-1]) for day in days}
    return DayDrop(first.value, last.value, pooled_change(study, drops))


def later_days(study: Study, view: ScoreView) -> Estimate | None:
    """The score on days after that of training. None if no model is tested on one."""
    cells = [cell for cell in study.single_session_cells(view.method) if cell.test.day > cell.train.day]
    return pooled_score(study, view, cells) if cells else None


def smoothing_gain(study: Study, view: ScoreView) -> Estimate:
    on = view._replace(smoothed=True)
    off = view._replace(smoothed=False)
    gains = {cell: on.value(cell) - off.value(cell) for cell in study.within_day_cells(view.method)}
    return pooled_change(study, gains)


def smoothing_sweep(study: Study, view: ScoreView) -> list[SweepPoint]:
    """A point for each length of smoothing. The added delay is how much later the median trial is first recognised."""
    cells = study.within_day_cells(view.method)
    metric = metric_function(view.metric)
    unsmoothed_ms = np.concatenate([cell.scores[0].onset_delays_ms for cell in cells])
    points = []
    for window_ms in view.method.sweep_ms:
        smoothed_ms = np.concatenate([cell.scores[window_ms].onset_delays_ms for cell in cells])
        in_both = np.isfinite(unsmoothed_ms + smoothed_ms)
        added_ms = smoothed_ms[in_both] - unsmoothed_ms[in_both]
        scores = {cell: metric(cell.scores[window_ms].confusion) for cell in cells}
        error_rates = {cell: float(cell.scores[window_ms].movement_error_rate) for cell in cells}
        point = SweepPoint(
            window_ms,
            score=pooled(study, scores).value,
            added_delay_ms=float(np.median(added_ms)) if len(added_ms) else np.nan,
            movement_error_rate=pooled(study, error_rates).value,
            rest=rest_figures(study, cells, window_ms),
        )
        points.append(point)
    return points


def by_lag(study: Study, view: ScoreView) -> list[LagScore]:
    """The cells that test on their training session or a later one, grouped by how much later it is."""
    groups = defaultdict(list)
    for cell in study.single_session_cells(view.method):
        if cell.test < cell.train:
            continue
        days = cell.test.day - cell.train.day
        sessions = cell.test.session - cell.train.session if days == 0 else 0
        groups[days, sessions].append(cell)
    return [
        LagScore(_lag_name(days, sessions), pooled_score(study, view, cells), cells)
        for (days, sessions), cells in sorted(groups.items())
    ]


def _lag_name(days: int, sessions: int) -> str:
    if days:
        return f"+{counted(days, 'day')}"
    return f"+{counted(sessions, 'session')}" if sessions else "Same session"


def lag_places(study: Study, lags: Sequence[LagScore]) -> tuple[list[np.ndarray], bool]:
    """The x positions of each lag's cells in a chart, and whether those are hours.

    Hours need every session to have a time, and the times to agree with the sessions' order. Otherwise the cells of
    the n-th lag are spread a little around n.
    """
    hours = []
    for lag in lags:
        hours.append(np.array([study.elapsed_h(cell) for cell in lag.cells]))
    same_session, *later = hours
    if later and np.isfinite(same_session).all() and (np.concatenate(later) > 0).all():
        return hours, True
    spreads = [np.linspace(-0.15, 0.15, len(lag.cells) + 2)[1:-1] for lag in lags]
    return [place + spread for place, spread in enumerate(spreads)], False


def remedies(study: Study, view: ScoreView) -> list[RemedyGain]:
    """What recalibrating and training on all earlier sessions gained, on the same test repetitions as without."""
    pairs = study.pairs(view.method)
    _, *remedy_kinds = study.cells_by_kind(view.method).items()
    gains = []
    for name, cells in remedy_kinds:
        before = {}
        for cell in cells:
            if baseline := _baseline_cell(pairs, cell):
                before[cell] = view.value(baseline)
        if not before:
            continue
        after = {cell: view.value(cell) for cell in before}
        gain = pooled_change(study, {cell: after[cell] - before[cell] for cell in before})
        gains.append(RemedyGain(name, pooled(study, before).value, pooled(study, after).value, gain, len(before)))
    return gains


def _baseline_cell(pairs: dict[tuple[SessionSlot, SessionSlot], StudyCell], cell: StudyCell) -> StudyCell | None:
    """The same test session with the plain model of `cell.train`.

    The paper's design trains only each day's first session, so there it is the latest such model.
    """
    earlier = [train for train, test in pairs if test == cell.test and train <= cell.train]
    return pairs[max(earlier), cell.test] if earlier else None


def ranked_movements(study: Study, view: ScoreView, cells: Sequence[StudyCell]) -> list[tuple[str, np.ndarray]]:
    """Each class's name with its recall in those of `cells` where it occurred, best first."""
    recalls = np.array([metrics.recalls(cell.score(view.smoothed).confusion) for cell in cells])
    occurring = []
    for name, class_recalls in zip(study.class_names, recalls.T, strict=True):
        known = class_recalls[np.isfinite(class_recalls)]
        if len(known):
            occurring.append((name, known))
    return sorted(occurring, key=lambda entry: entry[1].mean(), reverse=True)


def reliability(study: Study, view: ScoreView) -> dict[str, tuple[Estimate, int]]:
    """Test-retest ICCs by what is measured, each with the number of occasions that every subject has."""
    own_scores: dict[str, dict[Occasion, float]] = {subject: {} for subject in study.subjects}
    for cell in study.single_session_cells(view.method):
        if cell.train == cell.test:
            own_scores[cell.test.subject][cell.test.day, cell.test.session] = view.value(cell)
    last_scores: dict[str, dict[Occasion, float]] = {subject: {} for subject in study.subjects}
    for day in study.days(view.method):
        if len(day) > 1:
            last = day[-1]
            last_scores[last.test.subject][(last.test.day,)] = view.value(last)
    results = {}
    for name, scores in (("a session's own score", own_scores), ("the score at the end of the day", last_scores)):
        table = _subjects_by_occasions(list(scores.values()))
        estimate = icc(table)
        if estimate is not None:
            results[name] = estimate, table.shape[1]
    return results


def _subjects_by_occasions(scores_of_subjects: list[dict[Occasion, float]]) -> np.ndarray:
    """A row for each subject, and a column for each occasion that all of them have."""
    occasions = sorted(set.intersection(*map(set, scores_of_subjects)))
    rows = []
    for scores in scores_of_subjects:
        rows.append([scores[occasion] for occasion in occasions])
    return np.array(rows)


def drift_table(study: Study, reference: SessionSlot) -> np.ndarray:
    """Channels x the sessions of the reference's subject, in dB."""
    before = study.sessions[reference].levels
    return np.column_stack([drift_db(before, study.sessions[slot].levels) for slot in study.slots(reference.subject)])


def drift_scale_db(table: np.ndarray) -> float:
    """The top of a colour scale on which slight changes stay pale."""
    return max(2 * NOTABLE_DB, float(np.nan_to_num(table).max()))
