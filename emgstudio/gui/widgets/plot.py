"""A pyqtgraph plot in the application's colours."""

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QSize, Qt
from PyQt6.QtWidgets import QFrame

from emgstudio.gui.theme import Colors, colors


class ThemedPlot(pg.PlotWidget):
    """The mouse neither pans nor zooms unless a subclass enables it.

    `recolor` runs whenever the theme changes.
    pyqtgraph reads titles, axis labels and legends as HTML, so escape users' text there. Tick texts are plain.
    """

    _colored_with: Colors | None = None

    def __init__(self, name: str) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self._colored_with = colors()
        ThemedPlot.recolor(self)

    def sizeHint(self) -> QSize:
        return QSize(400, 160)  # pyqtgraph's own is so large that it crowds out its neighbours.

    def recolor(self) -> None:
        self.setBackground(colors().card)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(colors().border)
            self.getAxis(side).setTextPen(colors().muted)

    def changeEvent(self, event: QEvent | None) -> None:
        if self._colored_with not in (None, colors()):
            self._colored_with = colors()
            self.recolor()
        super().changeEvent(event)
