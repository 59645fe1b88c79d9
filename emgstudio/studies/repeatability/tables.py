"""A study's tables: for reading, and for other software."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from emgstudio.core.placement import PlacementMatch
from emgstudio.studies.repeatability import summaries
from emgstudio.studies.repeatability.conditions import electrodes_replaced
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import (
    NO_VALUE,
    TextTable,
    bounds_text,
    number_text,
    numbers_text,
    percent_text,
    signed_points_text,
)

_REST_HEADINGS = ("Release, ms", "False starts a minute", "Recall of rest %")


def extremes_table(study: Study, views: Sequence[ScoreView]) -> TextTable:
    """The paper's best, worst and mean, with the model of each day's first session."""
    rows = []
    for view in views:
        for group, cells in summaries.day_cells(study, view).items():
            values = [view.value(cell) for cell in cells]
            best = percent_text(max(values))
            worst = percent_text(min(values))
            mean = summaries.pooled_score(study, view, cells)
            rows.append([view.name, group, best, worst, percent_text(mean.value), bounds_text(mean)])
    return TextTable(["Recipe", "Tested on", "Best %", "Worst %", "Mean %", "95% interval"], rows)


def day_table(study: Study, metric: str) -> TextTable:
    """A row for each session, with the score of that day's first model in each view."""
    views = study.views(metric)
    rows = [[cell.test.subject, cell.train.short, cell.test.short] for cell in study.within_day_cells(views[0].method)]
    for view in views:
        for row, cell in zip(rows, study.within_day_cells(view.method), strict=True):
            row.append(percent_text(view.value(cell)))
    return TextTable(["Subject", "Trained on", "Tested on", *(f"{view.name} %" for view in views)], rows)


def lag_table(study: Study, view: ScoreView) -> TextTable:
    rows = [
        [
            lag.name,
            percent_text(lag.estimate.value),
            bounds_text(lag.estimate),
            *_rest_cells(summaries.rest_figures(study, lag.cells, view.window_ms)),
            str(len(lag.cells)),
        ]
        for lag in summaries.by_lag(study, view)
    ]
    return TextTable(["Tested", "Mean %", "95% interval", *_REST_HEADINGS, "Cells"], rows)


def sweep_table(study: Study, view: ScoreView) -> TextTable:
    rows = [
        [
            f"{point.window_ms:g} ms" if point.window_ms else "none",
            percent_text(point.score),
            number_text(point.added_delay_ms),
            number_text(point.movement_error_rate, 2),
            *_rest_cells(point.rest),
        ]
        for point in summaries.smoothing_sweep(study, view)
    ]
    headings = ["Smoothing", f"{METRICS[view.metric]} %", "Added delay, ms", "Movement error rate", *_REST_HEADINGS]
    return TextTable(headings, rows)


def _rest_cells(rest: summaries.RestFigures) -> list[str]:
    return [
        number_text(rest.release_delay_ms),
        number_text(rest.false_starts_per_minute, 1),
        percent_text(rest.rest_recall),
    ]


def remedy_table(study: Study, view: ScoreView) -> TextTable:
    rows = [
        [
            remedy.name,
            percent_text(remedy.before),
            percent_text(remedy.after),
            signed_points_text(remedy.gain.value),
            bounds_text(remedy.gain),
            str(remedy.sessions),
        ]
        for remedy in summaries.remedies(study, view)
    ]
    return TextTable(["Remedy", "Without %", "With %", "Gain, points", "95% interval", "Sessions"], rows)


def session_table(study: Study) -> TextTable:
    rows = [
        [
            f"{slot} (simulated)" if session.simulated else str(slot),
            f"{session.started:%Y-%m-%d %H:%M}" if session.started else NO_VALUE,
            *map(numbers_text, session.split),
            session.digest[:8],
        ]
        for slot, session in study.sessions.items()
    ]
    return TextTable(["Session", "Started", "Training", "Validation", "Test", "Digest"], rows)


def result_rows(study: Study) -> Iterator[dict[str, Any]]:
    """The rows of results.csv."""
    for cell in study.cells:
        trained = study.sessions[cell.train]
        tested = study.sessions[cell.test]
        for smoothed in (False, True):
            row = _identifying_columns(cell, smoothed)
            for metric in ("accuracy", "balanced_accuracy"):
                value, low, high = ScoreView(cell.method, smoothed, metric).estimate(cell)
                row |= {metric: value, f"{metric}_low": low, f"{metric}_high": high}
            score = cell.score(smoothed)
            yield row | {
                "movement_error_rate": float(score.movement_error_rate),
                "onset_delay_ms": float(np.median(score.onset_delays_ms)),
                "elapsed_h": study.elapsed_h(cell),
                "train_repetitions": " ".join(map(str, trained.split.training)),
                "test_repetitions": " ".join(map(str, tested.split.test)),
                "offline_only": cell.method.recipe.offline_only,
                "simulated": trained.simulated or tested.simulated,
                "release_delay_ms": float(score.release_delay_ms),
                "false_starts_per_minute": float(score.false_starts_per_minute),
                "rest_recall": score.rest_recall,
                **_condition_columns(study, cell),
            }


def confusion_rows(study: Study) -> Iterator[dict[str, Any]]:
    """The rows of confusions.csv: every count of every cell that is not 0."""
    for cell in study.cells:
        for smoothed in (False, True):
            identity = _identifying_columns(cell, smoothed)
            counts = cell.score(smoothed).confusion
            for true, decided in np.argwhere(counts):
                names = {"true": study.class_names[true], "decided": study.class_names[decided]}
                yield identity | names | {"samples": int(counts[true, decided])}


def _condition_columns(study: Study, cell: StudyCell) -> dict[str, Any]:
    info = study.sessions[cell.test].info
    check = info.placement
    return {
        "electrodes_replaced": electrodes_replaced(study, cell.train, cell.test),
        "test_posture": info.posture,
        "test_fatigue": info.fatigue,
        "placement": check.verdict if check else "",
        "placement_reference": check.reference_title if check else "",
        "placement_turned_places": _largest_turn(check) if check else None,
    }


def _largest_turn(check: PlacementMatch) -> float | None:
    """In places, among the rings whose turn could be told."""
    turns = [ring.places for ring in check.rings if ring.finding in ("in-place", "turned") and ring.places is not None]
    return max(turns, key=abs, default=None)


def _identifying_columns(cell: StudyCell, smoothed: bool) -> dict[str, Any]:
    return {
        "subject": cell.test.subject,
        "train_day": cell.train.day,
        "train_session": cell.train.session,
        "test_day": cell.test.day,
        "test_session": cell.test.session,
        "recipe": cell.method.recipe.name,
        "smoothing": str(cell.method.smoothing) if smoothed else "none",
        "part": cell.method.part,
        "training": cell.training,
        "recalibration_repetitions": cell.recalibration,
    }
