"""The less usual ways to update a model."""

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.wording import duration_text
from emgstudio.gui.widgets.basics import form, label, number
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.gui.widgets.tables import TickList
from emgstudio.workflows.recalibrating import recalibration_protocol


class MovementsDialog(Dialog):
    """Some of the model's movements, or new ones, with as many repetitions as wanted."""

    def __init__(
        self,
        parent: QWidget,
        known: Sequence[Movement],
        others: Sequence[Movement],
        start: Callable[[list[Movement], int], None],
    ) -> None:
        super().__init__(parent, "Choose movements", "Record them")
        self._start = start
        options = {movement: movement.name for movement in known}
        options |= {movement: f"New: {movement.name}" for movement in others}
        self.movements = TickList("Movements", options)
        self.repetitions = number(1, 10, 1)
        self.duration = label()
        advice = label("Tick those to repeat or to add. Give a new movement three repetitions.", "muted")
        self.lay_out(advice, (self.movements, 1), form({"Repetitions": self.repetitions, "Takes": self.duration}))
        self.resize(480, 520)
        for changed in (self.movements.itemChanged, self.repetitions.valueChanged):
            changed.connect(self._show_duration)

    def confirm(self) -> None:
        if not self.movements.ticked():
            raise EmgStudioError("Tick at least one movement.")
        self._start(self.movements.ticked(), int(self.repetitions.value()))

    def _show_duration(self) -> None:
        ticked = self.movements.ticked()
        if ticked:
            protocol = recalibration_protocol(ticked, repetitions=int(self.repetitions.value()))
            self.duration.setText(duration_text(protocol.duration_s))
        else:
            self.duration.setText("")


class ChannelsDialog(Dialog):
    """`drop` takes the names of the channels that the model is to do without."""

    def __init__(self, parent: QWidget, names: Sequence[str], drop: Callable[[list[str]], None]) -> None:
        super().__init__(parent, "Drop channels", "Drop them")
        self._drop = drop
        self.channels = TickList("Channels", {name: name for name in names})
        self.lay_out(label("The model learns to do without these. Nothing is recorded.", "muted"), (self.channels, 1))

    def confirm(self) -> None:
        if not 0 < len(self.channels.ticked()) < self.channels.count():
            raise EmgStudioError("Tick at least one channel, and leave at least one.")
        self._drop(self.channels.ticked())
