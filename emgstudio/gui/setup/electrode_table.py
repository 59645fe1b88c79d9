"""A row for each channel: its name, its use, and the verdict on its electrode."""

from dataclasses import replace

from PyQt6.QtCore import QSignalBlocker, QTimer
from PyQt6.QtWidgets import QComboBox

from emgstudio.dsp.electrode_check import GOOD, WAITING, Verdict
from emgstudio.gui.bench import Bench
from emgstudio.gui.theme import colors
from emgstudio.gui.widgets.basics import choice, choose
from emgstudio.gui.widgets.table import Table

ROLES = {"emg": "EMG", "aux": "Auxiliary", "excluded": "Excluded"}
_NOT_CHECKED = Verdict("waiting", "Not checked", "Recorded and exported, but not classified.")


class ElectrodeTable(Table):
    def __init__(self, bench: Bench) -> None:
        super().__init__("Electrodes", ["Channel", "Use", "Verdict", "What to do"])
        self._bench = bench
        self.roles: list[QComboBox] = []
        for column, characters in enumerate((15, 15, 20)):
            self.setColumnWidth(column, characters * self.fontMetrics().averageCharWidth() + 12)
        self.itemChanged.connect(self._store)
        bench.connection_changed.connect(self._rebuild)
        timer = QTimer(self)
        timer.timeout.connect(self._show_verdicts)
        timer.start(400)

    def _rebuild(self) -> None:
        channels = self._bench.channels
        self.roles = [choice(ROLES, f"Use of {channel.name}") for channel in channels]
        with QSignalBlocker(self):
            self.setRowCount(len(channels))
            for row, (channel, role) in enumerate(zip(channels, self.roles, strict=True)):
                self.set_cell(row, 0, channel.name, editable=True)
                choose(role, channel.role)
                role.setFrame(False)
                role.currentIndexChanged.connect(self._store)
                self.setCellWidget(row, 1, role)
        self._show_verdicts()

    def _store(self) -> None:
        self._bench.set_channels(
            tuple(
                replace(channel, name=self.cell_text(row, 0).strip() or channel.name, role=role.currentData())
                for row, (channel, role) in enumerate(zip(self._bench.channels, self.roles, strict=True))
            )
        )

    def _show_verdicts(self) -> None:
        if not (watch := self._bench.watch):
            return
        c = colors()
        with QSignalBlocker(self):
            for row, channel in enumerate(watch.channels):
                verdict = watch.verdicts.get(row, WAITING) if channel.role == "emg" else _NOT_CHECKED
                sign, color = (
                    ("✕", c.danger) if verdict.is_fault else ("✓", c.good) if verdict == GOOD else ("○", c.muted)
                )
                self.set_cell(row, 2, f"{sign} {verdict.label}", color)
                self.set_cell(row, 3, verdict.remedy, "" if verdict.is_fault else c.muted)
