"""What the operator notes about a session: the electrodes, the arm's posture and fatigue."""

from typing import Any

from PyQt6.QtCore import QSignalBlocker, pyqtSignal
from PyQt6.QtWidgets import QWidget

from emgstudio.core.conditions import ELECTRODE_CHANGES, FATIGUES, POSTURES
from emgstudio.core.recording import SessionInfo
from emgstudio.gui.widgets.basics import choice, choose, form, tip


class ConditionsForm(QWidget):
    """Everything starts as not noted."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.electrodes = choice(ELECTRODE_CHANGES, "Electrodes")
        self.electrodes.setToolTip(tip("Since this subject's session before"))
        self.posture = choice(POSTURES, "Arm posture")
        self.fatigue = choice(FATIGUES, "Fatigue")
        self._boxes = {"electrodes_replaced": self.electrodes, "posture": self.posture, "fatigue": self.fatigue}
        self.setLayout(form({box.accessibleName(): box for box in self._boxes.values()}))
        for box in self._boxes.values():
            box.currentIndexChanged.connect(self.changed)

    def values(self) -> dict[str, Any]:
        """By the fields of `SessionInfo`."""
        return {field: box.currentData() for field, box in self._boxes.items()}

    def show_info(self, info: SessionInfo) -> None:
        for field, box in self._boxes.items():
            with QSignalBlocker(box):
                choose(box, getattr(info, field))

    def clear(self) -> None:
        """What was said of one session must not pass to the next."""
        self.show_info(SessionInfo())
