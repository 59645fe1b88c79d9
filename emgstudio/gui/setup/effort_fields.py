"""The protocol editor's choice of effort."""

from PyQt6.QtWidgets import QWidget

from emgstudio.core.effort import EffortTarget
from emgstudio.core.protocol import EFFORT_RANGE_PERCENT
from emgstudio.gui.widgets.basics import choice, choose, number, plain_tooltip, row

_KINDS = {"free": "Not set", "held": "Held at", "ramp": "Ramp"}


class EffortFields(QWidget):
    def __init__(self, target: EffortTarget | None) -> None:
        super().__init__()
        start, stop = target or EffortTarget(20, 80)
        self.kind = choice(_KINDS, "Effort")
        self.start = number(*EFFORT_RANGE_PERCENT, start, "%")
        self.stop = number(*EFFORT_RANGE_PERCENT, stop, "%")
        self.start.setAccessibleName("Effort at the start")
        self.stop.setAccessibleName("Effort at the end")
        self.setToolTip(plain_tooltip("As a share of the maximal contraction in the electrode check"))
        self.setLayout(row((self.kind, 1), self.start, self.stop, spacing=4))
        if target:
            choose(self.kind, "held" if start == stop else "ramp")
        self.kind.currentIndexChanged.connect(self._refresh)
        self._refresh()

    def target(self) -> EffortTarget | None:
        if self.kind.currentData() == "free":
            return None
        last = self.stop if self.kind.currentData() == "ramp" else self.start
        return EffortTarget(round(self.start.value()), round(last.value()))

    def _refresh(self) -> None:
        self.start.setVisible(self.kind.currentData() != "free")
        self.stop.setVisible(self.kind.currentData() == "ramp")
