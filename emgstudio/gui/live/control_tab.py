"""What the tabs of the Motion Test and the target test share: starting, waiting, ending, and the results."""

from dataclasses import replace
from typing import Generic

from PyQt6.QtWidgets import QWidget

from emgstudio.acquisition.control_test import ControlTestRun, TestT
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.control_screens import ControlScene, ControlScreen
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.live.state import ControlTestState
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import STRETCH, Card, LayoutItem, button, column, label, number, restyle, row
from emgstudio.gui.widgets.control_results import ControlResults
from emgstudio.learning.model import Model
from emgstudio.workflows.control_results import ControlResult, ControlTestConditions, MotionOrTargetRecord


class ControlTab(QWidget, Generic[TestT]):
    """Subclasses call `lay_out`. The test waits while this tab is out of view, or the signal cannot be trusted."""

    def __init__(
        self, context: AppContext, controller: LiveController, kind: type[MotionOrTargetRecord], repetitions: int
    ) -> None:
        super().__init__()
        self._context = context
        self._controller = controller
        self._state: ControlTestState[TestT] = ControlTestState(kind.test_name, context.unstored_tests)
        self._options: list[QWidget] = []
        self.banner = Banner()
        self.screen_view = ControlScreen(self)
        self.repetitions = number(1, 10, repetitions)
        self.repetitions.setAccessibleName("Repetitions")
        self.progress = label("", "heading", wrap=True)
        self.start_button = button("Start the test", self._toggle)
        self.results = ControlResults(context, [kind])
        controller.model_changed.connect(self._show_model)
        controller.running_changed.connect(self._end_without_prediction)
        controller.testing_changed.connect(self._refresh)
        context.connection.ticked.connect(self._tick)
        context.closing.connect(self.screen_view.subject_window.close)

    @property
    def run(self) -> ControlTestRun[TestT] | None:
        return self._state.run

    def lay_out(self, rules: str, options: QWidget) -> None:
        self._options = [options, self.repetitions]
        window_button = button("Subject's window", self.screen_view.subject_window.present)
        items: list[LayoutItem] = [label(rules, "muted", wrap=True), options, STRETCH, self.progress]
        controls = row(label("Repetitions"), self.repetitions, STRETCH, window_button, self.start_button)
        top = row((self.screen_view, 3), (Card(self._state.test_name, *items, controls), 2), spacing=10)
        self.setLayout(column(self.banner, (top, 3), (self.results, 2), spacing=10))
        self.setContentsMargins(0, 10, 0, 0)
        self._show_model()

    def _make_test(self, model: Model) -> TestT:
        raise NotImplementedError

    def _scene(self, test: TestT | None) -> ControlScene:
        """With what is asked for. `_show_scene` adds what is decided, and the time of rest or waiting."""
        raise NotImplementedError

    def _prompt(self, test: TestT) -> Movement | None:
        """At every frame. Returns the movement that a simulated subject is to make."""
        raise NotImplementedError

    def _store(self, run: ControlTestRun[TestT], conditions: ControlTestConditions) -> ControlResult:
        raise NotImplementedError

    def _began(self, test: TestT, conditions: ControlTestConditions) -> None:
        """Called just before the test begins. If it raises, the test does not."""

    def _ended(self) -> None:
        """Called when the test has been finished or abandoned."""

    def _toggle(self) -> None:
        if self.run:
            self._end("The test was abandoned, and has no result.")
        else:
            self._start()

    def _start(self) -> None:
        self._state.began_prediction = self._controller.live is None
        self._controller.start(then=self._begin)

    def _begin(self) -> None:
        controller = self._controller
        devices = self._context.acquisition.devices
        if not (controller.live and controller.path and devices) or controller.is_testing:
            return
        model = controller.live.model
        conditions = ControlTestConditions(
            controller.subject, model, controller.path.stem, controller.settings, devices.reader.info.simulated
        )
        try:
            test = self._make_test(model)
            self._began(test, conditions)
        except EmgStudioError:
            self._stop_own_prediction()
            raise
        self._state.conditions = conditions
        self._state.run = ControlTestRun(test, controller.live, devices.reader)
        controller.listen(self._state.run.receive)
        self.screen_view.subject_window.use_second_screen()

    def _end_without_prediction(self) -> None:
        if self.run and not self._controller.live:
            self._end("Prediction was stopped, so the test has no result.")
            conditions = self._state.conditions
            if conditions and conditions.subject != self._context.subject:  # This tab will be cleared.
                self._context.error_occurred.emit("The subject was changed during a test, so the test has no result.")

    def _end(self, news: str) -> None:
        self._state.run = None
        self._ended()
        self._controller.listen(None)
        if devices := self._context.acquisition.devices:
            devices.reader.source.show_cue(None)
        self._stop_own_prediction()
        self.screen_view.subject_window.close()
        self.progress.setText(news)
        self._show_scene()

    def _stop_own_prediction(self) -> None:
        if self._state.began_prediction:
            self._state.began_prediction = False
            self._controller.stop()

    def _tick(self) -> None:
        run = self.run
        devices = self._context.acquisition.devices
        if not (run and devices and self._state.conditions):
            return
        window = self.window()
        is_minimized = window is None or window.isMinimized()
        run.advance(is_in_view=self.isVisible() and not is_minimized)
        test = run.test
        if test.is_finished:
            self._finish(run, self._state.conditions)
            return
        self._show_scene()
        devices.reader.source.show_cue(self._prompt(test))
        self.progress.setText(self._state.progress_text())

    def _finish(self, run: ControlTestRun[TestT], conditions: ControlTestConditions) -> None:
        self._end("")
        self._store_or_offer_again(run, conditions)

    def _store_or_offer_again(self, run: ControlTestRun[TestT], conditions: ControlTestConditions) -> None:
        try:
            result = self._store(run, conditions)
        except EmgStudioError as error:
            answers = {
                "Try again": lambda: self._store_or_offer_again(run, conditions),
                "Discard it": lambda: self._set_unstored_result(False),
            }
            self.banner.say(f"The result is not stored yet. {error}", "danger", answers)
            self._set_unstored_result(True)
            return
        self._set_unstored_result(False)
        if conditions.subject == self._controller.subject:
            self.progress.setText(f"{result.summary}.")
            self.results.show_subject(conditions.subject, result.path)
        else:
            self.banner.say(f"The result is stored with the tests of {conditions.subject}.", "good")

    def _set_unstored_result(self, has_one: bool) -> None:
        self._state.set_unstored_result(has_one)
        self._refresh()

    def _show_model(self) -> None:
        self.progress.setText("")
        self.results.show_subject(self._controller.subject)
        self._refresh()
        self._show_scene()

    def _show_scene(self) -> None:
        test = self.run.test if self.run else None
        scene = replace(self._scene(test), mirrored=self._controller.is_left_handed)
        if test and test.waits_because:
            scene = replace(scene, title="Please wait", is_waiting=True)
        elif test and self._state.conditions:
            message = test.latest
            decided = self._state.conditions.model.classes[message.label] if message.status == "ok" else None
            left_s = scene.left_s if scene.is_asking else test.rest_left_s
            scene = replace(scene, left_s=left_s, decided=decided, strength=message.strength)
        self.screen_view.show_scene(scene)

    def _refresh(self) -> None:
        is_free = not (self._controller.is_testing or self._state.has_unstored_result)
        can_start = is_free and self._controller.model is not None
        self.start_button.setText("Abandon the test" if self.run else "Start the test")
        self.start_button.setEnabled(can_start or self.run is not None)
        restyle(self.start_button, "" if self.run else "primary")
        self.results.setVisible(self.run is None)  # With one monitor, the subject needs the room.
        for option in self._options:
            option.setEnabled(self.run is None)
