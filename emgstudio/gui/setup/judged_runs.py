"""Plays the electrode check and practice runs, and judges each when it ends."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import QObject, pyqtSignal

from emgstudio.acquisition.run_capture import RunCapture
from emgstudio.core.effort import GuidedCheck
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording, SessionInfo
from emgstudio.dsp.guided_check import judge_guided_check
from emgstudio.gui.acquisition_state import ProtocolRun
from emgstudio.gui.context import AppContext
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.workflows.checking import electrode_check_protocol, judge_practice, with_signal_kind


class JudgedRuns(QObject):
    checked = pyqtSignal(GuidedCheck)
    practised = pyqtSignal(list)  # Of `PractisedMovement`.
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject, context: AppContext) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._context = context
        self._capture: RunCapture | None = None
        context.runs.started.connect(self._started)
        context.runs.finished.connect(self._finished)

    def check(self, info: SessionInfo, *, is_maximal: bool) -> None:
        self._context.runs.record(
            electrode_check_protocol(is_maximal=is_maximal), info, None, self.failed.emit, unstored_as="check"
        )

    def practise(self, protocol: Protocol, info: SessionInfo) -> None:
        self._context.runs.record(replace(protocol, repetitions=1), info, None, self.failed.emit, wait_for_start=True)

    def _started(self, run: ProtocolRun) -> None:
        if run.purpose in ("check", "practice"):
            self._capture = RunCapture(run.recorder.reader, run.recorder.protocol.duration_s)

    def _finished(self, run: ProtocolRun) -> None:
        capture = self._capture
        watch = self._context.acquisition.watch
        self._capture = None
        if capture is None or watch is None:
            return
        capture.stop()
        protocol = run.recorder.protocol
        captured = partial(capture.recording, run.recorder.state().trials, protocol.movements, watch.channels, "raw")
        info = SessionInfo(electrode_check=watch.guided_check)

        def recording() -> Recording:
            return replace(with_signal_kind(captured(), watch.declared_kind), info=info)

        if run.purpose == "practice":
            self._in_background(lambda: judge_practice(recording(), protocol.effort_percent), self.practised.emit)
            return
        judge = partial(
            judge_guided_check,
            is_maximal=protocol.effort_percent is not None,
            clip_range=run.recorder.reader.info.clip_range,
        )
        self._in_background(lambda: judge(recording()), self.checked.emit)

    def _in_background(self, work: Callable, then: Callable) -> None:
        task = ThreadTask(self, work)
        task.succeeded.connect(then)
        task.failed.connect(self.failed)
