"""The guided recalibration: record, update, check on fresh repetitions, then keep or roll back."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from emgstudio.core.movements import Movement, catalogue
from emgstudio.gui.asking_to_record import unless_it_mixes, unless_the_signal_is_poor
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.live.recalibration_dialogs import ChannelsDialog, MovementsDialog
from emgstudio.gui.requests import RecalibrationRecorded
from emgstudio.gui.widgets.basics import STRETCH, Card, button, column, label, restyle, row, scrolled
from emgstudio.gui.widgets.share_bars import ShareBars
from emgstudio.gui.widgets.task_bar import TaskBar
from emgstudio.storage.model_in_use import find_model
from emgstudio.workflows.evaluating import Evaluation, evaluate_each
from emgstudio.workflows.guided_recalibration import GuidedRecalibration
from emgstudio.workflows.recalibrating import ModelUpdate, own_movements, recalibration_protocol, update_model


class RecalibrationTab(QWidget):
    """A new model takes over from its parent at once. Rolling back sets it aside, and deletes nothing."""

    model_wanted = pyqtSignal(Path, str)  # And its subject.

    def __init__(self, context: AppContext, controller: LiveController, task_bar: TaskBar) -> None:
        super().__init__()
        self._context = context
        self._controller = controller
        self._task_bar = task_bar
        self._after_run: Callable[[Path], None] | None = None
        self._guide = GuidedRecalibration()
        self.headline = label("", "title", wrap=True)
        self.detail = label("", "muted", wrap=True)
        self.bars = ShareBars("Recall by movement")
        self.history = label(wrap=True)
        self.buttons = {
            "check": button("Quick check", self.check),
            "keep": button("Keep the new model", self.keep),
            "roll back": button("Roll back", self.roll_back, hint="Go back to the model before. Nothing is deleted."),
            "use": button("Recalibrate with these repetitions", self._use_last_recording),
            "weak": button("Repeat the weak movements", lambda: self.recalibrate(self._guide.state.weak_movements)),
            "choose": button("Repeat or add movements…", self._choose_movements),
            "drop": button("Drop a channel…", self._choose_channels),
        }
        steps = Card("Next", *self.buttons.values())
        side = column(
            steps, (Card("This model's history", (scrolled(column(self.history, STRETCH)), 1)), 1), spacing=10
        )
        self.setLayout(row((Card("", self.headline, self.detail, (self.bars, 1)), 5), (side, 2), spacing=10))
        self.setContentsMargins(0, 10, 0, 0)
        controller.model_changed.connect(self._model_changed)
        task_bar.busy_changed.connect(self._show_buttons)

    @property
    def scores(self) -> list[Evaluation]:
        """Those on show, the newest model's last."""
        return list(self._guide.state.scores.values())

    def recalibrate(self, movements: Sequence[Movement] = (), repetitions: int = 1) -> None:
        if path := self._controller.path:
            self._record(movements, repetitions, partial(self._update, path, self._controller.subject))

    def recalibrate_from(self, folder: Path) -> None:
        """With a recording that is already there."""
        if (path := self._controller.path) and not self._task_bar.is_busy:
            self._update(path, self._controller.subject, folder)

    def check(self) -> None:
        """The model on fresh repetitions, beside the one it came from if it is unconfirmed."""
        paths = [path for path in (self._guide.state.original, self._controller.path) if path]
        subject = self._controller.subject

        def score(folder: Path) -> None:
            job = partial(evaluate_each, paths, folder)
            self._task_bar.run("Scoring", job, partial(self._checked, paths[-1], subject, folder))

        self._record((), 1, score)

    def keep(self) -> None:
        if path := self._controller.path:
            self._guide.keep(self._context.workspace, self._controller.subject, path)
            self._show_state()
            self.model_wanted.emit(path, self._controller.subject)

    def roll_back(self) -> None:
        subject = self._controller.subject
        original = self._guide.state.original or self._parent_path()
        if original is None:
            self._controller.failed.emit("The model that this one came from is not in the workspace.")
            return
        self._guide.roll_back(self._context.workspace, subject, original)
        self._show_state()
        self.model_wanted.emit(original, subject)

    def start_over(self) -> None:
        self._guide.start_over()
        self._show_state()

    def take_recording(self, recorded: RecalibrationRecorded) -> None:
        """Go on with the step that asked for it. One from the Set up page is only offered."""
        then = self._after_run
        self._after_run = None
        if not recorded.is_complete:
            self._guide.stopped_early()
        elif then:
            then(recorded.folder)
        else:
            self._guide.offer(recorded.folder)
        self._show_state()

    def _record(self, movements: Sequence[Movement], repetitions: int, then: Callable[[Path], None]) -> None:
        def begin() -> None:
            context = self._context
            model = self._controller.model
            subject = self._controller.subject
            assert model
            own = own_movements(context.workspace, subject)
            trained = [model.classes[number] for number in model.classifier.labels if number]
            protocol = recalibration_protocol([own.get(m.id, m) for m in movements or trained], repetitions=repetitions)
            info = replace(context.current_subject.session_info(), day=None, session=None, purpose="recalibration")
            context.runs.record(protocol, info, context.workspace, failed)
            self._after_run = then

        def failed(message: str) -> None:
            self._after_run = None
            self._controller.failed.emit(message)

        ask_and_begin = partial(unless_it_mixes, self, self._context, begin)
        self._controller.with_device(partial(unless_the_signal_is_poor, self, self._context, ask_and_begin))

    def _use_last_recording(self) -> None:
        folder = self._guide.state.unused_session
        if self._controller.path and folder:
            self._update(self._controller.path, self._controller.subject, folder)

    def _update(self, path: Path, subject: str, folder: Path | None, drop_channels: Sequence[str] = ()) -> None:
        """Of the model and the subject that were chosen when the step began."""
        job = partial(update_model, path, folder, self._context.workspace, subject, drop_channels=drop_channels)
        self._task_bar.run("Updating the model", job, self._updated)

    def _updated(self, update: ModelUpdate) -> None:
        self._guide.updated(update)
        self._show_state()
        self.model_wanted.emit(update.filed.path, update.filed.subject)

    def _checked(self, path: Path, subject: str, folder: Path, scores: list[Evaluation]) -> None:
        self.model_wanted.emit(path, subject)  # The scores are this model's, whichever was chosen meanwhile.
        if subject == self._controller.subject:
            self._guide.checked(folder, scores)
            self._controller.read_checked_steadiness()
            self._show_state()

    def _model_changed(self) -> None:
        self._guide.model_chosen(self._controller.path)
        model = self._controller.model
        self.history.setText("\n\n".join(model.history) if model else "")
        self._show_state()

    def _parent_path(self) -> Path | None:
        model = self._controller.model
        return find_model(self._context.workspace, self._controller.subject, model.parent) if model else None

    def _choose_movements(self) -> None:
        if model := self._controller.model:
            known = {movement.id for movement in model.movements}
            offered = own_movements(self._context.workspace, self._controller.subject) | catalogue()
            others = [movement for movement in offered.values() if movement.id not in known]
            MovementsDialog(self, model.movements, others, self.recalibrate).open()

    def _choose_channels(self) -> None:
        if (model := self._controller.model) and (path := self._controller.path):
            drop = partial(self._update, path, self._controller.subject, None)
            ChannelsDialog(self, [model.channels[column].name for column in model.columns], drop).open()

    def _show_state(self) -> None:
        state = self._guide.state
        recalls = [{movement.name: recall for movement, recall in score.ranking} for score in self.scores]
        names = [name for name in self.scores[-1].names if name in recalls[-1]] if recalls else []
        shares = [[each.get(name, np.nan) for name in names] for each in recalls]
        self.bars.show_shares(names, *shares, headings=list(state.scores))
        self.headline.setText(state.headline)
        self.detail.setText(" ".join([state.detail, *state.warnings]))
        self._show_buttons()

    def _show_buttons(self) -> None:
        state = self._guide.state
        model = self._controller.model
        is_unconfirmed = bool(state.unconfirmed)
        shown = {
            "keep": is_unconfirmed,
            "roll back": is_unconfirmed or bool(model and model.parent),
            "use": state.unused_session is not None,
            "weak": bool(state.weak_movements),
        }
        self.buttons["check"].setText("Check old against new" if is_unconfirmed else "Quick check")
        for name, step in self.buttons.items():
            restyle(step, "primary" if name == state.advised_step else "")
            step.setVisible(shown.get(name, True))
            step.setEnabled(model is not None and not self._task_bar.is_busy)
