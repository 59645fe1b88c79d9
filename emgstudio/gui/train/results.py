"""How a trained model did."""

import math

import numpy as np
from PyQt6.QtWidgets import QCheckBox, QTabWidget, QWidget

from emgstudio.gui.widgets.basics import STRETCH, Card, MetricCard, column, label, panel, row
from emgstudio.gui.widgets.heat_map import HeatMap, HeatMapData, confusion_heat_map
from emgstudio.gui.widgets.share_bars import ShareBars
from emgstudio.learning.search import SearchResult
from emgstudio.workflows.evaluating import Evaluation
from emgstudio.workflows.training import TrainingResult


class TrainingResults(QWidget):
    def __init__(self, advice: QWidget) -> None:
        super().__init__()
        self._evaluation: Evaluation | None = None
        self.balanced = MetricCard("Balanced accuracy", "Every movement and rest count equally. Quote this one.")
        self.accuracy = MetricCard("Plain accuracy", "Every sample counts equally, so rest flatters it.")
        self.errors = MetricCard(
            "Movement error rate", "Spurious, missed and wrong switches for each true one. 0 is best."
        )
        self.delay = MetricCard("Onset delay", "The median time from a movement's start to its first right decision.")
        self.release = MetricCard("Release delay", "The median time from a movement's end until rest is decided.")
        self.rest_recall = MetricCard("Recall of rest", "The share of rest that is decided as rest.")
        self.false_starts = MetricCard("False starts", "Movements that the model begins by itself, per minute of rest.")
        self.split = label("", "muted", wrap=True)
        self.warnings = label("", "warning", wrap=True)
        self.confusion = HeatMap("Confusion matrix")
        self.counts = QCheckBox("Counts")
        self.counts.toggled.connect(self._show_confusion)
        self.ranking = ShareBars("Recall by movement")
        self.over_time = ShareBars("Accuracy through a movement")
        self.search = HeatMap("Search")
        self.search_note = label("", "muted", wrap=True)
        self.tabs = tabs = QTabWidget()
        views = {
            "What to do": column((advice, 1)),
            "By movement": column((self.ranking, 1)),
            "Over time": column((self.over_time, 1)),
            "Search": column((self.search, 1), self.search_note),
        }
        for name, layout in views.items():
            layout.setContentsMargins(0, 8, 0, 0)
            tabs.addTab(panel(layout), name)
        matrix = Card("", row(label("Confusion matrix", "heading"), STRETCH, self.counts), (self.confusion, 1))
        figures = row(
            self.balanced, self.accuracy, self.errors, self.delay, self.release, self.rest_recall, self.false_starts
        )
        self.setLayout(
            column(figures, self.split, self.warnings, (row((matrix, 3), (Card("", tabs), 2), spacing=10), 1))
        )

    def show_result(self, result: TrainingResult) -> None:
        self._evaluation = score = result.evaluation
        figures = {
            self.balanced: (score and score.balanced_accuracy, "{:.1%}"),
            self.accuracy: (score and score.accuracy, "{:.1%}"),
            self.errors: (score and score.movement_error_rate, "{:.2f}"),
            self.delay: (score and score.onset_delay_ms, "{:.0f} ms"),
            self.release: (score and score.release_delay_ms, "{:.0f} ms"),
            self.rest_recall: (score and score.rest_recall, "{:.1%}"),
            self.false_starts: (score and score.false_starts_per_minute, "{:.1f}/min"),
        }
        for figure, (value, form) in figures.items():
            figure.value.setText("–" if value is None else form.format(value))
        self.split.setText(result.statement)
        self.warnings.setText(" ".join(result.warnings))
        self.warnings.setVisible(bool(result.warnings))
        ranking = score.ranking if score else []
        self.ranking.show_shares([movement.name for movement, _ in ranking], [recall for _, recall in ranking])
        parts = list(score.accuracy_over_time) if score and score.accuracy_over_time is not None else []
        names = [
            f"{100 * part // len(parts)} to {100 * (part + 1) // len(parts)}% of its time" for part in range(len(parts))
        ]
        self.over_time.show_shares(names, parts)
        self._show_confusion()
        self._show_search(result.search)

    def _show_confusion(self) -> None:
        score = self._evaluation
        as_counts = self.counts.isChecked()
        matrix = confusion_heat_map(score.confusion, score.names, as_counts=as_counts) if score else None
        self.confusion.show_matrix(matrix)

    def _show_search(self, search: SearchResult | None) -> None:
        if search is None:
            self.search.show_matrix(None)
            self.search_note.setText(
                "Nothing was searched: the recipe fixes its settings, or repetitions were too few."
            )
            return
        first, *others = search.grid
        columns = list(np.ndindex(search.scores.shape[1:]))
        scores = search.scores.reshape(len(search.grid[first]), -1)
        names = [
            ", ".join(_setting(search.grid[n][at]) for n, at in zip(others, place, strict=True)) for place in columns
        ]
        shades = (scores - scores.min()) / (np.ptp(scores) or 1)
        rows = [_setting(value) for value in search.grid[first]]
        best = tuple(search.grid[name].index(value) for name, value in search.best.items())
        matrix = HeatMapData(100 * scores, shades**3, rows, names, first, ", ".join(others))
        self.search.show_matrix(matrix, (best[0], columns.index(best[1:])))
        self.search_note.setText(
            f"Validation {search.metric} in per cent; the framed setting was chosen. "
            "Settings that dropped out early were tried on fewer windows."
        )


def _setting(value: object) -> str:
    """Far-out powers of two as such, since their digits would not fit."""
    if isinstance(value, float | int) and value > 0 and math.log2(value).is_integer() and not 0.25 <= value <= 512:
        return "2" + f"{math.log2(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{value:.3g}" if isinstance(value, float) else str(value)
