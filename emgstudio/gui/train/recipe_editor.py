"""Writing a recipe: the common choices as a form, and everything as TOML beside it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLayout, QLineEdit, QPlainTextEdit, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import whole_file
from emgstudio.dsp.features import FEATURES, MAX_WINDOW_MS, Feature
from emgstudio.gui.widgets.basics import STRETCH, choice, choose, column, form, label, number, plain_tooltip, row
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.learning.classifier_fitting import CLASSIFIERS
from emgstudio.learning.recipe import SEARCHES, Recipe, builtin_recipes, recipe_from_toml, recipe_to_toml
from emgstudio.learning.smoothing import SMOOTHINGS
from emgstudio.storage.workspace import Workspace


class RecipeEditor(Dialog):
    """The text is the recipe, and the form rewrites it. Saves into the workspace and passes the file to `saved`."""

    def __init__(self, parent: QWidget, start: Recipe, workspace: Workspace, saved: Callable[[Path], None]) -> None:
        super().__init__(parent, "Edit a recipe", "Save")
        self._workspace = workspace
        self._saved = saved
        if start.name in builtin_recipes():
            start = replace(start, name=f"my-{start.name}", description="")
            self._own_name = ""
        else:
            self._own_name = start.name
        self.text = QPlainTextEdit(recipe_to_toml(start))
        self.text.setAccessibleName("The recipe as TOML")
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setTabChangesFocus(True)
        self.name = QLineEdit()
        self.window_ms = number(1, MAX_WINDOW_MS, unit="ms")
        self.classifier = choice(CLASSIFIERS)
        self.search = choice({name: name.title() for name in SEARCHES})
        self.smoothing = choice({name: name.title() for name in SMOOTHINGS})
        self.features = {name: QCheckBox(name) for name in FEATURES}
        boxes = QGridLayout()
        for place, (name, box) in enumerate(self.features.items()):
            box.setToolTip(plain_tooltip(FEATURES[name]))
            box.clicked.connect(partial(self._set_feature, name))
            box_row, box_column = divmod(place, 3)
            boxes.addWidget(box, box_row, box_column)
        fields: dict[str, QWidget | QLayout] = {
            "Name": self.name,
            "Features": boxes,
            "Window": self.window_ms,
            "Classifier": self.classifier,
            "Search": self.search,
            "Smoothing": self.smoothing,
        }
        note = label("Filters, grids and each feature's own settings are changed in the text.", "muted", wrap=True)
        choices = column(form(fields), note, STRETCH)
        self.lay_out((row((choices, 1), (self.text, 1), spacing=16), 1))
        self.resize(980, 560)
        self._show_text()
        self._connect_form()

    def confirm(self) -> None:
        recipe = recipe_from_toml(self.text.toPlainText())
        path = self._workspace.recipe_path(recipe.name)
        is_anothers_file = path.exists() and recipe.name != self._own_name
        if recipe.name in builtin_recipes() or is_anothers_file:
            raise EmgStudioError(f"There is already a recipe named '{recipe.name}'. Choose another name.")
        with whole_file(path, overwrite=True) as draft:
            draft.write_text(self.text.toPlainText(), encoding="utf-8")
        self._saved(path)

    def _connect_form(self) -> None:
        def change(**settings: Any) -> None:
            self._rewrite(lambda recipe: replace(recipe, **settings))

        self.text.textChanged.connect(self._show_text)
        self.name.textEdited.connect(lambda name: change(name=name))
        self.window_ms.valueChanged.connect(lambda window_ms: change(window_ms=window_ms))
        self.classifier.activated.connect(lambda: change(classifier=self.classifier.currentData(), grid={}))
        self.search.activated.connect(lambda: change(search=self.search.currentData()))
        self.smoothing.activated.connect(self._set_smoothing)

    def _set_smoothing(self) -> None:
        method = self.smoothing.currentData()
        self._rewrite(lambda recipe: replace(recipe, smoothing=replace(recipe.smoothing, method=method)))

    def _set_feature(self, name: str, wanted: bool) -> None:
        self._rewrite(lambda recipe: _with_feature(recipe, name, wanted))

    def _rewrite(self, change: Callable[[Recipe], Recipe]) -> None:
        try:
            recipe = recipe_from_toml(self.text.toPlainText())
            self.text.setPlainText(recipe_to_toml(change(recipe)))
        except EmgStudioError as error:
            self.banner.say(str(error), "warning", {})

    def _show_text(self) -> None:
        try:
            recipe = recipe_from_toml(self.text.toPlainText())
        except EmgStudioError as error:
            self.banner.say(str(error), "warning", {})
            return
        self.banner.hide()
        if self.name.text() != recipe.name:
            self.name.setText(recipe.name)
        with QSignalBlocker(self.window_ms):
            self.window_ms.setValue(recipe.window_ms)
        choose(self.classifier, recipe.classifier_name)
        choose(self.search, recipe.search)
        choose(self.smoothing, recipe.smoothing.method)
        for name, box in self.features.items():
            box.setChecked(any(feature.name == name for feature in recipe.features))


def _with_feature(recipe: Recipe, name: str, wanted: bool) -> Recipe:
    others = tuple(feature for feature in recipe.features if feature.name != name)
    features = (*others, Feature(name)) if wanted else others
    return replace(recipe, features=features)
