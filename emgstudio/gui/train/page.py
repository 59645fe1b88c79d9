"""A session, a recipe and one button."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QStackedWidget

from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.requests import ExportSession, Request, TrainOnSession, UseModel
from emgstudio.gui.train.recipe_editor import RecipeEditor
from emgstudio.gui.train.results import TrainingResults
from emgstudio.gui.widgets.basics import EmptyState, button, choice, choose, label, restyle, row, set_choices, tip
from emgstudio.gui.widgets.task_bar import TaskBar
from emgstudio.learning.recipe import DEFAULT_RECIPE, builtin_recipes, load_recipe
from emgstudio.storage.model_in_use import choose_model
from emgstudio.storage.workspace import in_words
from emgstudio.workflows.training import TrainingResult, train_session


class TrainPage(Page):
    def __init__(self, context: AppContext) -> None:
        super().__init__(context, "Train")
        self.result: TrainingResult | None = None
        self.session, self.recipe = choice(name="Session"), choice(name="Recipe")
        self.session.setMinimumContentsLength(24)
        self.recipe.setMinimumContentsLength(16)
        self.earlier = QCheckBox("With earlier sessions")
        self.earlier.setToolTip(tip("Also train on all that this subject recorded before this session"))
        self.train_button = button("Train", self.train, primary=True)
        self.export_button = button("Export…", self._export, hint="Export this session")
        self.live_button = button("Use live", self._use_live)
        self.choose_button = button(
            "Put it in use", self._put_in_use, hint="Live and Recalibrate then start from this model"
        )
        self.task_bar, self.results = TaskBar(self.banner), TrainingResults()
        self._empty, self._stack = EmptyState("No model yet", ""), QStackedWidget()
        self._stack.addWidget(self._empty)
        self._stack.addWidget(self.results)
        self.saved = label("", "muted", wrap=True)
        choices = (label("Session"), (self.session, 1), self.earlier, label("Recipe"), self.recipe)
        self.body.addLayout(row(*choices, button("Edit…", self._edit_recipe), self.train_button))
        self.body.addWidget(self.task_bar)
        self.body.addWidget(self._stack, 1)
        self.body.addLayout(row((self.saved, 1), self.choose_button, self.export_button, self.live_button))
        self.task_bar.busy_changed.connect(self._refresh)
        context.sessions_changed.connect(self._list_sessions)
        self._list_recipes(context.settings.get("recipe", DEFAULT_RECIPE))
        self._list_sessions()

    def receive(self, request: Request) -> None:
        if not isinstance(request, TrainOnSession):
            super().receive(request)
            return
        self._list_sessions()
        if choose(self.session, request.folder):
            self.earlier.setChecked(False)
            self.train()
        else:
            self.banner.error(f"{request.folder} is outside the workspace. Train on it with the command line.")

    def train(self) -> None:
        folder, workspace = self.session.currentData(), self.context.workspace
        self.banner.hide()
        with self.reporting():
            recipe = load_recipe(self.recipe.currentData())
            self.context.settings.set("recipe", self.recipe.currentData())
            job = partial(train_session, folder, recipe, workspace, with_earlier=self.earlier.isChecked())
            self.result = None
            self.task_bar.run("Starting", job, self._trained)

    def _trained(self, result: TrainingResult) -> None:
        self.result = result
        self.results.show_result(result)
        self.context.models_changed.emit()
        self._refresh()

    def _list_sessions(self) -> None:
        """By their folders' names, latest first: opening every session would take too long in a large workspace."""
        folders = sorted(self.context.workspace.session_folders(), key=lambda path: path.stat().st_mtime, reverse=True)
        places = {path: in_words(path.parent.name) + ", " + in_words(path.name) for path in folders}
        set_choices(self.session, {path: f"{path.parents[1].name}, {place.lower()}" for path, place in places.items()})
        self._refresh()

    def _list_recipes(self, chosen: Path | str) -> None:
        own = {str(path): path.stem for path in self.context.workspace.recipes()}
        set_choices(self.recipe, {DEFAULT_RECIPE: DEFAULT_RECIPE} | own | {name: name for name in builtin_recipes()})
        choose(self.recipe, str(chosen))

    def _edit_recipe(self) -> None:
        with self.reporting():
            RecipeEditor(
                self, load_recipe(self.recipe.currentData()), self.context.workspace, self._list_recipes
            ).open()

    def _export(self) -> None:
        self.context.hand_over(ExportSession(self.result.sessions[-1] if self.result else self.session.currentData()))

    def _put_in_use(self) -> None:
        if self.result:
            filed = self.result.filed
            with self.reporting():
                choose_model(self.context.workspace, filed.subject, filed.path)
                self.result = replace(self.result, filed=replace(filed, in_use=filed.path, objections=()))
                self.context.models_changed.emit()
                self._refresh()

    def _use_live(self) -> None:
        if self.result:
            self.context.hand_over(UseModel(self.result.filed.subject, self.result.filed.path))

    def _refresh(self) -> None:
        result, is_busy = self.result, self.task_bar.is_busy
        self._stack.setCurrentIndex(int(result is not None))
        if is_busy:
            self._empty.say("Training", "The score will come from repetitions that are held out of training.")
        elif self.session.count():
            self._empty.say(
                "Ready to train", "Choose a session and press Train. The default recipe suits most signals."
            )
        else:
            self._empty.say(
                "No session to train on", "Record one from the Set up page, or import one on the Review page."
            )
        self.train_button.setEnabled(self.session.count() > 0 and not is_busy)
        self.export_button.setEnabled(self.session.count() > 0)
        self.live_button.setEnabled(result is not None and not result.offline_only)
        is_set_aside = result is not None and not result.filed.is_in_use
        self.choose_button.setVisible(is_set_aside and self.live_button.isEnabled())
        self.saved.setText(str(result.filed) if result else "")
        restyle(self.saved, "warning" if is_set_aside else "muted")
