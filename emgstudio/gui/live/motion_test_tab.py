"""Running the Motion Test, and the subject's earlier results."""

from datetime import datetime

from PyQt6.QtWidgets import QWidget

from emgstudio.acquisition.motion_test import (
    CORRECT_NEEDED,
    DECISION_S,
    REST_S,
    TIME_LIMIT_S,
    MotionTest,
    motion_metrics,
)
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import REST_MOVEMENT
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.widgets.basics import STRETCH, Card, button, column, label, number, row
from emgstudio.gui.widgets.cue_screen import CueFrame, CueScreen
from emgstudio.gui.widgets.pictures import still_image
from emgstudio.gui.widgets.subject_window import SubjectWindow
from emgstudio.gui.widgets.table import Table
from emgstudio.learning.model import Model
from emgstudio.storage.motion_test_file import MotionTestRecord, load_motion_tests, save_motion_test

_METRICS = {
    "completion_rate": ("Completed", "{:.0%}"),
    "selection_time_s": ("Selection time", "{:.2f} s"),
    "completion_time_s": ("Completion time", "{:.2f} s"),
    "real_time_accuracy": ("Real-time accuracy", "{:.0%}"),
}
_RULES = (
    f"Movements are asked for in random order. Each is completed once the model has decided it {CORRECT_NEEDED} times, "
    f"at one decision every {1000 * DECISION_S:g} ms, within {TIME_LIMIT_S:g} s."
)


class MotionTestTab(QWidget):
    def __init__(self, context: AppContext, controller: LiveController) -> None:
        super().__init__()
        self._context, self._controller = context, controller
        self.test: MotionTest | None = None
        self.prompt, self.subject_window = CueScreen(), SubjectWindow(self)
        self.repetitions, self.progress = number(1, 10, 3), label("", "heading", wrap=True)
        self.repetitions.setAccessibleName("Repetitions")
        self.start_button = button("Start the test", self._toggle)
        self.results = Table("Results", ["When", "Model", *(name for name, _ in _METRICS.values())])
        controls = row(label("Repetitions"), self.repetitions, STRETCH, self.start_button)
        rules = Card("Motion Test", label(_RULES, "muted", wrap=True), self.progress, STRETCH, controls)
        top = row((self.prompt, 3), (rules, 2), spacing=10)
        self.setLayout(column((top, 3), (Card("This subject's results", (self.results, 1)), 2), spacing=10))
        self.setContentsMargins(0, 10, 0, 0)
        controller.model_changed.connect(self._show_results)
        controller.running_changed.connect(lambda: None if controller.live else self._end())
        context.bench.ticked.connect(self._tick)
        self._end()

    def _toggle(self) -> None:
        self._end() if self.test else self._controller.start(then=self._begin)

    def _begin(self) -> None:
        if live := self._controller.live:
            self.test = MotionTest(live.model, int(self.repetitions.value()))
            live.listener = self.test.push
            self.start_button.setText("Abandon the test")
            self.subject_window.use_second_screen()

    def _end(self) -> None:
        if live := self._controller.live:
            live.listener = None
        if self.test and (rig := self._context.bench.rig):
            rig.feed.source.show_cue(None)
        self.test = None
        self.subject_window.close()
        self.start_button.setText("Start the test")
        self.progress.setText("")
        self.prompt.show_frame(CueFrame(title="Rest", image=still_image(REST_MOVEMENT)))

    def _tick(self) -> None:
        test, live, rig = self.test, self._controller.live, self._context.bench.rig
        if not (test and live and rig):
            return
        if test.is_finished:
            self._store(test, live.model, simulated=rig.feed.info.simulated)
            return
        attempt, mirrored = test.current, self._context.settings.get(f"left-handed/{self._controller.subject}", False)
        movement = live.model.classes[attempt.label] if attempt else REST_MOVEMENT
        limit_s = TIME_LIMIT_S if attempt else REST_S
        left_s = limit_s - DECISION_S * len(attempt.decided) if attempt else test.rest_left_s
        image = still_image(movement, mirrored)
        frame = CueFrame(0, movement.name, image, bool(attempt), left_s=left_s, fraction=1 - left_s / limit_s)
        for screen in (self.prompt, self.subject_window):
            screen.show_frame(frame)
        rig.feed.source.show_cue(movement if attempt else None)
        count = f": {attempt.correct} of {CORRECT_NEEDED} right" if attempt else ""
        self.progress.setText(f"Movement {len(test.attempts) + 1} of {test.total}{count}")

    def _store(self, test: MotionTest, model: Model, *, simulated: bool) -> None:
        self._end()
        attempts = [
            {"movement": model.classes[a.label].id, "label": a.label, "decided": a.decided} for a in test.attempts
        ]
        finished = datetime.now().astimezone().isoformat(timespec="seconds")
        name = self._controller.path.stem if self._controller.path else ""
        metrics = motion_metrics(test.attempts)
        record = MotionTestRecord(self._controller.subject, model.id, name, finished, simulated, metrics, attempts)
        save_motion_test(self._context.workspace, record)
        self._show_results()

    def _show_results(self) -> None:
        self.start_button.setEnabled(self._controller.model is not None)
        try:
            records = (
                load_motion_tests(self._context.workspace, self._controller.subject) if self._controller.subject else []
            )
        except EmgStudioError as error:
            self._controller.failed.emit(str(error))
            return
        self.results.set_rows([_row(record) for record in records])


def _row(record: MotionTestRecord) -> list[str]:
    values = ((record.metrics.get(key), form) for key, (_, form) in _METRICS.items())
    figures = ["–" if value is None else form.format(value) for value, form in values]
    return [record.finished[:16].replace("T", " "), record.model_name + " (simulated)" * record.simulated, *figures]
