"""A comparison's findings and tables."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np

from emgstudio.core.wording import counted
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.statistics import METRICS, SignTest
from emgstudio.studies.wording import NO_VALUE, TextTable, number_text, numbers_text, percent_text

SIGNIFICANT = 0.05
_FEWEST_FOR_SIGNIFICANCE = 6  # Five wins out of five give p = 2 x 0.5^5 = 0.0625.
FIGURES = (
    "balanced_accuracy",
    "accuracy",
    "whole_movement_accuracy",
    "movement_error_rate",
    "onset_delay_ms",
    "training_s",
    "prediction_us",
)
REST_FIGURES = ("release_delay_ms", "false_starts_per_minute", "rest_recall")


def comparison_findings(comparison: Comparison, metric: str) -> list[str]:
    """The result in sentences, the main one first."""
    best = comparison.ranked(metric)[0]
    score = f"{percent_text(comparison.mean(best, metric))}% {METRICS[metric].lower()}"
    return [
        f"The best is {best.name}: {score} on {counted(len(comparison.groups), comparison.unit)}.",
        *_sign_test_findings(comparison, metric),
        *_factor_findings(comparison, metric, "features", lambda method: method.features),
        *_factor_findings(comparison, metric, "classifier", lambda method: method.recipe.classifier_name),
        *_factor_findings(comparison, metric, "window", lambda method: f"{method.recipe.window_ms:g} ms"),
    ]


def _sign_test_findings(comparison: Comparison, metric: str) -> list[str]:
    """How many of the other methods the best one beats significantly."""
    best, *others = comparison.ranked(metric)
    all_tests = [comparison.sign_test(best, other, metric) for other in others]
    tests = [test for test in all_tests if test is not None]
    if not tests:
        return []
    if len(comparison.groups) < _FEWEST_FOR_SIGNIFICANCE:
        count = counted(len(comparison.groups), comparison.unit)
        return [f"With {count} no sign test can reach p < {SIGNIFICANT}: that takes {_FEWEST_FOR_SIGNIFICANCE}."]
    won = [test for test in tests if test.p < SIGNIFICANT and test.wins > test.losses]
    return [f"It beats {len(won)} of the other {len(tests)} by a sign test at p < {SIGNIFICANT}."]


def _factor_findings(
    comparison: Comparison, metric: str, factor: str, setting_of: Callable[[ComparedMethod], str]
) -> list[str]:
    """The mean score of each setting of one factor of the sweep, such as each classifier, over the other factors."""
    scores: dict[str, list[float]] = {}
    for method in comparison.methods:
        if method.features:
            scores.setdefault(setting_of(method), []).append(comparison.mean(method, metric))
    if len(scores) < 2:
        return []
    means = [(float(np.mean(values)), setting) for setting, values in scores.items()]
    ranking = ", ".join(f"{setting} {percent_text(mean)}%" for mean, setting in sorted(means, reverse=True))
    return [f"By {factor}: {ranking}."]


def comparison_method_note(comparison: Comparison) -> str:
    return (
        "Each method is trained and tested within each session, split by repetition. ± is one standard deviation "
        f"across {comparison.unit}s. The sign tests are not corrected for their number, and the best method was "
        "picked by these same scores, so its own is a little high."
    )


def marked_name(method: ComparedMethod) -> str:
    """The method's name, with a mark if it cannot run live."""
    if method.recipe.whole_movement:
        return f"{method.name} (per movement, offline-only)"
    return f"{method.name} (offline-only)" if method.recipe.offline_only else method.name


def ranking_table(comparison: Comparison, metric: str, reference: ComparedMethod | None = None) -> TextTable:
    """Each method is tested against `reference`, by default the best."""
    ranked = comparison.ranked(metric)
    reference = reference or ranked[0]
    rows = []
    for method in ranked:
        if method is reference:
            test_cells = ("reference", NO_VALUE)
        else:
            test_cells = _sign_test_cells(comparison.sign_test(method, reference, metric))
        rows.append(
            [
                marked_name(method),
                *(_with_spread(comparison, method, figure) for figure in METRICS),
                *test_cells,
                number_text(comparison.mean(method, "release_delay_ms")),
                number_text(comparison.mean(method, "false_starts_per_minute"), 1),
                percent_text(comparison.mean(method, "rest_recall")),
                number_text(comparison.mean(method, "training_s"), 2),
                number_text(comparison.mean(method, "prediction_us"), 1),
            ]
        )
    scores = ["Method", "Balanced %", "Accuracy %", "Wins : losses", "p"]
    return TextTable([*scores, "Release ms", "False starts/min", "Rest %", "Training s", "Decision µs"], rows)


def _with_spread(comparison: Comparison, method: ComparedMethod, figure: str) -> str:
    spread = f" ± {percent_text(comparison.spread(method, figure))}" if len(comparison.groups) > 1 else ""
    return percent_text(comparison.mean(method, figure)) + spread


def _sign_test_cells(test: SignTest | None) -> tuple[str, str]:
    if test is None:
        return NO_VALUE, NO_VALUE
    return f"{test.wins} : {test.losses}", f"{test.p:.2g}"


def split_table(comparison: Comparison) -> TextTable:
    rows = [
        [session.title, numbers_text(session.training), numbers_text(session.test), session.digest[:8]]
        for session in comparison.sessions
    ]
    return TextTable(["Session", "Training", "Test", "Digest"], rows)


def comparison_rows(comparison: Comparison) -> Iterator[dict[str, Any]]:
    """The rows of results.csv."""
    for method in comparison.methods:
        recipe = method.recipe
        for session, score in zip(comparison.sessions, comparison.scores[method.name], strict=True):
            yield {
                "subject": session.subject,
                "session": session.title,
                "method": method.name,
                "features": "+".join(dict.fromkeys(feature.name for feature in recipe.features)),
                "classifier": recipe.classifier_name,
                "window_ms": max(feature.window_ms or recipe.window_ms for feature in recipe.features),
                **{figure: getattr(score, figure) for figure in FIGURES},
                "settings": score.settings,
                "train_repetitions": " ".join(map(str, session.training)),
                "test_repetitions": " ".join(map(str, session.test)),
                "per_movement": recipe.whole_movement,
                "offline_only": recipe.offline_only,
                "simulated": session.simulated,
                **{figure: getattr(score, figure) for figure in REST_FIGURES},
            }


def sign_test_rows(comparison: Comparison) -> Iterator[dict[str, Any]]:
    """The rows of sign-tests.csv: every pair of methods."""
    for metric in METRICS:
        for method, other in combinations(comparison.ranked(metric), 2):
            if test := comparison.sign_test(method, other, metric):
                yield {"metric": metric, "method": method.name, "against": other.name} | test._asdict()
