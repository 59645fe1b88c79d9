"""Runs one job at a time in a worker process, with its progress and a Cancel button."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QProgressBar, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.tasks.process_task import ProcessTask
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import button, label, row


class TaskBar(QWidget):
    """Hidden while idle. Failures go to `banner` unless `run` is told otherwise."""

    busy_changed = pyqtSignal(bool)

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self._banner = banner
        self._task: ProcessTask | None = None
        self._step = label()
        self._bar = QProgressBar()
        self._step.setMinimumWidth(240)
        self._bar.setTextVisible(False)
        self.cancel_button = button("Cancel", self.cancel)
        self.setLayout(row(self._step, (self._bar, 1), self.cancel_button, spacing=12))
        self.hide()

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def run(
        self,
        title: str,
        job: Callable[..., Any],
        on_success: Callable[[Any], object],
        on_failure: Callable[[EmgStudioError], None] | None = None,
    ) -> None:
        """See `ProcessTask` for what `job` may be. A job that is still running is cancelled."""
        if self._task:
            self._task.abandon()
            self._banner.say("The job that was still running was cancelled, to make way for this one.", "warning")
        task = ProcessTask(self, job)
        self._task = task
        task.progressed.connect(self._show_progress)
        for ending in (task.succeeded, task.failed, task.cancelled):
            ending.connect(self._become_idle)  # First, so that `on_success` can run the next job.
        task.succeeded.connect(on_success)
        task.refused.connect(on_failure or self._show_failure)
        task.cancelled.connect(lambda: self._banner.say("Cancelled."))
        self._step.setText(title)
        self._bar.setRange(0, 0)
        self.cancel_button.setEnabled(True)
        self.show()
        self.busy_changed.emit(True)

    def cancel(self) -> None:
        if self._task:
            self.cancel_button.setEnabled(False)
            self._task.cancel()

    def _show_progress(self, fraction: float, step: str) -> None:
        self._step.setText(step)
        self._bar.setRange(0, 1000)
        self._bar.setValue(round(1000 * fraction))

    def _show_failure(self, error: EmgStudioError) -> None:
        self._banner.error(str(error))

    def _become_idle(self) -> None:
        self._task = None
        self.hide()
        self.busy_changed.emit(False)
