"""The connected device's channels, each with the verdict on its electrode."""

from PyQt6.QtCore import QSignalBlocker, QTimer

from emgstudio.dsp.electrode_check import GOOD, NO_CONTRACTION, WAITING, WEAK, ElectrodeVerdict
from emgstudio.gui.bench import Bench
from emgstudio.gui.theme import colors
from emgstudio.gui.widgets.channel_table import ChannelTable

_NOT_CHECKED = ElectrodeVerdict("waiting", "Not checked", "Recorded and exported, but not classified.")


class ElectrodeTable(ChannelTable):
    def __init__(self, bench: Bench) -> None:
        super().__init__("Electrodes", ["Verdict", "Signal-to-noise", "What to do"])
        self.setColumnWidth(2, 27 * self.fontMetrics().averageCharWidth())
        self.resizeColumnToContents(3)
        self._bench = bench
        self.edited.connect(lambda: bench.set_channels(self.channels()))
        bench.connection_changed.connect(lambda: self.show_channels(bench.channels))
        bench.channels_changed.connect(self._follow_bench)
        timer = QTimer(self)
        timer.timeout.connect(self._show_verdicts)
        timer.start(300)

    def _follow_bench(self) -> None:
        """Another subject has other exclusions."""
        if self.channels() != self._bench.channels:
            self.show_channels(self._bench.channels)

    def _show_verdicts(self) -> None:
        if not (watch := self._bench.watch):
            return
        c = colors()
        with QSignalBlocker(self):
            for row, channel in enumerate(watch.channels):
                verdict = watch.verdicts.get(row, WAITING) if channel.role == "emg" else _NOT_CHECKED
                sign, color = _look(verdict)
                self.set_cell(row, 2, f"{sign} {verdict.label}", color)
                snr_db = watch.snr_db(row)
                self.set_cell(row, 3, "" if snr_db is None else f"{snr_db:.0f} dB")
                self.set_cell(row, 4, verdict.remedy, "" if verdict.is_fault else c.muted)


def _look(verdict: ElectrodeVerdict) -> tuple[str, str]:
    c = colors()
    if verdict.is_fault:
        return "✕", c.danger
    if verdict in (WEAK, NO_CONTRACTION):
        return "!", c.warning
    return ("✓", c.good) if verdict == GOOD else ("○", c.muted)
