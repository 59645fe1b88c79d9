"""The device and the run in progress. Pages watch it; none of them owns either."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Literal

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from emgstudio.acquisition.connected_devices import ConnectedDevices, connect
from emgstudio.acquisition.connection_attempt import ConnectionAttempt
from emgstudio.acquisition.cue_markers import CuePublisher
from emgstudio.acquisition.effort_guide import EffortGuide
from emgstudio.acquisition.electrode_watch import ElectrodeWatch
from emgstudio.acquisition.recorder import Recorder, RunState
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.instructions import instruction
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Channel, SessionInfo, SignalKind
from emgstudio.gui.channel_memory import recalled_channels, remember_channels
from emgstudio.gui.current_subject import CurrentSubject
from emgstudio.gui.settings import Settings
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.hand.media import check_media
from emgstudio.sources.device_setup import DeviceSetup, stored_setup
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace, is_subject_code
from emgstudio.workflows.checking import effort_guide
from emgstudio.workflows.recording import ReadySession, SessionRequest, prepare_session, prepare_to_resume, record

FRAME_MS = 25
Purpose = Literal["session", "recalibration", "practice", "placement", "check"]


@dataclass(frozen=True)
class Run:
    recorder: Recorder
    purpose: Purpose
    left_handed: bool = False
    warnings: tuple[str, ...] = ()
    effort: EffortGuide | None = None  # None without a maximal contraction to go by.
    both_hands: bool = False
    instruction: str = ""  # For the subject, if the run waits for them.
    can_discard: bool = False  # It is a new session of the workspace, so that all of it could be a false start.

    @property
    def is_stored(self) -> bool:
        return self.recorder.folder is not None


class Bench(QObject):
    connection_changed = pyqtSignal()
    channels_changed = pyqtSignal()
    run_started = pyqtSignal(Run)
    run_changed = pyqtSignal(RunState)  # At every frame.
    run_finished = pyqtSignal(Run)
    ticked = pyqtSignal()  # At every frame while a device is connected.

    def __init__(self, parent: QObject, settings: Settings, subject: CurrentSubject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.device: DeviceSetup | None = None
        self.devices: ConnectedDevices | None = None
        self.watch: ElectrodeWatch | None = None
        self.run: Run | None = None
        self.activity = ""  # What is being waited for, such as "Connecting".
        self._settings = settings
        self._subject = subject
        self._is_starting = False
        self._attempt: ConnectionAttempt | None = None
        self._connecting: ThreadTask | None = None
        self._publisher: CuePublisher | None = None
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        subject.changed.connect(self._recall_channels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.watch.channels if self.watch else ()

    @property
    def is_idle(self) -> bool:
        return not (self.run or self.activity)

    @property
    def is_connecting(self) -> bool:
        return self._connecting is not None and self._connecting.is_running

    @property
    def is_running_or_starting(self) -> bool:
        return self.run is not None or self._is_starting

    def remembered_device(self, subject: str = "") -> DeviceSetup | None:
        """The one that last recorded `subject`, if that is the current one, or else the last one connected."""
        own = self._subject.record().device if subject and subject == self._subject.code else {}
        last: dict = self._settings.get("device", {})
        return stored_setup(own) or stored_setup(last)

    def connect_device(
        self, device: DeviceSetup, failed: Callable[[str], None], then: Callable[[], None] | None = None
    ) -> None:
        """`then` runs once it is connected."""

        def connected(devices: ConnectedDevices) -> None:
            pinned = devices.setup or device
            self.adopt(devices, pinned)
            self._settings.set("device", asdict(pinned))
            devices.start()
            if then:
                then()

        self.disconnect_device()
        self._attempt = ConnectionAttempt(device, previous=self._attempt)
        self._connecting = self._wait_for("Connecting", self._attempt.run, connected, failed)
        self.connection_changed.emit()

    def cancel_connecting(self) -> None:
        if self._connecting and self._attempt and self.is_connecting:
            self._connecting.abandon()
            self._connecting.deleteLater()
            self._attempt.cancel()
            self.activity = ""
            self.connection_changed.emit()

    def adopt(self, devices: ConnectedDevices, device: DeviceSetup) -> None:
        self.device = device
        self.devices = devices
        self.watch = ElectrodeWatch(devices.reader)
        self._recall_channels()
        self._timer.start(FRAME_MS)
        self.connection_changed.emit()

    def disconnect_device(self) -> None:
        self._refuse_unless_idle()
        devices = self.devices
        watch = self.watch
        self.devices = None
        self.watch = None
        self._timer.stop()
        if devices and watch:
            self.connection_changed.emit()
            watch.stop()
            devices.close()

    def set_channels(self, channels: tuple[Channel, ...]) -> None:
        """Names and auxiliary channels are remembered with the device, and exclusions with the subject."""
        if self.watch and self.devices:
            self.watch.channels = channels
            self.channels_changed.emit()
            remember_channels(self._settings, self._subject, self.devices.reader.info, channels)

    def _recall_channels(self) -> None:
        if self.watch and self.devices:
            channels = recalled_channels(self._settings, self._subject, self.devices.reader.info)
            if channels != self.watch.channels:
                self.watch.channels = channels
                self.channels_changed.emit()

    def declare_signal_kind(self, kind: SignalKind | None) -> None:
        """None leaves it to the device, or else to the signal."""
        if self.watch and self.devices:
            self.watch.declared_kind = kind or self.devices.reader.info.signal_kind

    def publish_cues(self, wanted: bool) -> None:
        """The stream exists from now on, so that another recorder can subscribe before the first cue."""
        if self._publisher:
            self._publisher.close()
        self._publisher = CuePublisher() if wanted else None

    def record(
        self,
        protocol: Protocol,
        info: SessionInfo,
        workspace: Workspace | None,
        failed: Callable[[str], None],
        *,
        follow_source: bool = False,
        unstored_as: Purpose = "practice",
        wait_for_start: bool = False,
    ) -> None:
        """Begin a new session or, without a workspace, a run that is not stored."""
        devices, watch, device = self._connected(needs_signal=not follow_source)
        info = replace(info, electrode_check=watch.guided_check)
        request = SessionRequest(protocol, info, watch.channels, watch.declared_kind)

        def prepare() -> tuple[ConnectedDevices, ReadySession]:
            check_media(protocol.movements)
            # A replayed file has been playing on the scope, and its cues are wanted from the first.
            fresh = (
                connect(device.spec, device.extra_streams)
                if follow_source and device.spec.kind == "replay"
                else devices
            )
            if workspace is None:
                return fresh, ReadySession(protocol, None, follow_source)
            return fresh, prepare_session(request, fresh, workspace, follow_source=follow_source)

        def prepared(result: tuple[ConnectedDevices, ReadySession]) -> None:
            fresh, ready = result
            if fresh is not devices:
                self.disconnect_device()
                self.adopt(fresh, device)
            if ready.folder:
                with suppress(EmgStudioError):  # The session is made, and matters more.
                    self._subject.update(device=asdict(device))
            self.play(ready, info, unstored_as=unstored_as, wait_for_start=wait_for_start, is_new=True)

        self._is_starting = True
        self._wait_for("Checking the videos", prepare, prepared, failed)

    def resume(self, folder: Path, failed: Callable[[str], None], again: Collection[str] = ()) -> None:
        """`again` gives the ids of movements to record anew."""
        devices = self._connected(needs_signal=True)[0]

        def prepare() -> ReadySession:
            ready = prepare_to_resume(folder, devices, again)
            check_media(ready.protocol.movements)
            return ready

        self._is_starting = True
        self._wait_for("Checking the session", prepare, lambda ready: self.play(ready, wait_for_start=True), failed)

    def play(
        self,
        ready: ReadySession,
        unstored_info: SessionInfo | None = None,
        *,
        unstored_as: Purpose = "practice",
        wait_for_start: bool = False,
        is_new: bool = False,
    ) -> Recorder:
        """`unstored_info` says how to cue a run that is not stored. A session has its own."""
        devices, watch, _ = self._connected(needs_signal=False)
        info = load_session(ready.folder).info if ready.folder else None
        if info and is_subject_code(info.subject):
            self._subject.choose(info.subject)
        listeners = [self._publisher] if self._publisher else []
        check = info.electrode_check if info else watch.guided_check
        effort = None
        if unstored_as != "check":
            effort = effort_guide(devices.reader, check, ready.protocol, self._subject.workspace, self._subject.code)
        recorder = record(
            ready,
            devices,
            attended=True,
            detect_kind=watch.declared_kind is None,
            wait_for_start=wait_for_start,
            listeners=listeners,
        )
        cued = info or unstored_info or SessionInfo()
        self.run = Run(
            recorder,
            info.purpose if info else unstored_as,
            cued.left_handed,
            ready.warnings,
            effort,
            both_hands=cued.both_hands,
            instruction=instruction(ready.protocol, cued),
            can_discard=is_new and info is not None and info.purpose == "session",
        )
        self.run_started.emit(self.run)
        return recorder

    def shut_down(self) -> None:
        """A run is stopped and its session closed before anything else."""
        self.cancel_connecting()
        if self.run:
            self.run.recorder.stop()
            self.run.recorder.wait()
        self.run = None
        self.activity = ""
        self.disconnect_device()
        self.publish_cues(False)

    def _connected(self, *, needs_signal: bool) -> tuple[ConnectedDevices, ElectrodeWatch, DeviceSetup]:
        self._refuse_unless_idle()
        if not (self.devices and self.watch and self.device):
            raise EmgStudioError("Connect a device first, on the Set up page.")
        if needs_signal and self.devices.reader.status.ended:
            raise EmgStudioError("The replayed recording has ended. Connect again to play it from the start.")
        if needs_signal and self.devices.reader.status.alarm:
            raise EmgStudioError(self.devices.reader.status.alarm)
        return self.devices, self.watch, self.device

    def _refuse_unless_idle(self) -> None:
        if self.run:
            raise EmgStudioError("A protocol is playing. Stop it on the Record page first.")
        if self.activity:
            raise EmgStudioError(f"Wait a moment: {self.activity.lower()}.")

    def _wait_for(self, activity: str, work: Callable, done: Callable, failed: Callable[[str], None]) -> ThreadTask:
        def ended(result: object, report: Callable) -> None:
            self.activity = ""
            self._is_starting = False
            try:
                report(result)
            except EmgStudioError as error:
                failed(str(error))
            self.connection_changed.emit()

        self.activity = activity
        task = ThreadTask(self, work)
        task.succeeded.connect(lambda result: ended(result, done))
        task.failed.connect(lambda message: ended(message, failed))
        self.connection_changed.emit()
        return task

    def _tick(self) -> None:
        if run := self.run:
            state = run.recorder.state()
            self.run_changed.emit(state)
            if state.is_finished:
                self.run = None
                self.run_finished.emit(run)
        self.ticked.emit()
