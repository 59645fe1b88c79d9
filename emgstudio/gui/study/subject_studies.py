"""The studies that a subject is in, with their last results."""

from PyQt6.QtWidgets import QWidget

from emgstudio.gui.context import AppContext
from emgstudio.gui.requests import ShowStudy
from emgstudio.gui.widgets.basics import STRETCH, Card, button, column, label, row
from emgstudio.gui.widgets.table import Table
from emgstudio.workflows.studying import StudyOfSubject, studies_of


class SubjectStudies(QWidget):
    def __init__(self, context: AppContext) -> None:
        super().__init__()
        self._context = context
        self._studies: list[StudyOfSubject] = []
        self.table = Table("Studies", ["Study", "Sessions", "Left out", "Last run"])
        self.finding = label(wrap=True)
        self.open_button = button("Open the study", self._open)
        heading = row(label("Studies", "heading"), STRETCH, self.open_button)
        self.setLayout(column(Card("", heading, (self.table, 1), self.finding)))
        self.table.currentCellChanged.connect(self._describe)

    def show_subject(self, code: str) -> None:
        self._studies = studies_of(self._context.workspace, code) if code else []
        self.table.set_rows(
            [
                [
                    study.name,
                    f"{study.recorded} of {study.planned}",
                    str(study.left_out),
                    f"{study.computed:%d %b %Y, %H:%M}" if study.computed else "",
                ]
                for study in self._studies
            ]
        )
        self.table.selectRow(0)
        self._describe()

    def _chosen(self) -> StudyOfSubject | None:
        index = self.table.currentRow()
        return self._studies[index] if 0 <= index < len(self._studies) else None

    def _describe(self) -> None:
        study = self._chosen()
        self.finding.setText(study.finding if study else "This subject is in no study. Plan one on the Study page.")
        self.open_button.setEnabled(study is not None)

    def _open(self) -> None:
        if study := self._chosen():
            self._context.hand_over(ShowStudy(study.plan_path))
