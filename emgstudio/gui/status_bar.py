"""Device, true rate, lost samples and disk space, always in view."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QSizePolicy, QStatusBar

from emgstudio.core.wording import counted, listed
from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.basics import label, plain_tooltip, restyle
from emgstudio.workflows.recording import free_bytes

_LOW_SPACE_GB = 1.0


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
        timer.start(500)
        context.connection.changed.connect(self.refresh)
        context.runs.test_recording_changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self._show_device()
        root = self._context.workspace.root
        try:
            free_gb = free_bytes(root) / 1e9
        except OSError:
            free_gb = 0.0
        self.disk.setText(f"{free_gb:.1f} GB free" if free_gb >= _LOW_SPACE_GB else f"! Only {free_gb:.2f} GB free")
        self.disk.setToolTip(plain_tooltip(f"Workspace: {root}"))
        restyle(self.disk, "muted" if free_gb >= _LOW_SPACE_GB else "warning")

    def _show_device(self) -> None:
        context = self._context
        for part in (self.rate, self.lost):
            part.setVisible(context.acquisition.devices is not None)
        if context.acquisition.devices is None:
            self.device.setText(f"○ {context.acquisition.activity}…" if context.acquisition.activity else "○ No device")
            restyle(self.device, "muted")
            return
        reader = context.acquisition.devices.reader
        status = reader.status
        warning = reader.rate_warning()
        state = "✕ No signal: " if status.alarm else "○ Ended: " if status.ended else "● "
        is_recording = context.acquisition.recording_folder is not None
        device = f"Recording from {reader.info.description}" if is_recording else reader.info.description
        silent = [extra.info.description for extra in context.acquisition.devices.extras if extra.status.alarm]
        self.device.setText(state + device + (f"   ✕ No signal: {listed(silent)}" if silent else ""))
        restyle(self.device, "danger" if status.alarm or silent else "")
        measured = f"{status.measured_rate_hz:.1f} Hz measured" if status.measured_rate_hz else "Measuring the rate"
        self.rate.setText(f"! {measured}, {reader.info.rate_hz:g} declared" if warning else measured)
        self.rate.setToolTip(plain_tooltip(warning))
        restyle(self.rate, "warning" if warning else "muted")
        self.lost.setText(
            f"! {counted(status.lost_samples, 'sample')} lost" if status.lost_samples else "No samples lost"
        )
        restyle(self.lost, "warning" if status.lost_samples else "muted")
