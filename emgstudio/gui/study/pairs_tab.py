"""The train x test matrix, and one cell of it in detail."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PyQt6.QtWidgets import QCheckBox

from emgstudio.gui.study import charts
from emgstudio.gui.study.overviews import ResultTab
from emgstudio.gui.widgets.basics import STRETCH, Card, choice, column, label, row, set_choices, stack
from emgstudio.gui.widgets.heat_map import HeatMap, HeatMapData, confusion_heat_map
from emgstudio.studies.repeatability import series
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import interval_text, percent_text

_DETAILS = {"percent": "Confusion in %", "counts": "Confusion in samples", "labels": "Labels over time"}
_MOST_FULL_COLUMN_NAMES = 8


class _PinnedCell(NamedTuple):
    """The cell whose confusion matrix is subtracted from the chosen one's."""

    name: str
    counts: np.ndarray


class PairsTab(ResultTab):
    _study: Study
    _view: ScoreView

    def __init__(self) -> None:
        super().__init__()
        self._table = series.pair_table([])
        self._pinned: _PinnedCell | None = None
        self.models = choice(name="Models")
        self.detail = choice(_DETAILS, "Detail")
        self.models.setMinimumContentsLength(28)
        self.matrix = HeatMap("Training against test session", selectable=True)
        self.confusion = HeatMap("Confusion")
        self.labels = charts.StudyChart("True and decided labels")
        self.pin = QCheckBox("Compare with this cell")
        self.pin.setToolTip("Tick this and choose another cell, to see the difference between the two.")
        self.heading = label(kind="heading", wrap=True)
        self._details = stack(self.confusion, self.labels)
        left = Card("", row(self.models, STRETCH, label("Choose a cell", "muted")), (self.matrix, 1))
        right = Card("", row(self.detail, STRETCH, self.pin), self.heading, (self._details, 1))
        self.setLayout(column(row((left, 1), (right, 1))))
        self.models.currentIndexChanged.connect(self._show_matrix)
        self.detail.currentIndexChanged.connect(self._show_cell)
        self.matrix.cell_chosen.connect(self._show_cell)
        self.pin.toggled.connect(self._pin)

    def show_study(self, study: Study, view: ScoreView) -> None:
        if self._pinned and study.class_names != self._study.class_names:
            self.pin.setChecked(False)
        self._study = study
        self._view = view
        set_choices(self.models, {name: name for name in study.cells_by_kind(view.method)})
        self._show_matrix()

    def _show_matrix(self) -> None:
        cells_by_kind = self._study.cells_by_kind(self._view.method)
        table = series.pair_table(cells_by_kind[self.models.currentData()])
        self._table = table
        means = table.means(self._view)
        title = f"Test day and session ({METRICS[self._view.metric].lower()}, %)"
        names = table.tests
        if len(names) > _MOST_FULL_COLUMN_NAMES:
            names = [name.replace("D", "").replace(" S", ".") for name in names]  # "D1 S2" as "1.2".
        marked = self.matrix.marked if self.matrix.marked in table.cells else min(table.cells)
        matrix = HeatMapData(100 * means, means, table.trains, names, "Train", title, column_tips=table.tests)
        self.matrix.show_matrix(matrix, marked)
        self._show_cell()

    def _chosen(self) -> list[StudyCell]:
        """The cells at the marked place: one for each subject that has both sessions."""
        return self._table.cells.get(self.matrix.marked or (0, 0), [])

    def _counts(self) -> np.ndarray:
        return np.sum([cell.score(self._view.smoothed).confusion for cell in self._chosen()], axis=0)

    def _title(self) -> str:
        cell = self._chosen()[0]
        return f"{cell.train.short} on {cell.test.short}"

    def _pin(self, is_pinned: bool) -> None:
        self._pinned = None
        if is_pinned:
            name = f"{self._title()} ({_whose(self._chosen())}, {self._view.name})"
            self._pinned = _PinnedCell(name, self._counts())
        self._show_cell()

    def _show_cell(self) -> None:
        cells = self._chosen()
        view = self._view
        detail = self.detail.currentData()
        self._details.setCurrentWidget(self.labels if cells and detail == "labels" else self.confusion)
        self.pin.setEnabled(bool(cells or self._pinned))
        if not cells:
            self.heading.setText("This design does not score that pair. Choose a filled cell.")
            self.confusion.show_matrix(None)
            return
        if detail == "labels":
            cells = cells[:1]
            session = self._study.sessions[cells[0].test]
            decided = cells[0].score(view.smoothed).decided
            self.labels.show_drawing(charts.draw_decided_labels, session, self._study.class_names, decided)
        score = series.mean_over_subjects(view, cells)
        self.heading.setText(f"{_whose(cells)}, {self._title()}: {percent_text(score.value)}%{interval_text(score)}")
        if detail != "labels":
            self._show_confusion(as_counts=detail == "counts")

    def _show_confusion(self, *, as_counts: bool) -> None:
        counts = self._counts()
        matrix = confusion_heat_map(counts, self._study.class_names, as_counts=as_counts)
        if self._pinned:
            shares = series.row_shares(counts) - series.row_shares(self._pinned.counts)
            if as_counts:
                values = counts - self._pinned.counts
                title = "Decided (difference in samples)"
            else:
                values = 100 * shares
                title = "Decided (difference in points)"
            fullest_shade = max(0.1, np.abs(np.nan_to_num(shares)).max())
            shades = shares / fullest_shade
            matrix = replace(matrix, values=values, shades=shades, column_title=title, text=_difference_text)
            self.heading.setText(f"{self.heading.text()}\nMinus {self._pinned.name}")
        self.confusion.show_matrix(matrix)


def _difference_text(value: float) -> str:
    return f"{value:+.0f}" if abs(value) > 0.5 else ""


def _whose(cells: list[StudyCell]) -> str:
    return cells[0].test.subject if len(cells) == 1 else f"{len(cells)} subjects"
