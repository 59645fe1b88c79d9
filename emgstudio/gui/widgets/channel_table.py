"""A row for each channel, with its name to edit and its use to choose."""

from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtCore import QSignalBlocker, pyqtSignal
from PyQt6.QtWidgets import QComboBox

from emgstudio.core.recording import Channel
from emgstudio.gui.widgets.basics import choice, choose
from emgstudio.gui.widgets.table import Table

SIGNAL_KINDS = {"raw": "Raw EMG", "envelope": "Envelope"}
_ROLES = {"emg": "EMG", "aux": "Auxiliary", "excluded": "Excluded"}


class ChannelTable(Table):
    edited = pyqtSignal()

    def __init__(self, name: str, more_headings: Sequence[str] = ()) -> None:
        super().__init__(name, ["Channel", "Use", *more_headings])
        self._channels: Sequence[Channel] = ()
        self.roles: list[QComboBox] = []
        for column, characters in enumerate((15, 15, 20)):
            self.setColumnWidth(column, characters * self.fontMetrics().averageCharWidth() + 12)
        self.itemChanged.connect(self.edited)

    def show_channels(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self.roles = [choice(_ROLES, f"Use of {channel.name}") for channel in channels]
        with QSignalBlocker(self):
            self.setRowCount(len(channels))
            for row, (channel, role) in enumerate(zip(channels, self.roles, strict=True)):
                self.set_cell(row, 0, channel.name, editable=True)
                choose(role, channel.role)
                role.currentIndexChanged.connect(self.edited)
                self.setCellWidget(row, 1, role)

    def channels(self) -> tuple[Channel, ...]:
        return tuple(
            replace(channel, name=self.cell_text(row, 0).strip() or channel.name, role=role.currentData())
            for row, (channel, role) in enumerate(zip(self._channels, self.roles, strict=True))
        )
