"""The guided recalibration: record, update, check on fresh repetitions, then keep or roll back."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from emgstudio.core.movements import Movement, catalogue
from emgstudio.core.recording import SessionInfo
from emgstudio.gui.bench import Run
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.live.recalibration_dialogs import ChannelsDialog, MovementsDialog
from emgstudio.gui.widgets.basics import STRETCH, Card, button, column, label, restyle, row, scrolled
from emgstudio.gui.widgets.share_bars import ShareBars
from emgstudio.gui.widgets.task_bar import TaskBar
from emgstudio.learning.adaptation.planning import recalibration_protocol, weak_movements
from emgstudio.learning.evaluation import Evaluation
from emgstudio.workflows.recalibrating import (
    Update,
    check_models,
    drop_model_channels,
    find_model,
    own_movements,
    update_model,
)


class RecalibrationTab(QWidget):
    """New models count as the subject's latest at once. Rolling back sets them aside, and deletes nothing."""

    wants_attention = pyqtSignal()
    model_wanted = pyqtSignal(Path)

    def __init__(self, context: AppContext, controller: LiveController, task_bar: TaskBar) -> None:
        super().__init__()
        self._context, self._controller, self._task_bar = context, controller, task_bar
        self._after_run: Callable[[Path], None] | None = None
        self._original: Path | None = None  # The model that the unconfirmed ones descend from.
        self._unconfirmed: list[Path] = []
        self._weak: list[Movement] = []
        self._unused_session: Path | None = None
        self.scores: list[Evaluation] = []
        self.headline, self.detail = label("", "title", wrap=True), label("", "muted", wrap=True)
        self.bars, self.history = ShareBars("Recall by movement"), label(wrap=True)
        self.buttons = {
            "check": button("Quick check", self.check),
            "keep": button("Keep the new model", self.keep),
            "roll back": button("Roll back", self.roll_back, hint="Go back to the model before. Nothing is deleted."),
            "use": button("Recalibrate with these repetitions", lambda: self._update(self._unused_session)),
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
        context.bench.run_finished.connect(self._run_finished)

    def recalibrate(self, movements: Sequence[Movement] = (), repetitions: int = 1) -> None:
        self._record(movements, repetitions, self._update)

    def check(self) -> None:
        """The model in use on fresh repetitions, beside the one it came from if it is unconfirmed."""
        paths = [path for path in (self._original, self._controller.path) if path]
        self._record(
            (),
            1,
            lambda folder: self._task_bar.run(
                "Scoring", partial(check_models, paths, folder), partial(self._checked, folder)
            ),
        )

    def keep(self) -> None:
        self._start_over("The new model is in use.")

    def roll_back(self) -> None:
        original, paths = self._original or self._parent_path(), {self._controller.path, *self._unconfirmed}
        if original is None:
            self._controller.failed.emit("The model that this one came from is not in the workspace.")
            return
        self._start_over("Rolled back to the model before.")
        for path in filter(None, paths):
            self._context.workspace.set_aside(path)
        self.model_wanted.emit(original)

    def _record(self, movements: Sequence[Movement], repetitions: int, then: Callable[[Path], None]) -> None:
        def begin() -> None:
            context, model, subject = self._context, self._controller.model, self._controller.subject
            assert model
            own = own_movements(context.workspace, subject)
            trained = [model.classes[number] for number in model.classifier.labels if number]
            protocol = recalibration_protocol([own.get(m.id, m) for m in movements or trained], repetitions=repetitions)
            left_handed = context.settings.get(f"left-handed/{subject}", False)
            details = context.workspace.subject_details(subject)
            info = SessionInfo(subject, purpose="recalibration", left_handed=left_handed, details=details)
            self._after_run = then
            context.bench.record(protocol, info, context.workspace, self._controller.failed.emit)

        self._controller.with_device(begin)

    def _run_finished(self, run: Run) -> None:
        then, self._after_run = self._after_run, None
        if then and run.purpose == "recalibration" and run.recorder.folder:
            self.wants_attention.emit()
            if run.recorder.state().is_complete:
                then(run.recorder.folder)
            else:
                self._say("Stopped early", "The model is unchanged. What was recorded is on the Review page.")

    def _update(self, folder: Path | None) -> None:
        if folder and self._controller.path:
            job = partial(update_model, self._controller.path, folder, self._context.workspace)
            self._task_bar.run("Updating the model", job, self._updated)

    def _updated(self, update: Update) -> None:
        self._original = self._original or self._controller.path
        self._unconfirmed.append(update.model_path)
        self._unused_session, before = None, update.before
        advice = (
            f"{update.change} The new model cannot be scored on what it learnt from: check it on fresh repetitions."
        )
        headline = f"Updated. The old model scored {before.balanced_accuracy:.0%} just now." if before else "Updated."
        self._say(headline, advice, {"Old model": before} if before else {})
        self.model_wanted.emit(update.model_path)

    def _checked(self, folder: Path, scores: list[Evaluation]) -> None:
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

    def _start_over(self, news: str = "") -> None:
        self._original, self._unconfirmed, self._unused_session = None, [], None
        self._say(
            news or "Has accuracy dropped?",
            "Press Recalibrate. The subject makes each movement once, and the model is updated.",
        )

    def _model_changed(self) -> None:
        if self._controller.path not in self._unconfirmed and (
            self._unconfirmed or self.scores or not self.headline.text()
        ):
            self._start_over()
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
        def drop(path: Path, names: list[str]) -> None:
            job = partial(drop_model_channels, path, names, self._controller.subject, self._context.workspace)
            self._task_bar.run("Updating the model", job, self._updated)

        if (model := self._controller.model) and (path := self._controller.path):
            ChannelsDialog(self, [model.channels[column].name for column in model.columns], partial(drop, path)).open()

    def _advised_step(self) -> str:
        if not self._unconfirmed:
            return ""
        if len(self.scores) < 2:
            return "check"
        old, new = self.scores
        return "keep" if new.balanced_accuracy >= old.balanced_accuracy else "roll back"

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
