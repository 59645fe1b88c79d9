"""Connecting and disconnecting the devices, without making the window wait."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TypeVar

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from emgstudio.acquisition.connected_devices import ConnectedDevices, ConnectionAttempt
from emgstudio.acquisition.electrode_watch import ElectrodeWatch
from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.acquisition_state import AcquisitionState
from emgstudio.gui.channel_setup import ChannelSetup
from emgstudio.gui.current_subject import CurrentSubject
from emgstudio.gui.settings import Settings
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.sources.device_setup import DeviceSetup, stored_setup

FRAME_MS = 25

Result = TypeVar("Result")


class DeviceConnection(QObject):
    changed = pyqtSignal()  # Devices were connected or disconnected, or an activity began or ended.
    ticked = pyqtSignal()  # At every frame while a device is connected.

    def __init__(
        self,
        parent: QObject,
        state: AcquisitionState,
        channel_setup: ChannelSetup,
        settings: Settings,
        subject: CurrentSubject,
    ) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._state = state
        self._channel_setup = channel_setup
        self._settings = settings
        self._subject = subject
        self._attempt: ConnectionAttempt | None = None
        self._connecting: ThreadTask | None = None
        self._frame_timer = QTimer(self)
        self._frame_timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._frame_timer.timeout.connect(self.ticked)

    @property
    def is_connecting(self) -> bool:
        return self._connecting is not None and self._connecting.is_running

    def remembered_device(self, subject: str = "") -> DeviceSetup | None:
        """The one that last recorded `subject`, if that is the current one, or else the last one connected."""
        is_current = subject != "" and subject == self._subject.code
        of_subject = self._subject.record().device if is_current else {}
        last_connected: dict = self._settings.get("device", {})
        return stored_setup(of_subject) or stored_setup(last_connected)

    def connect_device(
        self, setup: DeviceSetup, failed: Callable[[str], None], then: Callable[[], None] | None = None
    ) -> None:
        """`then` runs once it is connected."""

        def connected(devices: ConnectedDevices) -> None:
            pinned = devices.setup or setup
            self.adopt(devices, pinned)
            self._settings.set("device", asdict(pinned))
            devices.start()
            if then:
                then()

        self.disconnect_device()
        self._attempt = ConnectionAttempt(setup, previous=self._attempt)
        self._connecting = self.start_activity("Connecting", self._attempt.run, connected, failed)
        self.changed.emit()

    def cancel_connecting(self) -> None:
        if self._connecting and self._attempt and self.is_connecting:
            self._connecting.abandon()
            self._connecting.deleteLater()
            self._attempt.cancel()
            self._state.activity = ""
            self.changed.emit()

    def adopt(self, devices: ConnectedDevices, setup: DeviceSetup) -> None:
        """Take over devices that are open already."""
        self._state.setup = setup
        self._state.devices = devices
        self._state.watch = ElectrodeWatch(devices.reader)
        self._channel_setup.recall()
        self._frame_timer.start(FRAME_MS)
        self.changed.emit()

    def disconnect_device(self) -> None:
        self._state.check_idle()
        devices = self._state.devices
        watch = self._state.watch
        self._state.devices = None
        self._state.watch = None
        self._frame_timer.stop()
        if devices and watch:
            self.changed.emit()  # First, so that whatever uses the devices stops before they close.
            watch.stop()
            devices.close()

    def start_activity(
        self, activity: str, work: Callable[[], Result], done: Callable[[Result], object], failed: Callable[[str], None]
    ) -> ThreadTask:
        """Do `work` on a thread, with the devices busy meanwhile. `failed` is told of an error in it or in `done`."""

        def ended(report: Callable[[], object]) -> None:
            self._state.activity = ""
            self._state.is_run_starting = False
            try:
                report()
            except EmgStudioError as error:
                failed(str(error))
            self.changed.emit()

        self._state.activity = activity
        task = ThreadTask(self, work)
        task.succeeded.connect(lambda result: ended(lambda: done(result)))
        task.failed.connect(lambda message: ended(lambda: failed(message)))
        self.changed.emit()
        return task
