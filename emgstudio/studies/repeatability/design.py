"""What a study computes, and how each session's repetitions are split."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """Half train: the first three, and others spread over the rest. With `validate`, the first one left validates.

    The first three are what a recalibration would record, and so come before every test repetition.
    """
    half = math.ceil(len(numbers) / 2) if len(numbers) > 3 or not validate else 1
    lead = min(half, max(RECALIBRATION_COUNTS))
    training = (*numbers[:lead], *evenly_spaced(np.array(numbers[lead:]), half - lead).tolist())
    others = tuple(number for number in numbers if number not in training)
    if validate:
        return RepetitionSplit(training, others[:1], others[1:])
    return RepetitionSplit(training, (), others)


@dataclass(frozen=True, eq=False)
class StudyMethod:
    recipe: Recipe
    part: int | None = None  # A key of PARTS. None lets the search hold back some training repetitions.

    @property
    def name(self) -> str:
        return f"{self.recipe.name}, part {self.part}" if self.part else self.recipe.name

    @property
    def smoothing(self) -> Smoothing:
        """What "smoothed" means: the recipe's own, or a majority vote if it has none."""
        own = self.recipe.smoothing
        return own if own.method != "none" and own.window_ms else Smoothing("majority", reject_below=own.reject_below)

    @property
    def sweep_ms(self) -> list[float]:
        """The smoothing lengths on the slider, from 0."""
        return sorted({0, *_SWEEP_MS, self.smoothing.window_ms})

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
        """The one to lead with. The paper reports plain accuracy."""
        return "accuracy" if self.is_paper else "balanced_accuracy"


def make_design(
    preset: str = "default", recipes: Sequence[Recipe] = (), *, earlier: bool = False, recalibration: bool = False
) -> StudyDesign:
    """`preset` is a key of PRESETS. Without `recipes` it uses its own."""
    is_paper = preset == "paper"
    own_recipes = ("giordaniello-mav", "giordaniello-wl") if is_paper else ("default",)
    recipes = recipes or [load_recipe(name) for name in own_recipes]
    for recipe in recipes:
        if recipe.whole_movement:
            raise EmgStudioError(
                f"The recipe {recipe.name} decides once per whole movement, so it has no smoothing or delay to study. "
                "Choose a recipe that decides on windows."
            )
        if [other.name for other in recipes].count(recipe.name) > 1:
            raise EmgStudioError(f"Two of the recipes are named {recipe.name}. Give each a name of its own.")
    parts = (2, 1) if is_paper else (None,)  # Part 2 leads, since it could be done in real use.
    return StudyDesign(
        tuple(StudyMethod(recipe, part) for part in parts for recipe in recipes), is_paper, earlier, recalibration
    )
