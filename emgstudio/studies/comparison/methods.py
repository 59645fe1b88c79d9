"""The methods to compare: every feature set with every classifier at every window length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from emgstudio.core.errors import EmgStudioError
from emgstudio.dsp.features import Feature
from emgstudio.dsp.filters import Filter
from emgstudio.learning.recipe import Recipe

DEFAULT_FEATURES = ("mav", "wl", "mav+wl+zc+ssc")
DEFAULT_CLASSIFIERS = ("lda", "knn", "rbf-svm")
DEFAULT_WINDOWS_MS = (100.0, 200.0, 400.0)
MAX_METHODS = 2000
PLAIN_BASE = Recipe(
    "plain",
    (Feature("mav"),),
    filters=(Filter("bandpass", low_hz=20, high_hz=450, only="raw"),),
    step_ms=20,
    windows_per_movement=400,
    balance=True,
)
"""Causal and unsmoothed, so that only the three things compared make a difference."""


@dataclass(frozen=True, eq=False)
class ComparedMethod:
    recipe: Recipe
    features: str = ""  # The feature set that a sweep gave it. Empty for a recipe that is compared as it stands.

    @property
    def name(self) -> str:
        return self.recipe.name


def sweep_methods(
    features: Sequence[str] = DEFAULT_FEATURES,
    classifiers: Sequence[str] = DEFAULT_CLASSIFIERS,
    windows_ms: Sequence[float] = DEFAULT_WINDOWS_MS,
    base: Recipe = PLAIN_BASE,
) -> list[ComparedMethod]:
    """Every combination. A feature set is names joined by "+". Filters, steps and smoothing come from `base`."""
    combinations = list(product(dict.fromkeys(features), dict.fromkeys(classifiers), dict.fromkeys(windows_ms)))
    if len(combinations) > MAX_METHODS:
        raise EmgStudioError(f"That makes {len(combinations):,} methods, and the limit is {MAX_METHODS:,}.")
    methods = []
    for feature_set, classifier, window_ms in combinations:
        recipe = _swept_recipe(base, feature_set, classifier, window_ms)
        methods.append(ComparedMethod(recipe, feature_set))
    return methods


def _swept_recipe(base: Recipe, features: str, classifier: str, window_ms: float) -> Recipe:
    return replace(
        base,
        name=f"{features}, {classifier}, {window_ms:g} ms",
        description="",
        features=tuple(Feature(name.strip()) for name in features.split("+")),
        window_ms=window_ms,
        classifier=classifier,
        grid={},  # The base's values suit only its own features.
    )
