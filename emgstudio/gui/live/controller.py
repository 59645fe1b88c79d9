"""The chosen model, and its prediction on the bench's device."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from emgstudio.acquisition.live_prediction import LivePrediction
from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.context import AppContext
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.learning.model import Model, check_compatible
from emgstudio.learning.predictor import Predictor
from emgstudio.storage.model_file import load_model

_FIRST_SAMPLES_POLL_MS = 50


class LiveController(QObject):
    model_changed = pyqtSignal()
    running_changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject, context: AppContext) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.subject = ""
        self.path: Path | None = None
        self.model: Model | None = None
        self.live: LivePrediction | None = None
        self._bench = context.bench
        self._loading: ThreadTask | None = None
        self._bench.connection_changed.connect(lambda: None if self._bench.rig else self.stop())
        self._bench.run_started.connect(self.stop)  # Whatever listens must not copy a cued subject.
        self._bench.ticked.connect(self._check_signal_kind)
        context.closing.connect(self.stop)

    def use(self, path: Path | None, then: Callable[[], None] | None = None) -> None:
        def loaded(model: Model) -> None:
            self.model = model
            self.model_changed.emit()
            if then:
                then()

        self.stop()
        if self._loading and self._loading.is_running:
            self._loading.abandon()
        self.path, self.model = path, None
        self.model_changed.emit()
        if path:
            self._loading = ThreadTask(self, lambda: _load_and_warm_up(path))
            self._loading.succeeded.connect(loaded)
            self._loading.failed.connect(self.failed)

    def with_device(self, then: Callable[[], None]) -> None:
        """Connect the subject's usual device if none is, and run `then` once its signal is known to suit the model."""

        def when_signal_has_come() -> None:
            rig, watch = self._bench.rig, self._bench.watch
            if not (rig and watch and self.model):
                return
            status = rig.feed.status
            if status.last_stamp_s is None and not (status.alarm or status.ended):
                QTimer.singleShot(_FIRST_SAMPLES_POLL_MS, when_signal_has_come)
                return
            try:
                check_compatible(self.model, watch.channels, rig.feed.info.rate_hz, watch.signal_kind)
                then()
            except EmgStudioError as error:
                self.failed.emit(str(error))

        device = self._bench.remembered_device(self.subject)
        if not self._bench.is_idle:
            self.failed.emit("The device is busy. Wait until it has connected, or until the protocol has ended.")
        elif self._bench.rig:
            when_signal_has_come()
        elif device:
            self._bench.connect_device(device, self.failed.emit, when_signal_has_come)
        else:
            self.failed.emit("Connect a device first, on the Set up page.")

    def start(self, then: Callable[[], None] | None = None) -> None:
        def begin() -> None:
            rig, watch = self._bench.rig, self._bench.watch
            if rig and watch and self.model and not self.live:
                self.live = LivePrediction(rig.feed, self.model, channels=watch.channels)
                self.running_changed.emit()
            if then:
                then()

        self.with_device(begin)

    def stop(self) -> None:
        live, self.live = self.live, None
        if live:
            live.stop()
            self.running_changed.emit()

    def _check_signal_kind(self) -> None:
        """An envelope may show itself only with the first contraction."""
        watch, live = self._bench.watch, self.live
        if live and watch and watch.signal_kind not in (None, live.model.signal_kind):
            self.stop()
            self.with_device(lambda: None)  # Says why.


def _load_and_warm_up(path: Path) -> Model:
    """A first predictor imports what later ones need, which would otherwise freeze the window for a second."""
    model = load_model(path)
    if not model.offline_only:
        Predictor(model)
    return model
