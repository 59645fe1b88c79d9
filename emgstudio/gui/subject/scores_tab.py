"""Every score that was kept for a subject, and the chosen one's confusion matrix."""

from PyQt6.QtWidgets import QWidget

from emgstudio.gui.subject.entry_list import EntryList
from emgstudio.gui.widgets.basics import Card, label, row
from emgstudio.gui.widgets.heat_map import HeatMap, confusion_matrix
from emgstudio.workflows.scores import KeptScore
from emgstudio.workflows.subject_history import SubjectHistory, place_in_words, score_text

_KINDS = {"training": "Training", "check": "Check", "suggestion": "Suggested set"}


class ScoresTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._history: SubjectHistory | None = None
        self.scores: EntryList[KeptScore] = EntryList(
            "Balanced accuracy",
            ["When", "From", "Scored on", "Score"],
            lambda score: (score.folder, score.stored.made),
            "Training, and each check of a model on the Live page, leaves its score here.",
        )
        self.about = label("", "muted", wrap=True)
        self.warnings = label("", "warning", wrap=True)
        self.confusion = HeatMap("Confusion matrix")
        matrix = Card("Confusion matrix", self.about, self.warnings, (self.confusion, 1))
        self.setLayout(row((self.scores, 1), (matrix, 1), spacing=10))
        self.scores.table.itemSelectionChanged.connect(self._show_selected)

    def show_history(self, history: SubjectHistory) -> None:
        self._history = history
        self.scores.show_entries(history.scores, [_row(score) for score in history.scores])
        self._show_selected()

    def _show_selected(self) -> None:
        score = self.scores.selected
        evaluation = score.stored.evaluation if score else None
        self.confusion.show_matrix(confusion_matrix(evaluation.confusion, evaluation.names) if evaluation else None)
        about = []
        warnings = []
        if score and self._history:
            stored = score.stored
            about = [f"Of {self._history.model_name(stored.model_id)}."] if stored.model_id else []
            about += [evaluation.split if evaluation else "", stored.statement]
            if score.outdated and evaluation:
                warnings = [f"It was {evaluation.balanced_accuracy:.1%}, and no longer holds. {score.outdated}"]
            warnings += evaluation.warnings if evaluation else []
        self.about.setText(" ".join(filter(None, about)))
        self.warnings.setText(" ".join(warnings))
        self.warnings.setVisible(bool(warnings))


def _row(score: KeptScore) -> list[str]:
    stored = score.stored
    figure = score_text(score)
    if stored.compared and not score.outdated:
        other = "old model" if stored.kind == "check" else "all"
        figure += f" ({other} {stored.compared.balanced_accuracy:.1%})"
    return [f"{stored.made:%Y-%m-%d %H:%M}", _KINDS[stored.kind], place_in_words(score.folder), figure]
