"""Recording while something else prompts the subject, as the Motion Test does. Each prompt becomes a trial."""

from pathlib import Path

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.schedule import Schedule
from emgstudio.core.clock import now_s
from emgstudio.core.protocol import PlannedTrial, Protocol


class PromptedSchedule(Schedule):
    """Takes the trials of its protocol in any order and at any time, and never moves on by itself."""

    can_redo = False

    def prompt(self, planned: PlannedTrial | None, time_s: float) -> None:
        """End the trial under way, and begin `planned`. None begins a rest."""
        if self.step.phase in ("paused", "done"):
            return
        if self._log.is_cueing:
            self._log.end(time_s)
        if planned:
            if planned in self._queue:
                self._queue.remove(planned)
            self._log.begin(planned, time_s)
        self._enter("movement" if planned else "rest", time_s)

    def advance(self, time_s: float) -> None:
        """Only a prompt changes the step."""

    def shown(self, number: int, time_s: float) -> None:
        """A prompt is stamped when it is given, so no paint is waited for."""


class PromptedRecorder(Recorder):
    _schedule: PromptedSchedule

    def __init__(self, devices: ConnectedDevices, protocol: Protocol, folder: Path) -> None:
        self._prompted: PlannedTrial | None = None
        super().__init__(devices, protocol, folder, schedule_type=PromptedSchedule)

    def prompt(self, planned: PlannedTrial | None) -> None:
        """Say what the subject sees now, as often as you like. It also ends a pause."""
        with self._lock:
            if self._stopping.is_set():
                return
            self.resume()
            if planned != self._prompted:
                self._prompted = planned
                self._schedule.prompt(planned, now_s())
