"""Choosing a device and connecting to it."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QComboBox, QLineEdit, QListWidget, QListWidgetItem, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import MAX_RATE_HZ
from emgstudio.gui.bench import Bench, Device
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import Card, button, choice, choose, form, label, number, panel, row, tip
from emgstudio.gui.widgets.dialogs import choose_files
from emgstudio.sources.discovery import PortDetails, StreamDetails, lsl_streams, serial_ports
from emgstudio.sources.serial_devices import SERIAL_DEVICES
from emgstudio.sources.source import SourceSpec

_KINDS = {"serial": "Serial port", "lsl": "LSL stream", "replay": "Replay a recording", "simulate": "Simulated subject"}
_ROWS = {
    "serial": ("Port", "Board", "Baud", "Rate", "Also record"),
    "lsl": ("Stream", "Also record"),
    "replay": ("File",),
    "simulate": ("Time of day",),
}
_DRIFTS = {0.0: "Morning", 0.5: "Midday (signal has drifted)"}


class DeviceCard(Card):
    def __init__(self, bench: Bench, banner: Banner) -> None:
        self._bench, self._banner = bench, banner
        self._streams: dict[str, StreamDetails] = {}
        self._connected: Device | None = None
        self.kind = choice(_KINDS)
        self.port, self.stream = _typed_or_chosen("Port"), _typed_or_chosen("Stream")
        self.board = choice({key: device.name for key, device in SERIAL_DEVICES.items()})
        self.baud = number(0, 4_000_000, blank="The board's usual")
        self.rate = number(0, MAX_RATE_HZ, unit="Hz", decimals=1, blank="The board's, or measured")
        self.channel_count = number(0, 6, blank="As the board is set")
        self.file = QLineEdit()
        self.file.setPlaceholderText("A file or session folder")
        self.drift = choice(_DRIFTS)
        self.extras = QListWidget()
        self.extras.setFixedHeight(3 * self.extras.fontMetrics().height() + 8)
        self._rows: dict[str, QWidget] = {
            "Source": self.kind,
            "Port": panel(row((self.port, 1), button("Find", self.find_ports))),
            "Stream": panel(row((self.stream, 1), button("Find", self.find_streams))),
            "Board": self.board,
            "Baud": self.baud,
            "Rate": self.rate,
            "Channels": self.channel_count,
            "File": panel(row((self.file, 1), button("Browse…", self._browse))),
            "Time of day": self.drift,
            "Also record": self.extras,
        }
        self._form = form(self._rows)
        self.status = label("", "muted", wrap=True)
        self.connect_button = button("Connect", self._toggle)
        self._more = button("Add LSL…", self.find_streams, hint="Record a glove or an IMU beside the EMG")
        super().__init__("Device", self._form, row((self.status, 1), self._more, self.connect_button))
        self.show_device(bench.remembered_device() or Device(SourceSpec("serial")))
        self.find_ports()
        self.kind.activated.connect(lambda: self.find_streams() if self.kind.currentData() == "lsl" else None)
        for box in (self.kind, self.board, self.stream):
            box.currentTextChanged.connect(self._refresh)
        for signal in (bench.connection_changed, bench.run_started, bench.run_finished):
            signal.connect(self._refresh)

    def device(self) -> Device:
        items = filter(None, map(self.extras.item, range(self.extras.count())))
        extras = tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)
        match self.kind.currentData():
            case "serial":
                board, baud = self.board.currentData(), int(self.baud.value()) or None
                count = int(self.channel_count.value()) if board == "spikershield" else 0
                port = _needed(self.port.currentText(), "Plug the board in and press Find, or type its port.")
                spec = SourceSpec("serial", port, board, baud, self.rate.value() or None, channel_count=count or None)
                return Device(spec, extras)
            case "lsl":
                name = _needed(self.stream.currentText(), "Start the device's program and press Find, or type a name.")
                return Device(SourceSpec("lsl", name), tuple(extra for extra in extras if extra != name))
            case "replay":
                return Device(SourceSpec("replay", _needed(self.file.text(), "Choose a recording to replay.")))
        return Device(SourceSpec("simulate", drift=self.drift.currentData()))

    def show_device(self, device: Device) -> None:
        spec = device.spec
        choose(self.kind, spec.kind)
        choose(self.board, spec.device)
        choose(self.drift, spec.drift)
        for box, value in ((self.baud, spec.baud), (self.rate, spec.rate_hz), (self.channel_count, spec.channel_count)):
            box.setValue(value or 0)
        fields = {"serial": self.port.setEditText, "lsl": self.stream.setEditText, "replay": self.file.setText}
        if spec.kind in fields:
            fields[spec.kind](spec.address)
        self.extras.clear()
        self._offer_extras(device.extra_streams, Qt.CheckState.Checked)
        self._refresh()

    def connect_device(self, then: Callable[[], None] | None = None) -> None:
        self._banner.hide()
        try:
            self._bench.connect_device(self.device(), self._banner.error, then)
        except EmgStudioError as error:
            self._banner.error(str(error))

    def find_ports(self) -> None:
        def found(ports: list[PortDetails]) -> None:
            _offer(self.port, {port.port: port.description for port in ports})

        ThreadTask(self, serial_ports).succeeded.connect(found)

    def find_streams(self) -> None:
        def found(streams: list[StreamDetails]) -> None:
            self._streams = {stream.name: stream for stream in streams if stream.is_numeric}
            by_kind = sorted(self._streams.values(), key=lambda stream: stream.type.upper() != "EMG")
            _offer(self.stream, {stream.name: stream.summary for stream in by_kind})
            self._offer_extras(tuple(self._streams), Qt.CheckState.Unchecked)
            self._refresh()
            if not self._streams:
                self.status.setText("No LSL stream found. Is its program running?")

        self.status.setText("Looking for streams…")
        task = ThreadTask(self, lsl_streams)
        task.succeeded.connect(found)
        task.failed.connect(self._banner.error)

    def _offer_extras(self, names: tuple[str, ...], state: Qt.CheckState) -> None:
        for name in names:
            if not self.extras.findItems(name, Qt.MatchFlag.MatchExactly):
                QListWidgetItem(name, self.extras).setCheckState(state)

    def _browse(self) -> None:
        def chosen(paths: list[Path]) -> None:
            self.file.setText(str(paths[0].parent if paths[0].name == "session.json" else paths[0]))

        choose_files(
            self, "Choose a recording", "Recordings (*.mat *.csv *.txt *.xdf *.edf *.bdf session.json)", chosen
        )

    def _toggle(self) -> None:
        if self._bench.rig:
            self._bench.disconnect_device()
        else:
            self.connect_device()

    def _refresh(self) -> None:
        bench = self._bench
        if bench.device and bench.device is not self._connected:  # Another page may have connected it.
            self._connected = bench.device
            self.show_device(bench.device)
        kind, is_free = self.kind.currentData(), bench.rig is None and bench.is_idle
        wanted = {"Source", *_ROWS[kind]}
        if kind == "serial" and self.board.currentData() == "spikershield":
            wanted.add("Channels")
        if self.extras.count() <= (kind == "lsl"):
            wanted.discard("Also record")
        for place, (name, field) in enumerate(self._rows.items()):
            self._form.setRowVisible(place, name in wanted)
            field.setEnabled(is_free)
        self._more.setVisible(kind == "serial" and is_free)
        self.connect_button.setText("Disconnect" if bench.rig else "Connect")
        self.connect_button.setEnabled(bench.is_idle)
        self.status.setText(self._status_text(kind))

    def _status_text(self, kind: str) -> str:
        if self._bench.activity:
            return f"{self._bench.activity}…"
        if self._bench.rig:
            info = self._bench.rig.feed.info
            return f"{len(info.channels)} channels at {info.rate_hz:g} Hz"
        details = self._streams.get(self.stream.currentText()) if kind == "lsl" else None
        return details.summary if details else ""


def _typed_or_chosen(name: str) -> QComboBox:
    box = choice(name=name)
    box.setEditable(True)
    box.setMinimumContentsLength(8)
    box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
    return box


def _offer(box: QComboBox, details: dict[str, str]) -> None:
    """Refill the list. What was typed stays."""
    typed = box.currentText()
    box.clear()
    for place, (name, detail) in enumerate(details.items()):
        box.addItem(name)
        box.setItemData(place, tip(detail), Qt.ItemDataRole.ToolTipRole)
    if typed:
        box.setEditText(typed)


def _needed(text: str, remedy: str) -> str:
    if not text.strip():
        raise EmgStudioError(remedy)
    return text.strip()
