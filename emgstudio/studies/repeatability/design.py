"""What a study computes, and how each session's repetitions are split.

"The paper" is the repeatability study of Giordaniello (2015). Its two "parts" differ in how settings are chosen.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.learning.examples import evenly_spaced
from emgstudio.learning.recipe import Recipe, load_recipe
from emgstudio.learning.smoothing import Smoothing

PRESETS = {"default": "Every pair of sessions", "paper": "The paper's design"}
PARTS = {
    1: "Part 1 chooses its settings on a repetition from every session of the day, so it uses labels from the future.",
    2: "Part 2 chooses its settings on a repetition of the training session alone.",
}
RECALIBRATION_COUNTS = (1, 2, 3)
_SWEEP_MS = (50, 100, 150, 250, 400, 600, 1000)


class RepetitionSplit(NamedTuple):
    training: tuple[int, ...]
    validation: tuple[int, ...]
    test: tuple[int, ...]


def split_repetitions(numbers: Sequence[int], *, validate: bool) -> RepetitionSplit:
    """Half of the repetitions train: the first three, and others spread evenly over the rest.

    The first three are what a recalibration would record, and so come before every test repetition. With `validate`,
    the first repetition that does not train validates. All others test.
    """
    training_count = math.ceil(len(numbers) / 2)
    if validate and len(numbers) <= 3:
        training_count = 1
    first_count = min(training_count, max(RECALIBRATION_COUNTS))
    spread = evenly_spaced(np.array(numbers[first_count:]), training_count - first_count).tolist()
    training = (*numbers[:first_count], *spread)
    others = tuple(number for number in numbers if number not in training)
    if validate:
        return RepetitionSplit(training, others[:1], others[1:])
    return RepetitionSplit(training, (), others)


@dataclass(frozen=True, eq=False)
class StudyMethod:
    """A recipe, with the way in which its settings are chosen."""

    recipe: Recipe
    part: int | None = None  # A key of PARTS. None lets the search hold back some training repetitions.

    @property
    def name(self) -> str:
        return f"{self.recipe.name}, part {self.part}" if self.part else self.recipe.name

    @property
    def smoothing(self) -> Smoothing:
        """What "smoothed" means: the recipe's own smoothing, or a majority vote if it has none."""
        own = self.recipe.smoothing
        if own.method != "none" and own.window_ms:
            return own
        return Smoothing("majority", reject_below=own.reject_below)

    @property
    def sweep_ms(self) -> list[float]:
        """The smoothing lengths on the slider, from 0."""
        return sorted({0, *_SWEEP_MS, self.smoothing.window_ms})

    @property
    def off_and_on_ms(self) -> tuple[float, float]:
        """The two lengths of smoothing that every cell is scored with: none, and that of `smoothing`."""
        return 0, self.smoothing.window_ms

    def smoothing_of(self, window_ms: float) -> Smoothing:
        return replace(self.smoothing, window_ms=window_ms) if window_ms else Smoothing()


@dataclass(frozen=True, eq=False)
class StudyDesign:
    methods: tuple[StudyMethod, ...]
    is_paper: bool = False  # Only each day's first session trains, and only that day's sessions test.
    earlier: bool = False  # Also train on all earlier sessions together.
    recalibration: bool = False  # Also recalibrate with each of RECALIBRATION_COUNTS repetitions.

    @property
    def metric(self) -> str:
        """The metric of the main findings. The paper reports plain accuracy."""
        return "accuracy" if self.is_paper else "balanced_accuracy"


def make_design(
    preset: str = "default", recipes: Sequence[Recipe] = (), *, earlier: bool = False, recalibration: bool = False
) -> StudyDesign:
    """`preset` is a key of PRESETS. Without `recipes`, the preset's own are used."""
    is_paper = preset == "paper"
    if not recipes:
        preset_names = ("giordaniello-mav", "giordaniello-wl") if is_paper else ("default",)
        recipes = [load_recipe(name) for name in preset_names]
    names = [recipe.name for recipe in recipes]
    for recipe in recipes:
        if recipe.whole_movement:
            raise EmgStudioError(
                f"The recipe {recipe.name} decides once per whole movement, so it has no smoothing or delay to study. "
                "Choose a recipe that decides on windows."
            )
        if names.count(recipe.name) > 1:
            raise EmgStudioError(f"Two of the recipes are named {recipe.name}. Give each a name of its own.")
    parts = (2, 1) if is_paper else (None,)  # Part 2 comes first, since only it could be done in real use.
    methods = tuple(StudyMethod(recipe, part) for part, recipe in product(parts, recipes))
    return StudyDesign(methods, is_paper, earlier, recalibration)
