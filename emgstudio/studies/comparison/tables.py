"""A comparison's findings and tables."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from emgstudio.core.wording import counted
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.statistics import METRICS, SignTest
from emgstudio.studies.wording import NO_VALUE, TextTable, number_text, numbers_text, percent_text

SIGNIFICANT = 0.05
_FEWEST_FOR_SIGNIFICANCE = 6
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


def findings(comparison: Comparison, metric: str) -> list[str]:
    best, *others = comparison.ranked(metric)
    count = counted(len(comparison.groups), comparison.unit)
    sentences = [
        f"The best is {best.name}: {percent_text(comparison.mean(best, metric))}% {METRICS[metric].lower()} on {count}."
    ]
    tests = [test for other in others if (test := comparison.sign_test(best, other, metric))]
    if tests and len(comparison.groups) < _FEWEST_FOR_SIGNIFICANCE:
        sentences.append(
            f"With {count} no sign test can reach p < {SIGNIFICANT}: that takes {_FEWEST_FOR_SIGNIFICANCE}."
        )
    elif tests:
        beaten = sum(test.p < SIGNIFICANT and test.wins > test.losses for test in tests)
        sentences.append(f"It beats {beaten} of the other {len(tests)} by a sign test at p < {SIGNIFICANT}.")
    for factor, level in (
        ("features", lambda method: method.features),
        ("classifier", lambda method: method.recipe.classifier_name),
        ("window", lambda method: f"{method.recipe.window_ms:g} ms"),
    ):
        scores: dict[str, list[float]] = {}
        for method in comparison.methods:
            if method.features:
                scores.setdefault(level(method), []).append(comparison.mean(method, metric))
        if len(scores) > 1:
            means = sorted(((float(np.mean(own)), name) for name, own in scores.items()), reverse=True)
            sentences.append(f"By {factor}: {', '.join(f'{name} {percent_text(mean)}%' for mean, name in means)}.")
    return sentences


def method_note(comparison: Comparison) -> str:
    return (
        "Each method is trained and tested within each session, split by repetition. ± is one standard deviation "
        f"across {comparison.unit}s. The sign tests are not corrected for their number, and the best method was "
        "picked by these same scores, so its own is a little high."
    )


def warnings(comparison: Comparison) -> list[str]:
    recipes = [method.recipe for method in comparison.methods]
    marks = [
        (
            any(session.simulated for session in comparison.sessions),
            "Simulated data: the scores say nothing about real EMG.",
        ),
        (
            any(recipe.offline_only for recipe in recipes),
            "Methods marked offline-only look ahead, and cannot run live.",
        ),
        (
            any(recipe.whole_movement for recipe in recipes),
            "Methods marked per movement decide once for each movement and never see rest, so they score higher.",
        ),
    ]
    return [sentence for applies, sentence in marks if applies] + list(comparison.notes)


def marked_name(method: ComparedMethod) -> str:
    if method.recipe.whole_movement:
        return f"{method.name} (per movement, offline-only)"
    return f"{method.name} (offline-only)" if method.recipe.offline_only else method.name


def ranking_table(comparison: Comparison, metric: str, reference: ComparedMethod | None = None) -> TextTable:
    """Each method is tested against `reference`, by default the best."""
    ranked = comparison.ranked(metric)
    reference = reference or ranked[0]
    rows = [
        [
            marked_name(method),
            *(_with_spread(comparison, method, figure) for figure in METRICS),
            *(
                ("reference", NO_VALUE)
                if method is reference
                else _test(comparison.sign_test(method, reference, metric))
            ),
            number_text(comparison.mean(method, "release_delay_ms")),
            number_text(comparison.mean(method, "false_starts_per_minute"), 1),
            percent_text(comparison.mean(method, "rest_recall")),
            number_text(comparison.mean(method, "training_s"), 2),
            number_text(comparison.mean(method, "prediction_us"), 1),
        ]
        for method in ranked
    ]
    scores = ["Method", "Balanced %", "Accuracy %", "Wins : losses", "p"]
    return TextTable([*scores, "Release ms", "False starts/min", "Rest %", "Training s", "Decision µs"], rows)


def _with_spread(comparison: Comparison, method: ComparedMethod, figure: str) -> str:
    spread = f" ± {percent_text(comparison.spread(method, figure))}" if len(comparison.groups) > 1 else ""
    return percent_text(comparison.mean(method, figure)) + spread


def _test(test: SignTest | None) -> tuple[str, str]:
    return (f"{test.wins} : {test.losses}", f"{test.p:.2g}") if test else (NO_VALUE, NO_VALUE)


def session_table(comparison: Comparison) -> TextTable:
    rows = [[s.title, numbers_text(s.training), numbers_text(s.test), s.digest[:8]] for s in comparison.sessions]
    return TextTable(["Session", "Training", "Test", "Digest"], rows)


def result_rows(comparison: Comparison) -> Iterator[dict[str, Any]]:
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
