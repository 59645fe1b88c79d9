"""How each practised movement went, with a way to repeat one."""

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QWidget

from emgstudio.core.movements import Movement
from emgstudio.gui.theme import colors
from emgstudio.gui.widgets.basics import label
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.gui.widgets.tables import PlainTable
from emgstudio.workflows.checking import PractisedMovement


class PracticeDialog(Dialog):
    def __init__(
        self, parent: QWidget, practised: Sequence[PractisedMovement], repeat: Callable[[Movement], None]
    ) -> None:
        super().__init__(parent, "Practice", "Repeat it")
        self._practised = practised
        self._repeat = repeat
        self.table = PlainTable("Practised movements", ["Movement", "Effort", "Verdict"])
        efforts = ["" if each.effort_percent is None else f"{each.effort_percent:.0f}%" for each in practised]
        self.table.set_rows([[each.movement.name, effort] for each, effort in zip(practised, efforts, strict=True)])
        self.table.setColumnHidden(1, not any(efforts))
        for row, each in enumerate(practised):
            if each.problem:
                self.table.set_cell(row, 2, f"! {each.problem}", colors().warning)
            else:
                self.table.set_cell(row, 2, "✓ Good", colors().good)
        self.table.selectRow(next((row for row, each in enumerate(practised) if each.problem), 0))
        self.lay_out(label("Choose a movement to practise once more.", "muted"), (self.table, 1))
        self.resize(540, 380)

    def confirm(self) -> None:
        self._repeat(self._practised[self.table.currentRow()].movement)
