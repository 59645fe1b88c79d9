"""How a study is run."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox

from emgstudio.gui.widgets.basics import STRETCH, Card, button, choice, choose, label, row
from emgstudio.learning.recipe import builtin_recipes, load_recipe
from emgstudio.studies.repeatability.design import PRESETS, StudyDesign, make_design


class DesignForm(Card):
    def __init__(self, run: Callable[[], object]) -> None:
        self.preset = choice(PRESETS, "Design")
        self.preset.setToolTip("The paper's design: MAV and WL through each day, with part 1 and part 2 validation.")
        names = [name for name in builtin_recipes() if not load_recipe(name).whole_movement]
        self.recipe = choice({"": "The design's recipes"} | {name: name for name in names}, "Recipe")
        self.earlier = QCheckBox("Training on all earlier sessions")
        self.recalibration = QCheckBox("Recalibrating")
        self.recalibration.setToolTip("With 1, 2 and 3 repetitions")
        self.run_button = button("Run the study", run, primary=True)
        options = (self.preset, self.recipe, label("Also try", "muted"), self.earlier, self.recalibration)
        super().__init__("", row(*options, STRETCH, self.run_button, spacing=12))

    def design(self) -> StudyDesign:
        recipes = [load_recipe(name)] if (name := self.recipe.currentData()) else []
        options = {"earlier": self.earlier.isChecked(), "recalibration": self.recalibration.isChecked()}
        return make_design(self.preset.currentData(), recipes, **options)

    def show_design(self, design: StudyDesign) -> None:
        preset = "paper" if design.is_paper else "default"
        names = [method.recipe.name for method in design.methods]
        is_presets_own = names == [method.recipe.name for method in make_design(preset).methods]
        choose(self.preset, preset)
        choose(self.recipe, "" if is_presets_own else names[0])
        self.earlier.setChecked(design.earlier)
        self.recalibration.setChecked(design.recalibration)
