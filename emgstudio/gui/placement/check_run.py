"""Playing the few movements of a placement check, and keeping their signal."""

from collections.abc import Callable

from PyQt6.QtCore import QObject

from emgstudio.acquisition.run_capture import RunCapture
from emgstudio.acquisition.run_state import RunState
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import OVERRUN_S, Recording
from emgstudio.core.session_info import SessionInfo
from emgstudio.gui.acquisition_state import ProtocolRun
from emgstudio.gui.context import AppContext
from emgstudio.studies.placement.check_protocol import MOVEMENT_COUNT


class PlacementCheckRun(QObject):
    """The Record page shows the cues, as for any run. `failed` is told why there is no recording."""

    def __init__(self, parent: QObject, context: AppContext, failed: Callable[[str], None]) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._context = context
        self._failed = failed
        self._then: Callable[[Recording], None] | None = None
        self._capture: RunCapture | None = None
        context.runs.started.connect(self._started)
        context.runs.progressed.connect(self._stop_when_enough)
        context.runs.finished.connect(self._finished)

    def start(self, protocol: Protocol, info: SessionInfo, then: Callable[[Recording], None]) -> None:
        """`info` says which hands to cue."""
        devices = self._context.acquisition.devices
        has_own_cues = devices is not None and devices.reader.info.protocol is not None
        self._context.runs.record(
            protocol, info, None, self._failed, use_source_cues=has_own_cues, unstored_as="placement"
        )
        self._then = then

    def _started(self, run: ProtocolRun) -> None:
        if run.purpose == "placement":
            self._capture = RunCapture(run.recorder.reader)

    def _stop_when_enough(self, state: RunState) -> None:
        """A replay with cues of its own would otherwise go on through all of its movements."""
        run = self._context.acquisition.run
        if not (self._capture and run) or run.recorder.can_redo:
            return
        if _made_count(state, now_s() - OVERRUN_S) >= _wanted_count(run):
            run.recorder.stop()

    def _finished(self, run: ProtocolRun) -> None:
        capture = self._capture
        self._capture = None
        watch = self._context.acquisition.watch
        if not (capture and self._then and watch):
            return
        capture.stop()
        state = run.recorder.state()
        try:
            if not state.is_complete and _made_count(state, now_s()) < _wanted_count(run):
                raise EmgStudioError("The placement check was stopped before its end, so there is no result.")
            movements = run.recorder.protocol.movements
            self._then(capture.recording(state.trials, movements, watch.channels, watch.signal_kind or "raw"))
        except EmgStudioError as error:
            self._failed(str(error))


def _wanted_count(run: ProtocolRun) -> int:
    return min(MOVEMENT_COUNT, len(run.recorder.protocol.movements))


def _made_count(state: RunState, before_s: float) -> int:
    """How many different movements had an accepted trial that ended before `before_s`."""
    ended = [trial for trial in state.trials if trial.cue_stop_s is not None and trial.cue_stop_s < before_s]
    return len({trial.planned.movement for trial in ended if trial.status == "accepted"})
