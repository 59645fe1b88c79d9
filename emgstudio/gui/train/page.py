"""A session, a recipe and one button."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QCheckBox, QStackedWidget

from emgstudio.gui import corrections
from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.requests import ExportSession, Request, TrainOnSession, UseModel
from emgstudio.gui.train.advice import AdviceView
from emgstudio.gui.train.recipe_editor import RecipeEditor
from emgstudio.gui.train.results import TrainingResults
from emgstudio.gui.widgets.basics import (
    EmptyState,
    button,
    choice,
    choose,
    label,
    plain_tooltip,
    restyle,
    row,
    set_choices,
)
from emgstudio.gui.widgets.task_bar import TaskBar
from emgstudio.learning.recipe import DEFAULT_RECIPE, builtin_recipes, load_recipe
from emgstudio.storage.model_in_use import choose_model
from emgstudio.workflows.chronology import latest_first
from emgstudio.workflows.confusions import advise
from emgstudio.workflows.scores import StoredScore
from emgstudio.workflows.subject_history import place_in_words
from emgstudio.workflows.suggesting import suggest_and_keep
from emgstudio.workflows.training import TrainingResult, last_training, train_session


class TrainPage(Page):
    """What it shows is read from the chosen session's folder, so it is never another's, nor out of date."""

    def __init__(self, context: AppContext) -> None:
        super().__init__(context, "Train")
        self.result: TrainingResult | None = None
        self._latest: TrainingResult | None = None  # Of the last job. It alone knows why its model is not in use.
        self._why_no_result = ""
        self._training_on: Path | None = None
        self.session = choice(name="Session")
        self.session.setMinimumContentsLength(24)
        self.recipe = choice(name="Recipe")
        self.recipe.setMinimumContentsLength(16)
        self.earlier = QCheckBox("With earlier sessions")
        self.earlier.setToolTip(plain_tooltip("Also train on all that this subject recorded before this session"))
        self.train_button = button("Train", self.train, primary=True)
        self.report_button = button("Report", self._report, hint="One page for the lab book")
        self.export_button = button("Export…", self._export, hint="Export this session")
        self.live_button = button("Use live", self._use_live)
        self.choose_button = button(
            "Put it in use", self._put_in_use, hint="Live and Recalibrate then start from this model"
        )
        self.task_bar = TaskBar(self.banner)
        self.advice = AdviceView(context, self.train, self._suggest)
        self.results = TrainingResults(self.advice)
        self._empty = EmptyState("No model yet", "")
        self.saved = label("", "muted", wrap=True)
        self._arrange()
        self.task_bar.busy_changed.connect(self._after_job)
        self.session.currentIndexChanged.connect(self._show_session)
        context.assume_only_subject()
        for changed in (context.sessions_changed, context.subject_changed, context.models_changed):
            changed.connect(lambda: self._list_sessions() if self.isVisible() else None)
        self._list_recipes(context.settings.get("recipe", DEFAULT_RECIPE))

    def _arrange(self) -> None:
        self._stack = QStackedWidget()
        self._stack.addWidget(self._empty)
        self._stack.addWidget(self.results)
        choices = (label("Session"), (self.session, 1), self.earlier, label("Recipe"), self.recipe)
        self.body.addLayout(row(*choices, button("Edit…", self._edit_recipe), self.train_button))
        self.body.addWidget(self.task_bar)
        self.body.addWidget(self._stack, 1)
        actions = (self.choose_button, self.report_button, self.export_button, self.live_button)
        self.body.addLayout(row((self.saved, 1), *actions))

    def showEvent(self, event: QShowEvent | None) -> None:
        self._list_sessions()

    def receive(self, request: Request) -> None:
        if not isinstance(request, TrainOnSession):
            super().receive(request)
            return
        if request.folder not in self.context.workspace.session_folders():
            self.banner.error(f"{request.folder} is outside the workspace. Train on it with the command line.")
            return
        with self.reporting():
            self.context.work_with(request.folder.parents[1].name)
            self._list_sessions()
            choose(self.session, request.folder)
            self.earlier.setChecked(False)
            self.train()

    def train(self, without: Sequence[str] = ()) -> None:
        """`without` gives the ids of movements to leave out."""
        folder = self.session.currentData()
        self.banner.hide()
        with self.reporting():
            recipe = load_recipe(self.recipe.currentData())
            self.context.settings.set("recipe", self.recipe.currentData())
            with_earlier = self.earlier.isChecked()
            job = partial(
                train_session, folder, recipe, self.context.workspace, with_earlier=with_earlier, without=without
            )
            self._training_on = folder
            self.task_bar.run("Starting", job, self._trained)

    def _trained(self, result: TrainingResult) -> None:
        self._latest = result
        self._show_session()
        self.context.models_changed.emit()
        if result.sessions[-1] != self.session.currentData():
            self.banner.say(f"The training for {result.filed.subject} has ended. {result.filed}")
        elif self.result is None:
            self.banner.say(" ".join([str(result.filed), self._why_no_result, *result.warnings]), "warning")

    def _suggest(self) -> None:
        def suggested(suggestion: StoredScore) -> None:
            self._show_session()
            if not self.advice.suggestion.isVisible():
                self.banner.say(f"{suggestion.sessions[-1].title}: {suggestion.statement}")

        self.banner.hide()
        with self.reporting():
            job = partial(suggest_and_keep, self.session.currentData(), load_recipe(self.recipe.currentData()))
            self.task_bar.run("Choosing movements", job, suggested)

    def _after_job(self, is_busy: bool) -> None:
        if not is_busy:
            self._training_on = None
        self._show_session()

    def _list_sessions(self) -> None:
        """The current subject's. It moves on to one that has been recorded since."""
        subject = self.context.subject
        folders = latest_first(self.context.workspace, subject) if subject else []
        is_new = bool(folders) and folders[0] not in map(self.session.itemData, range(self.session.count()))
        set_choices(self.session, {folder: f"{subject}, {place_in_words(folder).lower()}" for folder in folders})
        if is_new and not self.task_bar.is_busy:
            self.session.setCurrentIndex(0)
        self._show_session()

    def _show_session(self) -> None:
        folder = self.session.currentData()
        self.result = None
        self._why_no_result = ""
        if folder and folder != self._training_on and folder.is_dir():
            with self.reporting():
                self._show_last_training(folder)
        self._refresh()

    def _show_last_training(self, folder: Path) -> None:
        result = last_training(self.context.workspace, folder)
        if isinstance(result, str):
            self._why_no_result = result
            return
        if self._latest and self._latest.filed.path == result.filed.path:
            result = replace(result, filed=replace(result.filed, objections=self._latest.filed.objections))
        self.result = result
        self.results.show_result(result)
        self.advice.show_advice(folder, advise(folder, result.evaluation), result.left_out)

    def _list_recipes(self, chosen: Path | str) -> None:
        own = {str(path): path.stem for path in self.context.workspace.recipes()}
        set_choices(self.recipe, {DEFAULT_RECIPE: DEFAULT_RECIPE} | own | {name: name for name in builtin_recipes()})
        choose(self.recipe, str(chosen))

    def _edit_recipe(self) -> None:
        with self.reporting():
            recipe = load_recipe(self.recipe.currentData())
            RecipeEditor(self, recipe, self.context.workspace, self._list_recipes).open()

    def _report(self) -> None:
        corrections.make_report(self, self.task_bar, self.session.currentData())

    def _export(self) -> None:
        self.context.hand_over(ExportSession(self.session.currentData()))

    def _put_in_use(self) -> None:
        if self.result:
            with self.reporting():
                choose_model(self.context.workspace, self.result.filed.subject, self.result.filed.path)
                self._latest = None
                self.context.models_changed.emit()

    def _use_live(self) -> None:
        if self.result:
            self.context.hand_over(UseModel(self.result.filed.subject, self.result.filed.path))

    def _refresh(self) -> None:
        result = self.result
        has_session = self.session.count() > 0
        self._stack.setCurrentIndex(0 if result is None else 1)
        self._empty.say(*self._what_next())
        for widget in (self.session, self.train_button, self.report_button, self.advice):
            widget.setEnabled(has_session and not self.task_bar.is_busy)
        self.export_button.setEnabled(has_session)
        self.live_button.setEnabled(result is not None and not result.offline_only)
        is_set_aside = result is not None and not result.filed.is_in_use
        self.choose_button.setVisible(is_set_aside and self.live_button.isEnabled())
        recipe = f"Recipe {result.evaluation.recipe}. " if result and result.evaluation else ""
        self.saved.setText(f"{recipe}{result.filed}" if result else "")
        restyle(self.saved, "warning" if is_set_aside else "muted")

    def _what_next(self) -> tuple[str, str]:
        if self._training_on:
            return "Training", "The score will come from repetitions that are held out of training."
        if self._why_no_result:
            return "Train again", f"This session's last score no longer holds. {self._why_no_result}"
        if self.session.count():
            return "Ready to train", "Choose a session and press Train. The default recipe suits most signals."
        if not self.context.subject and self.context.workspace.subjects():
            return "No subject is chosen", "Choose one at the top left."
        return "No session to train on", "Record one from the Set up page, or import one on the Review page."
