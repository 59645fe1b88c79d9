"""Running the target test."""

from PyQt6.QtWidgets import QGridLayout

from emgstudio.acquisition.control_test import ControlTestRun
from emgstudio.acquisition.target_test import (
    DWELL_S,
    TIME_LIMIT_S,
    UNIT_VECTORS,
    SimulatedSteering,
    TargetTest,
    usual_labels,
)
from emgstudio.core.clock import now_s
from emgstudio.core.movements import Movement
from emgstudio.core.recording import REST
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.control_screens import ControlScene, TargetScene
from emgstudio.gui.live.control_tab import ControlTab
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.widgets.basics import choice, choose, label, panel, set_choices
from emgstudio.learning.model import Model
from emgstudio.storage.control_test_file import TargetDirection, TargetTestRecord
from emgstudio.workflows.control_results import ControlResult, ControlTestConditions, control_history, store_target_test

_RULES = (
    "The subject steers the cursor into each target with two or four movements. A stronger contraction moves it "
    f"faster. It must stay inside for {DWELL_S:g} s, within {TIME_LIMIT_S:g} s."
)


class TargetTestTab(ControlTab[TargetTest]):
    """The operator chooses a movement for each direction. Rest stands for a direction that is not used."""

    def __init__(self, context: AppContext, controller: LiveController) -> None:
        super().__init__(context, controller, TargetTestRecord, repetitions=1)
        self._steering: SimulatedSteering | None = None
        self.movements = {direction: choice(name=f"The movement for {direction}") for direction in UNIT_VECTORS}
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        for number, (direction, box) in enumerate(self.movements.items()):
            line, side = divmod(number, 2)
            grid.addWidget(label(direction.capitalize()), line, 2 * side)
            grid.addWidget(box, line, 2 * side + 1)
            grid.setColumnStretch(2 * side + 1, 1)
            box.activated.connect(self._show_scene)
        self.lay_out(_RULES, panel(grid))

    def _show_model(self) -> None:
        model = self._controller.model
        names = {}
        suggested = {}
        if model:
            labels = model.classifier.labels.tolist()
            names = {number: model.classes[number].name for number in labels if number != REST}
            suggested = usual_labels(model, self._last_movements())
        for direction, box in self.movements.items():
            set_choices(box, {REST: "Not used", **names})
            choose(box, suggested.get(direction, REST))
        super()._show_model()

    def _last_movements(self) -> dict[TargetDirection, str]:
        """Those of the subject's last test, so that one day can be compared with the next."""
        for result in control_history(self._context.workspace, self._controller.subject, [TargetTestRecord]).results:
            if isinstance(result.record, TargetTestRecord):
                return {attempt.direction: attempt.movement for attempt in result.record.attempts}
        return {}

    def _chosen_labels(self) -> dict[TargetDirection, int]:
        chosen = {direction: box.currentData() for direction, box in self.movements.items()}
        return {direction: number for direction, number in chosen.items() if number not in (None, REST)}

    def _make_test(self, model: Model) -> TargetTest:
        test = TargetTest(model, self._chosen_labels(), int(self.repetitions.value()))
        self._steering = SimulatedSteering(test)
        return test

    def _prompt(self, test: TargetTest) -> Movement | None:
        intended = self._steering.intended_label(now_s()) if self._steering else REST
        if intended == REST or self._state.conditions is None:
            return None
        return self._state.conditions.model.classes[intended]

    def _scene(self, test: TargetTest | None) -> ControlScene:
        model = self._controller.model
        labels = test.labels if test else self._chosen_labels()
        movements = {}
        if model:
            movements = {direction: model.classes[number] for direction, number in labels.items()}
        if test is None or test.current is None:
            return TargetScene(movements=movements)
        attempt = test.current
        return TargetScene(
            title="Relax, and stay there" if attempt.target.holds(test.cursor) else "Steer into the target",
            is_asking=True,
            left_s=TIME_LIMIT_S - attempt.elapsed_s,
            movements=movements,
            target=attempt.target,
            cursor=test.cursor,
            dwelt_share=attempt.dwelt_s / attempt.dwell_s,
        )

    def _store(self, run: ControlTestRun[TargetTest], conditions: ControlTestConditions) -> ControlResult:
        return store_target_test(self._context.workspace, run.test, conditions, run.failed_leads)
