"""A study's tables: for reading, and for other software."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from emgstudio.studies.repeatability import summaries
from emgstudio.studies.repeatability.results import Cell, Study, View
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import NO_VALUE, TextTable, bounds, listed, percent, plain, signed

ELECTRODES = {None: "not noted", True: "put on anew", False: "stayed on"}


def extremes_table(study: Study, views: Sequence[View]) -> TextTable:
    """The paper's best, worst and mean, with the model of each day's first session."""
    rows = []
    for view in views:
        for group, cells in summaries.day_cells(study, view).items():
            values, mean = [view.value(cell) for cell in cells], summaries.pooled(study, cells, view.value).within(0, 1)
            rows.append([view.name, group, *map(percent, (max(values), min(values), mean.value)), bounds(mean)])
    return TextTable(["Recipe", "Tested on", "Best %", "Worst %", "Mean %", "95% interval"], rows)


def day_table(study: Study, metric: str) -> TextTable:
    views = study.views(metric)
    columns = [[percent(view.value(cell)) for day in study.days(view.method) for cell in day] for view in views]
    places = [
        (cell.test.subject, cell.train.short, cell.test.short) for day in study.days(views[0].method) for cell in day
    ]
    rows = [[*place, *values] for place, *values in zip(places, *columns, strict=True)]
    return TextTable(["Subject", "Trained on", "Tested on", *(f"{view.name} %" for view in views)], rows)


def lag_table(study: Study, view: View) -> TextTable:
    rows = [
        [lag.name, percent(lag.estimate.value), bounds(lag.estimate), str(len(lag.cells))]
        for lag in summaries.by_lag(study, view)
    ]
    return TextTable(["Tested", "Mean %", "95% interval", "Cells"], rows)


def sweep_table(study: Study, view: View) -> TextTable:
    rows = [
        [
            f"{p.window_ms:g} ms" if p.window_ms else "none",
            percent(p.score),
            plain(p.added_delay_ms),
            plain(p.movement_error_rate, 2),
        ]
        for p in summaries.smoothing_sweep(study, view)
    ]
    return TextTable(["Smoothing", f"{METRICS[view.metric]} %", "Added delay, ms", "Movement error rate"], rows)


def remedy_table(study: Study, view: View) -> TextTable:
    rows = [
        [r.name, percent(r.before), percent(r.after), signed(r.gain.value), bounds(r.gain), str(r.sessions)]
        for r in summaries.remedies(study, view)
    ]
    return TextTable(["Remedy", "Without %", "With %", "Gain, points", "95% interval", "Sessions"], rows)


def session_table(study: Study) -> TextTable:
    rows = [
        [
            f"{slot}{' (simulated)' * session.simulated}",
            f"{session.started:%Y-%m-%d %H:%M}" if session.started else NO_VALUE,
            ELECTRODES[session.electrodes_replaced],
            *map(listed, session.split),
            session.digest[:8],
        ]
        for slot, session in study.sessions.items()
    ]
    return TextTable(["Session", "Started", "Electrodes", "Training", "Validation", "Test", "Digest"], rows)


def result_rows(study: Study) -> Iterator[dict[str, Any]]:
    """The rows of results.csv."""
    for cell in study.cells:
        trained, tested = study.sessions[cell.train], study.sessions[cell.test]
        for smoothed in (False, True):
            row = _identity(cell, smoothed)
            for metric in ("accuracy", "balanced_accuracy"):
                value, low, high = View(cell.method, smoothed, metric).estimate(cell)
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
            }


def confusion_rows(study: Study) -> Iterator[dict[str, Any]]:
    """The rows of confusions.csv: every count of every cell that is not 0."""
    for cell in study.cells:
        for smoothed in (False, True):
            identity, counts = _identity(cell, smoothed), cell.score(smoothed).confusion
            for true, decided in np.argwhere(counts):
                names = {"true": study.class_names[true], "decided": study.class_names[decided]}
                yield identity | names | {"samples": int(counts[true, decided])}


def _identity(cell: Cell, smoothed: bool) -> dict[str, Any]:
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
