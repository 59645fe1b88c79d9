"""A job that runs elsewhere and reports back on the GUI thread."""

import threading
from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from emgstudio.core.errors import EmgStudioError
from emgstudio.workflows.worker import JobOutcome, outcome_of

_POLL_MS = 30


class Task(QObject):
    """Starts at once, and ends with one of `succeeded`, `failed` and `cancelled`, and then `ended`."""

    progressed = pyqtSignal(float, str)
    succeeded = pyqtSignal(object)
    failed = pyqtSignal(str)
    refused = pyqtSignal(EmgStudioError)  # Just after `failed`, for whoever must tell one error from another.
    cancelled = pyqtSignal()
    ended = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.is_running = True
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(_POLL_MS)

    def abandon(self) -> None:
        """Emit no more signals, as when the window closes."""
        self.is_running = False
        self._timer.stop()

    def _poll(self) -> None:
        raise NotImplementedError

    def _end(self, outcome: JobOutcome) -> None:
        Task.abandon(self)
        kind, value = outcome
        if kind == "cancelled":
            self.cancelled.emit()
        elif kind == "succeeded":
            self.succeeded.emit(value)
        else:
            self.failed.emit(str(value))
            self.refused.emit(value)
        self.ended.emit()
        self.deleteLater()


class ThreadTask(Task):
    """For waiting on a device or a disk. Heavy computing belongs in a `ProcessTask`."""

    def __init__(self, parent: QObject, work: Callable[[], Any]) -> None:
        super().__init__(parent)
        self._outcomes: list[JobOutcome] = []
        outcomes = self._outcomes  # The thread must not keep a Qt object alive.
        threading.Thread(target=lambda: outcomes.append(outcome_of(work)), name="emgstudio-task", daemon=True).start()

    def abandon(self) -> None:
        super().abandon()
        self._outcomes = []  # Its result may hold files open.

    def _poll(self) -> None:
        if self._outcomes:
            self._end(self._outcomes.pop())
