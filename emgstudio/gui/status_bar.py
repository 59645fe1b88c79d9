"""Device, true rate, lost samples and disk space, always in view."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QSizePolicy, QStatusBar

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.wording import counted, listed
from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.basics import label, plain_tooltip, restyle
from emgstudio.workflows.recording import free_bytes

_LOW_SPACE_GB = 1.0
_REFRESH_MS = 500


class StatusBar(QStatusBar):
    def __init__(self, context: AppContext) -> None:
        super().__init__()
        self._context = context
        self.device = label()
        self.rate = label()
        self.lost = label()
        self.disk = label()
        self.device.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setSizeGripEnabled(False)
        self.addPermanentWidget(self.device, 1)
        for part in (self.rate, self.lost, self.disk):
            self.addPermanentWidget(part)
        timer = QTimer(self)
        timer.timeout.connect(self.refresh)
        timer.start(_REFRESH_MS)
        context.connection.changed.connect(self.refresh)
        context.runs.test_recording_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        state = self._context.acquisition
        for part in (self.rate, self.lost):
            part.setVisible(state.devices is not None)
        if state.devices:
            self._show_devices(state.devices)
            self._show_rate_and_losses(state.devices.reader)
        else:
            self.device.setText(f"○ {state.activity}…" if state.activity else "○ No device")
            restyle(self.device, "muted")
        self._show_disk()

    def _show_disk(self) -> None:
        root = self._context.workspace.root
        try:
            free_gb = free_bytes(root) / 1e9
        except OSError:
            free_gb = 0.0
        self.disk.setText(f"{free_gb:.1f} GB free" if free_gb >= _LOW_SPACE_GB else f"! Only {free_gb:.2f} GB free")
        self.disk.setToolTip(plain_tooltip(f"Workspace: {root}"))
        restyle(self.disk, "muted" if free_gb >= _LOW_SPACE_GB else "warning")

    def _show_devices(self, devices: ConnectedDevices) -> None:
        status = devices.reader.status
        text = devices.reader.info.description
        if self._context.acquisition.recording_folder:
            text = f"Recording from {text}"
        if status.alarm:
            text = f"✕ No signal: {text}"
        elif status.ended:
            text = f"○ Ended: {text}"
        else:
            text = f"● {text}"
        silent = [extra.info.description for extra in devices.extras if extra.status.alarm]
        if silent:
            text += f"   ✕ No signal: {listed(silent)}"
        self.device.setText(text)
        restyle(self.device, "danger" if status.alarm or silent else "")

    def _show_rate_and_losses(self, reader: SourceReader) -> None:
        status = reader.status
        warning = reader.rate_warning()
        measured = f"{status.measured_rate_hz:.1f} Hz measured" if status.measured_rate_hz else "Measuring the rate"
        self.rate.setText(f"! {measured}, {reader.info.rate_hz:g} declared" if warning else measured)
        self.rate.setToolTip(plain_tooltip(warning))
        restyle(self.rate, "warning" if warning else "muted")
        self.lost.setText(
            f"! {counted(status.lost_samples, 'sample')} lost" if status.lost_samples else "No samples lost"
        )
        restyle(self.lost, "warning" if status.lost_samples else "muted")
