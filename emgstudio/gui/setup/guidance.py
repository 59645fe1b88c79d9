"""The Set up page's guided steps: the electrode check with its maximal contraction, and practice."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PyQt6.QtWidgets import QCheckBox, QWidget

from emgstudio.core.effort import GuidedCheck
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import SessionInfo
from emgstudio.gui.context import AppContext
from emgstudio.gui.setup.judged_runs import JudgedRuns
from emgstudio.gui.setup.practice_dialog import PracticeDialog
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import button, plain_tooltip, row
from emgstudio.gui.widgets.dialogs import ask
from emgstudio.workflows.checking import PractisedMovement, practice_summary


class Guidance(QWidget):
    def __init__(self, context: AppContext, banner: Banner) -> None:
        super().__init__()
        self._context = context
        self._banner = banner
        self._subject = context.current_subject
        self._protocol: Protocol | None = None  # The one that is being practised.
        self._practised: dict[str, PractisedMovement] = {}
        self._runs = JudgedRuns(self, context)
        self.check_button = button("Check electrodes", self.check, hint="9 s: rest, a fist, and rest again")
        self.maximal = QCheckBox("Maximal effort")
        self.maximal.setToolTip(
            plain_tooltip("Asks for the hardest fist. That is 100% on an effort bar beside the cues.")
        )
        self.maximal.setChecked(context.settings.get("maximal-check", False))
        self.maximal.toggled.connect(partial(context.settings.set, "maximal-check"))
        self.setLayout(row(self.check_button, self.maximal))
        self._runs.checked.connect(self._checked)
        self._runs.practised.connect(self._show_practice)
        self._runs.failed.connect(banner.error)
        context.subject_changed.connect(self._follow_subject)
        for signal in (self._context.connection.changed, self._context.runs.started, self._context.runs.finished):
            signal.connect(lambda: self.setEnabled(self._context.acquisition.is_idle))

    def check(self) -> None:
        self._start(partial(self._runs.check, is_maximal=self.maximal.isChecked()))

    def practise(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._practised = {}
        self.with_maximum_for(protocol, lambda: self._start(partial(self._runs.practise, protocol)))

    def with_maximum_for(self, protocol: Protocol, then: Callable[[], None]) -> None:
        """Runs `then`, unless the protocol's effort has no maximum to go by and the operator would measure one."""

        def measure() -> None:
            self.maximal.setChecked(True)
            self.check()

        check = self._context.acquisition.watch.guided_check if self._context.acquisition.watch else None
        if protocol.effort_percent is None or (check and check.is_maximal):
            then()
            return
        question = (
            f"{protocol.name} asks for {protocol.effort_percent.text} of a maximal contraction, and none has been "
            "measured. Without one, the subject gets no effort bar."
        )
        ask(self, question, {"Measure it now": measure, "Go on without": then, "Cancel": None})

    def _follow_subject(self) -> None:
        if watch := self._context.acquisition.watch:
            watch.set_subject(self._subject.code)

    def _start(self, run: Callable[[SessionInfo], None]) -> None:
        self._banner.hide()
        try:
            run(self._subject.session_info())
        except EmgStudioError as error:
            self._banner.error(str(error))

    def _checked(self, check: GuidedCheck) -> None:
        if watch := self._context.acquisition.watch:
            watch.use_guided_check(check, self._subject.code)
        text = f"Electrode check: {check.summary}."
        if check.is_maximal:
            text += " That contraction is 100% on the effort bar."
        self._banner.say(text, "good" if all(channel.is_good for channel in check.channels) else "warning")

    def _show_practice(self, movements: list[PractisedMovement]) -> None:
        self._practised |= {each.movement.id: each for each in movements}
        practised = list(self._practised.values())
        if practised:
            actions = {
                "Repeat a movement…": lambda: PracticeDialog(self, practised, self._repeat).open(),
                "Close": lambda: None,
            }
            tone = "warning" if any(each.problem for each in practised) else "good"
            self._banner.say(practice_summary(practised), tone, actions)

    def _repeat(self, movement: Movement) -> None:
        if self._protocol:
            self._start(partial(self._runs.practise, replace(self._protocol, movements=(movement,))))
