"""Choosing the devices and connecting to them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtWidgets import QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import counted
from emgstudio.gui.bench import Bench
from emgstudio.gui.setup.add_device_dialog import AddDeviceDialog
from emgstudio.gui.setup.source_form import SourceForm
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import button, column, label, panel, row
from emgstudio.sources.catalogue import device_kinds, short_name
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.source import SourceSpec


class DeviceCard(SourceForm):
    """The form is the first EMG device's. Those that were added to it are listed below."""

    def __init__(self, bench: Bench, banner: Banner) -> None:
        self._all_kinds, plugin_problems = device_kinds()
        super().__init__("Device", [kind for kind in self._all_kinds if kind.has_emg], banner.error)
        self._bench = bench
        self._banner = banner
        self._connected: DeviceSetup | None = None
        self._others = DeviceSetup(SourceSpec("serial"))  # Only what it has beside its first device counts.
        self._other_rows: QWidget = panel(column())
        self.details = label("", "muted", wrap=True)
        self.status = label("", "muted", wrap=True)
        self.warnings = label("", "warning", wrap=True)
        self.connect_button = button("Connect", self._toggle)
        self.add_button = button("Add a device…", self._add, hint="A second armband, a glove or any other stream")
        self.body.addWidget(self.details)
        self.body.addWidget(self._other_rows)
        self.body.addLayout(row(self.add_button, (self.status, 1), self.connect_button))
        self.body.addWidget(self.warnings)
        self._plugin_problems = plugin_problems
        self.changed.connect(self._show_status)
        self.show_device(bench.remembered_device() or DeviceSetup(SourceSpec("serial")))
        for signal in (bench.connection_changed, bench.run_started, bench.run_finished):
            signal.connect(self._refresh)
        bench.ticked.connect(self._show_status)

    def device(self) -> DeviceSetup:
        if not self.device_kind.is_hardware:
            return DeviceSetup(self.spec())
        return self._others.with_first(self.spec())

    def show_device(self, device: DeviceSetup) -> None:
        self.show_spec(replace(device.spec, joined=()))
        self._show_others(device)

    def connect_device(self, then: Callable[[], None] | None = None) -> None:
        self._banner.hide()
        try:
            self._bench.connect_device(self.device(), self._banner.error, then)
        except EmgStudioError as error:
            self._banner.error(str(error))

    def _add(self) -> None:
        def added(spec: SourceSpec, is_joined: bool) -> None:
            self._show_others(self._others.with_added(spec, is_joined=is_joined))

        ports = [spec.address for spec in self._others.devices[1:] if spec.kind == "serial"]
        if self.device_kind.source_kind == "serial":
            ports.append(self.port.currentText().strip())
        AddDeviceDialog(self, self._all_kinds, self.device_kind, ports, added).open()

    def _remove(self, spec: SourceSpec) -> None:
        self._show_others(self._others.without(spec))

    def _show_others(self, others: DeviceSetup) -> None:
        self._others = others
        entries = [("Joined", spec) for spec in others.spec.joined]
        entries += [("Also", spec) for spec in others.extra_streams]
        rows = [
            row((label(f"{role}: {short_name(spec)}", wrap=True), 1), button("Remove", partial(self._remove, spec)))
            for role, spec in entries
        ]
        old_rows = self._other_rows
        self._other_rows = panel(column(*rows))
        self.body.replaceWidget(old_rows, self._other_rows)
        old_rows.hide()
        old_rows.deleteLater()
        self._refresh()

    def _toggle(self) -> None:
        if self._bench.is_connecting:
            self._bench.cancel_connecting()
        elif self._bench.devices:
            self._bench.disconnect_device()
        else:
            self.connect_device()

    def _refresh(self) -> None:
        bench = self._bench
        if bench.device and bench.device is not self._connected:  # Another page may have connected it.
            self._connected = bench.device
            self.show_device(bench.device)
        self.set_state(is_editable=bench.devices is None and bench.is_idle, is_folded=bench.devices is not None)

    def _show_status(self) -> None:
        bench = self._bench
        is_free = bench.devices is None and bench.is_idle and not self.is_using_port
        is_hardware = self.device_kind.is_hardware
        self._other_rows.setVisible(is_hardware and len(self._others.devices) > 1 and bench.devices is None)
        self._other_rows.setEnabled(is_free)
        self.add_button.setVisible(is_hardware and is_free)
        if bench.is_connecting:
            self.connect_button.setText("Cancel")
        else:
            self.connect_button.setText("Disconnect" if bench.devices else "Connect")
        self.connect_button.setEnabled(bench.is_connecting or (bench.is_idle and not self.is_using_port))
        warnings = bench.devices.warnings() if bench.devices else self._plugin_problems
        self.warnings.setText("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))
        self.details.setText(self.details_text())
        self.details.setVisible(bool(self.details.text()) and bench.devices is None)
        self.status.setText(self._status_text())

    def _status_text(self) -> str:
        bench = self._bench
        if bench.activity:
            return f"{bench.activity}…"
        if bench.devices is None:
            return ""
        reader = bench.devices.reader
        text = f"{counted(len(reader.info.channels), 'channel')} at {reader.info.rate_hz:g} Hz"
        battery_percent = reader.source.battery_percent()
        if battery_percent is not None:
            text += f", battery {battery_percent}%"
        return "\n".join([text, *(f"Also: {short_name(spec)}" for spec in self._others.extra_streams)])
