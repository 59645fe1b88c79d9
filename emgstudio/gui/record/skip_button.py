"""Leaving a movement out of the run, and taking it back in."""

from PyQt6.QtWidgets import QMenu, QPushButton

from emgstudio.acquisition.recorder import Recorder
from emgstudio.core.wording import counted
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import plain_tooltip


class SkipButton(QPushButton):
    """Its menu names each movement, since the cue may change while the operator reaches for it."""

    def __init__(self, banner: Banner) -> None:
        super().__init__("Skip…")
        self.recorder: Recorder | None = None
        self._banner = banner
        self.setAutoDefault(True)
        self.setToolTip(plain_tooltip("Leave out a movement that hurts, or that the subject cannot make"))
        self.movements = QMenu(self)
        self.clicked.connect(self._offer)

    def _offer(self) -> None:
        recorder = self.recorder
        if recorder is None:
            return
        state = recorder.state()
        self.movements.clear()
        for number, movement in enumerate(recorder.protocol.movements, start=1):
            action = self.movements.addAction(movement.name.replace("&", "&&"))  # A single & would mark a shortcut.
            assert action
            action.setCheckable(True)
            action.setChecked(number in state.skipped_movements)
            action.triggered.connect(lambda is_skipped, number=number: self._set_skipped(number, is_skipped))
            if state.step.trial and state.step.trial.movement == number:
                self.movements.setDefaultAction(action)
        self.movements.popup(self.mapToGlobal(self.rect().topLeft()))

    def _set_skipped(self, number: int, is_skipped: bool) -> None:
        recorder = self.recorder
        if recorder is None:
            return
        recorder.skip(number, is_skipped)
        if not is_skipped:
            self._banner.hide()
            return
        trials = recorder.state().trials
        made = [trial for trial in trials if trial.planned.movement == number and trial.status == "accepted"]
        text = f"{recorder.protocol.movements[number - 1].name} is skipped."
        actions = {"Take it back in": lambda: recorder.skip(number, False), "Close": lambda: None}
        if made:
            text += f" What was made of it is kept: {counted(len(made), 'trial')}."
            actions = {"Reject that too": lambda: recorder.reject_movement(number)} | actions
        self._banner.say(text, "info", actions)
