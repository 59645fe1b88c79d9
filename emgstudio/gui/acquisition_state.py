"""Which devices are connected, which protocol is playing, and what is being waited for. It holds no Qt."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.effort_guide import EffortGuide
from emgstudio.acquisition.electrode_watch import ElectrodeWatch
from emgstudio.acquisition.recorder import Recorder
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Channel
from emgstudio.sources.device_setup import DeviceSetup

RunPurpose = Literal["session", "recalibration", "practice", "placement", "check"]


@dataclass(frozen=True)
class ProtocolRun:
    """A protocol that is playing: its recorder, and how the window presents it."""

    recorder: Recorder
    purpose: RunPurpose
    left_handed: bool = False
    warnings: tuple[str, ...] = ()
    effort: EffortGuide | None = None  # None without a maximal contraction to go by.
    both_hands: bool = False
    instruction: str = ""  # For the subject, if the run waits for them.
    can_discard: bool = False  # It is a new session of the workspace, so that all of it could be a false start.

    @property
    def is_stored(self) -> bool:
        return self.recorder.folder is not None


@dataclass
class AcquisitionState:
    """Pages read it. `DeviceConnection`, `ChannelSetup` and `RunController` change it, and signal each change."""

    setup: DeviceSetup | None = None  # Of the devices that were connected last. It stays after they are disconnected.
    devices: ConnectedDevices | None = None
    watch: ElectrodeWatch | None = None  # There is one whenever there are `devices`.
    run: ProtocolRun | None = None
    is_run_starting: bool = False
    test_folder: Path | None = None  # The session of a Motion Test, while that is being recorded.
    activity: str = ""  # What is being waited for, such as "Connecting".

    @property
    def channels(self) -> tuple[Channel, ...]:
        """With the operator's names and roles."""
        return self.watch.channels if self.watch else ()

    @property
    def recording_folder(self) -> Path | None:
        """The session into which samples are being stored, by a protocol or by a Motion Test."""
        return self.run.recorder.folder if self.run else self.test_folder

    @property
    def is_idle(self) -> bool:
        return self.run is None and not self.activity

    @property
    def is_running_or_starting(self) -> bool:
        return self.run is not None or self.is_run_starting

    def check_idle(self) -> None:
        if self.run:
            raise EmgStudioError("A protocol is playing. Stop it on the Record page first.")
        if self.activity:
            raise EmgStudioError(f"Wait a moment: {self.activity.lower()}.")

    def require_devices(self, *, needs_signal: bool) -> tuple[ConnectedDevices, ElectrodeWatch, DeviceSetup]:
        """What a new run needs. Raises `EmgStudioError` with the reason if none can start now."""
        self.check_idle()
        if not (self.devices and self.watch and self.setup):
            raise EmgStudioError("Connect a device first, on the Set up page.")
        status = self.devices.reader.status
        if needs_signal and status.ended:
            raise EmgStudioError("The replayed recording has ended. Connect again to play it from the start.")
        if needs_signal and status.alarm:
            raise EmgStudioError(status.alarm)
        return self.devices, self.watch, self.setup
