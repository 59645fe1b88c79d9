"""Which of a plot's channels are drawn. Hiding one changes nothing that is recorded or classified."""

from collections.abc import Sequence

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QMenu, QToolButton, QWidget

from emgstudio.core.recording import Channel, electrode_columns
from emgstudio.gui.widgets.basics import plain_tooltip


class ChannelChooser(QToolButton):
    """Auxiliary channels start hidden if they outnumber the electrodes, which they would squeeze flat."""

    changed = pyqtSignal()

    def __init__(self, plot: QWidget) -> None:
        super().__init__(plot)
        self.shown: list[int] = []
        self._channels: Sequence[Channel] = ()
        self.setAccessibleName("Channels shown")
        self.setToolTip(plain_tooltip("Choose the channels to show. All are recorded."))
        self.setAutoRaise(True)
        self.choices = QMenu(self)
        self.clicked.connect(self._open_menu)

    def set_channels(self, channels: Sequence[Channel]) -> None:
        """The choice is kept for as long as the channels are of the same kinds."""
        electrodes = electrode_columns(channels)
        is_alike = len(channels) == len(self._channels) and electrodes == electrode_columns(self._channels)
        self._channels = channels
        if is_alike:
            return
        auxiliary_count = len(channels) - len(electrodes)
        if electrodes and auxiliary_count > len(electrodes):
            self._set_shown(electrodes)
        else:
            self._set_shown(list(range(len(channels))))

    def _set_shown(self, columns: list[int]) -> None:
        self.shown = columns
        count = len(self._channels)
        self.setText("All ▾" if len(columns) == count else f"{len(columns)}/{count} ▾")
        self.adjustSize()

    def _choose(self, columns: list[int]) -> None:
        if columns:
            self._set_shown(sorted(columns))
            self.changed.emit()

    def _toggle(self, column: int) -> None:
        if column in self.shown:
            self._choose([other for other in self.shown if other != column])
        else:
            self._choose([*self.shown, column])

    def _open_menu(self) -> None:
        self.choices.clear()
        self.choices.addAction("All channels", lambda: self._choose(list(range(len(self._channels)))))
        self.choices.addAction("Electrodes only", lambda: self._choose(electrode_columns(self._channels)))
        self.choices.addSeparator()
        for column, channel in enumerate(self._channels):
            action = self.choices.addAction(channel.name.replace("&", "&&"))
            assert action
            action.setCheckable(True)
            action.setChecked(column in self.shown)
            action.triggered.connect(lambda _, column=column: self._toggle(column))
        self.choices.popup(self.mapToGlobal(self.rect().bottomLeft()))
