"""Correcting what a stored session says about its signal."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from emgstudio.core.recording import Recording, check_has_emg
from emgstudio.gui.widgets.basics import Card, choice, choose, form
from emgstudio.gui.widgets.channel_table import SIGNAL_KINDS, ChannelTable
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.workflows.relabelling import correct_signal


class SignalDialog(Dialog):
    def __init__(self, parent: QWidget, folder: Path, recording: Recording, saved: Callable[[], None]) -> None:
        super().__init__(parent, f"Channels of {recording.title}", "Save")
        self._folder = folder
        self._saved = saved
        self.table = ChannelTable("Channels")
        self.signal_kind = choice(SIGNAL_KINDS)
        self.table.show_channels(recording.channels)
        choose(self.signal_kind, recording.signal_kind)
        self.lay_out((Card("", (self.table, 1)), 1), form({"Signal": self.signal_kind}))
        self.resize(400, 460)

    def confirm(self) -> None:
        check_has_emg(channels := self.table.channels())
        correct_signal(self._folder, channels, self.signal_kind.currentData())
        self._saved()
