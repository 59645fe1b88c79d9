"""What to compare."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QTabWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.dsp.features import FEATURES
from emgstudio.gui.widgets.basics import Card, button, choice, column, form, panel, row
from emgstudio.gui.widgets.tick_list import TickList
from emgstudio.learning.classifiers import CLASSIFIERS
from emgstudio.learning.recipe import builtin_recipes, load_recipe
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.comparison import methods

_WINDOWS_MS = (50, 100, 150, 200, 256, 300, 400, 500, 800)
_BASES = {"": "Causal, for live use", "kuzborskij-mav": "Kuzborskij's, offline-only"}


class CompareForm(Card):
    def __init__(self) -> None:
        super().__init__()
        self.sessions = TickList("Sessions", {})
        features = {name: f"{name}: {text}" for name, text in FEATURES.items()}
        sets = {name: name for name in methods.DEFAULT_FEATURES if name not in FEATURES}
        self.features = TickList("Features", sets | features, methods.DEFAULT_FEATURES)
        self.together = QCheckBox("Also all ticked ones as one set")
        classifiers = {name: f"{name}: {text}" for name, text in CLASSIFIERS.items()}
        self.classifiers = TickList("Classifiers", classifiers, methods.DEFAULT_CLASSIFIERS)
        self.windows = TickList("Window lengths", {ms: f"{ms} ms" for ms in _WINDOWS_MS}, methods.DEFAULT_WINDOWS_MS)
        self.recipes = TickList("Recipes to compare as they stand", {name: name for name in builtin_recipes()})
        for ticks in (self.sessions, self.features, self.classifiers, self.windows, self.recipes):
            ticks.setSpacing(2)
            ticks.setFrameShape(TickList.Shape.NoFrame)
            ticks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.base = choice(_BASES, "Filters")
        tabs = QTabWidget()
        tabs.setStyleSheet("QTabBar::tab { padding: 6px; }")
        tabs.addTab(panel(column(self.features, self.together)), "Features")
        for name, ticks in {"Classifiers": self.classifiers, "Windows": self.windows, "Recipes": self.recipes}.items():
            tabs.addTab(ticks, name)
        every = button("All", lambda: self.sessions.tick(self.sessions.boxes))
        none = button("None", lambda: self.sessions.tick(()))
        self.heading.setText("Sessions")
        self.heading.show()
        self.body.removeWidget(self.heading)
        self.body.addLayout(
            column(row((self.heading, 1), every, none), (self.sessions, 2), (tabs, 3), form({"Filters": self.base}))
        )
        self.setFixedWidth(330)

    def show_sessions(self, workspace: Workspace) -> None:
        """At first, each subject's first session is ticked."""
        sessions = [session for session in workspace.sessions() if session.info.purpose == "session"]
        titles = {str(session.path): session.title for session in sessions}
        firsts = {session.info.subject: str(session.path) for session in reversed(sessions)}
        self.sessions.offer(titles, [path for path in self.sessions.ticked() if path in titles] or firsts.values())

    def paths(self) -> list[Path]:
        if not self.sessions.ticked():
            raise EmgStudioError("Tick at least one session.")
        return [Path(path) for path in self.sessions.ticked()]

    def chosen_methods(self) -> list[methods.ComparedMethod]:
        features = self.features.ticked()
        base = self.base.currentData()
        if self.together.isChecked() and features:
            features.append("+".join(dict.fromkeys("+".join(features).split("+"))))
        base_recipe = load_recipe(base) if base else methods.PLAIN_BASE
        sweep = methods.sweep_methods(features, self.classifiers.ticked(), self.windows.ticked(), base_recipe)
        return [methods.ComparedMethod(load_recipe(name)) for name in self.recipes.ticked()] + sweep
