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
from emgstudio.learning.adaptation.planning import recalibration_protocol, weak_movements
from emgstudio.storage.model_in_use import choose_model, find_model, model_in_use
from emgstudio.workflows.evaluating import Evaluation, evaluate_each
from emgstudio.workflows.recalibrating import Update, own_movements, update_model

_LEAST_USABLE_ACCURACY = 0.5  # A model that is mostly wrong is not worth keeping, though the old one be worse.


class RecalibrationTab(QWidget):
    """A new model takes over from its parent at once. Rolling back sets it aside, and deletes nothing."""

    model_wanted = pyqtSignal(Path, str)  # And its subject.

    def __init__(self, context: AppContext, controller: LiveController, task_bar: TaskBar) -> None:
        super().__init__()
        self._context, self._controller, self._task_bar = context, controller, task_bar
        self._after_run: Callable[[Path], None] | None = None
        self._original: Path | None = None  # The model that the unconfirmed ones descend from.
        self._unconfirmed: list[Path] = []
        self._shown_path: Path | None = None
        self._weak: list[Movement] = []
        self._unused_session: Path | None = None
        self.scores: list[Evaluation] = []
        self.headline, self.detail = label("", "title", wrap=True), label("", "muted", wrap=True)
        self.bars, self.history = ShareBars("Recall by movement"), label(wrap=True)
        self.buttons = {
            "check": button("Quick check", self.check),
            "keep": button("Keep the new model", self.keep),
            "roll back": button("Roll back", self.roll_back, hint="Go back to the model before. Nothing is deleted."),
            "use": button("Recalibrate with these repetitions", self._use_last_recording),
            "weak": button("Repeat the weak movements", lambda: self.recalibrate(self._weak)),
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
        task_bar.busy_changed.connect(self._refresh)

    def recalibrate(self, movements: Sequence[Movement] = (), repetitions: int = 1) -> None:
        if path := self._controller.path:
            self._record(movements, repetitions, partial(self._update, path, self._controller.subject))

    def recalibrate_from(self, folder: Path) -> None:
        """With a recording that is already there."""
        if (path := self._controller.path) and not self._task_bar.is_busy:
            self._update(path, self._controller.subject, folder)

    def check(self) -> None:
        """The model on fresh repetitions, beside the one it came from if it is unconfirmed."""
        paths = [path for path in (self._original, self._controller.path) if path]
        subject = self._controller.subject

        def score(folder: Path) -> None:
            job = partial(evaluate_each, paths, folder)
            self._task_bar.run("Scoring", job, partial(self._checked, paths[-1], subject, folder))

        self._record((), 1, score)

    def keep(self) -> None:
        if path := self._controller.path:
            choose_model(self._context.workspace, self._controller.subject, path)
            self.start_over("The new model is in use.")
            self.model_wanted.emit(path, self._controller.subject)

    def roll_back(self) -> None:
        workspace = self._context.workspace
        subject = self._controller.subject
        original = self._original or self._parent_path()
        if original is None:
            self._controller.failed.emit("The model that this one came from is not in the workspace.")
            return
        unwanted = {path for path in (self._controller.path, *self._unconfirmed) if path}
        if model_in_use(workspace, subject) in unwanted:
            choose_model(workspace, subject, original)
        for path in unwanted:
            workspace.set_aside(path)
        self.model_wanted.emit(original, subject)
        self.start_over("Rolled back to the model before.")

    def take_recording(self, recorded: RecalibrationRecorded) -> None:
        """Go on with the step that asked for it. One from the Set up page is only offered."""
        then = self._after_run
        self._after_run = None
        if not recorded.is_complete:
            self._say("Stopped early", "The model is unchanged. What was recorded is on the Review page.")
        elif then:
            then(recorded.folder)
        else:
            self._unused_session = recorded.folder
            self._say("A recalibration was recorded", "The model is unchanged until you recalibrate with it.")

    def _record(self, movements: Sequence[Movement], repetitions: int, then: Callable[[Path], None]) -> None:
        def begin() -> None:
            context, model, subject = self._context, self._controller.model, self._controller.subject
            assert model
            own = own_movements(context.workspace, subject)
            trained = [model.classes[number] for number in model.classifier.labels if number]
            protocol = recalibration_protocol([own.get(m.id, m) for m in movements or trained], repetitions=repetitions)
            info = replace(context.current_subject.session_info(), day=None, session=None, purpose="recalibration")
            context.bench.record(protocol, info, context.workspace, failed)
            self._after_run = then

        def failed(message: str) -> None:
            self._after_run = None
            self._controller.failed.emit(message)

        ask_and_begin = partial(unless_it_mixes, self, self._context, begin)
        self._controller.with_device(partial(unless_the_signal_is_poor, self, self._context, ask_and_begin))

    def _use_last_recording(self) -> None:
        if self._controller.path and self._unused_session:
            self._update(self._controller.path, self._controller.subject, self._unused_session)

    def _update(self, path: Path, subject: str, folder: Path | None, drop_channels: Sequence[str] = ()) -> None:
        """Of the model and the subject that were chosen when the step began."""
        job = partial(update_model, path, folder, self._context.workspace, subject, drop_channels=drop_channels)
        self._task_bar.run("Updating the model", job, self._updated)

    def _updated(self, update: Update) -> None:
        if update.parent_path not in self._unconfirmed:
            self._original = update.parent_path
            self._unconfirmed = []
        self._unconfirmed.append(update.filed.path)
        self._unused_session = None
        before = update.before
        advice = [
            update.change,
            "The new model cannot be scored on what it learnt from: check it on fresh repetitions.",
            *([] if update.filed.is_in_use else [str(update.filed)]),
            *(warning for warning in update.warnings if not (before and warning in before.warnings)),
        ]
        headline = f"Updated. The old model scored {before.balanced_accuracy:.0%} just now." if before else "Updated."
        self._say(headline, " ".join(advice), {"Old model": before} if before else {})
        self.model_wanted.emit(update.filed.path, update.filed.subject)

    def _checked(self, path: Path, subject: str, folder: Path, scores: list[Evaluation]) -> None:
        self.model_wanted.emit(path, subject)  # The scores are this model's, whichever was chosen meanwhile.
        self._unused_session = folder
        *old, new = (f"{score.balanced_accuracy:.0%}" for score in scores)
        headline = f"Old model {old[0]}, new model {new}" if old else f"The model scores {new} now"
        names = ["Old model", "New model"] if old else ["This model"]
        self._say(
            headline,
            "Balanced accuracy on fresh repetitions that no model has seen.",
            dict(zip(names, scores, strict=True)),
        )

    def _say(self, headline: str, detail: str, scores: dict[str, Evaluation] | None = None) -> None:
        self.scores = list((scores or {}).values())
        recalls = [{movement.name: recall for movement, recall in score.ranking} for score in self.scores]
        names = [name for name in self.scores[-1].names if name in recalls[-1]] if recalls else []
        self.bars.show_shares(
            names, *([each.get(name, np.nan) for name in names] for each in recalls), headings=list(scores or ())
        )
        warnings = dict.fromkeys(warning for score in self.scores for warning in score.warnings)
        self.headline.setText(headline)
        self.detail.setText(" ".join([detail, *warnings]))
        self._weak = weak_movements(self.scores[-1]) if self.scores else []
        self._refresh()

    def start_over(self, news: str = "") -> None:
        self._original, self._unconfirmed, self._unused_session = None, [], None
        self._say(
            news or "Has accuracy dropped?",
            "Press Recalibrate. The subject makes each movement once, and the model is updated.",
        )

    def _model_changed(self) -> None:
        path = self._controller.path
        if not self.headline.text() or (path != self._shown_path and path not in self._unconfirmed):
            self.start_over()
        self._shown_path = path
        model = self._controller.model
        self.history.setText("\n\n".join(model.history) if model else "")
        self._refresh()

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

    def _advised_step(self) -> str:
        if not self._unconfirmed:
            return ""
        if len(self.scores) < 2:
            return "check"
        old, new = self.scores
        if new.balanced_accuracy < old.balanced_accuracy:
            return "roll back"
        return "keep" if new.balanced_accuracy >= _LEAST_USABLE_ACCURACY else "weak"

    def _refresh(self) -> None:
        model, is_unconfirmed = self._controller.model, bool(self._unconfirmed)
        shown = {
            "keep": is_unconfirmed,
            "roll back": is_unconfirmed or bool(model and model.parent),
            "use": self._unused_session is not None,
            "weak": bool(self._weak),
        }
        self.buttons["check"].setText("Check old against new" if is_unconfirmed else "Quick check")
        advised = self._advised_step()
        for name, step in self.buttons.items():
            restyle(step, "primary" if name == advised else "")
            step.setVisible(shown.get(name, True))
            step.setEnabled(model is not None and not self._task_bar.is_busy)
