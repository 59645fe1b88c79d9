"""Every paper's recipe and the default on NinaPro DB1 and DB5, beside the published figures.

python -m benchmarks.recipes [--subjects N] [--jobs N]

Cells are cached as they finish, so the command resumes where it was stopped.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.unibo import datasets
from emgstudio.cli.common import counting_number, terminal_progress
from emgstudio.core.recording import Recording
from emgstudio.formats.importing.file_names import natural_order
from emgstudio.formats.loading import load
from emgstudio.learning.holdout import score_shuffled_windows
from emgstudio.learning.recipe import Recipe, builtin_recipes, load_recipe
from emgstudio.studies.cache import default_cache, make_key, recipe_key, recording_digest
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.comparison.running import compare
from emgstudio.studies.statistics import sign_test
from emgstudio.studies.workers import Workers

TEST_REPETITIONS = {"DB1": (2, 6, 7, 8, 10), "DB5": (2, 5)}
LEAKY_RECIPE = "ullah-c1"
# Plain accuracy in percent. Ullah's are the means of the 40 subjects in that paper's k-NN rows.
PUBLISHED = {
    "kuzborskij-mav": "close to mDWT",
    "kuzborskij-mdwt": "76",
    "kuzborskij-mav with lda": '"poor"',
    "kuzborskij-mav with linear-svm": '"poor"',
    "giordaniello-mav": "86.8",
    "giordaniello-wl": "87.9",
    "ullah-c1": "97.6",
    "ullah-c2": "89.9",
    "ullah-c3": "90.2",
    "ullah-c4": "90.1",
    "ullah-c5": "82.3",
    "ullah-c6": "82.5",
    "ullah-c7": "89.8",
    "ullah-wa": "96.8",
    "ullah-ag": "88.3",
    "zhou-gmm": "89.5",
    "zhou-mlp": "75.2 (88.0 on exercise A)",
    "zhou-adaboost": "81.5",
}
FINDINGS = [  # A claim, and the two methods that it sets against each other.
    ("Non-linear above linear", "kuzborskij-mav", "kuzborskij-mav with linear-svm"),
    ("Non-linear above linear", "kuzborskij-mav", "kuzborskij-mav with lda"),
    ("MAV near mDWT", "kuzborskij-mav", "kuzborskij-mdwt"),
    ("GMM above MLP", "zhou-gmm", "zhou-mlp"),
    ("Boosting above one MLP", "zhou-adaboost", "zhou-mlp"),
]


def methods() -> list[ComparedMethod]:
    recipes = {name: load_recipe(name) for name in builtin_recipes()}
    for classifier in ("linear-svm", "lda"):
        name = f"kuzborskij-mav with {classifier}"
        recipes[name] = replace(recipes["kuzborskij-mav"].with_classifier(classifier), name=name)
    return [ComparedMethod(recipes[name]) for name in sorted(recipes, key=lambda name: (name != "default", name))]


def subjects(database: str, most: int | None) -> list[Recording]:
    paths = sorted((datasets() / f"ninapro_{database.lower()}").glob("*.mat"), key=natural_order)
    return [load(path) for path in paths[:most]]


def leaky_accuracy(recording: Recording) -> float:
    recipe = load_recipe(LEAKY_RECIPE)
    cache = default_cache()
    key = make_key("shuffled windows", recording_digest(recording), recipe_key(recipe))
    found = cache.read(key)
    if found is None:
        found = {"accuracy": np.array(score_shuffled_windows(recording, recipe).accuracy)}
        cache.write(key, found)
    return float(found["accuracy"])


def percent(values: Sequence[float]) -> str:
    spread = f" ± {100 * np.std(values, ddof=1):.1f}" if len(values) > 1 else ""
    return f"{100 * np.mean(values):.1f}{spread}"


def print_table(rows: Sequence[Sequence[str]]) -> None:
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print(f"| {' | '.join(row)} |")
    print()


def decides(recipe: Recipe) -> str:
    if recipe.whole_movement:
        return "per movement, offline"
    return "offline" if recipe.offline_only else "live"


def recipe_rows(results: dict[str, Comparison], leaky: dict[str, list[float]]) -> list[list[str]]:
    figures = {"balanced": "balanced_accuracy", "plain": "accuracy"}
    rows = [["Recipe", "Decides", *(f"{db} {name}" for db in results for name in figures), "Published, plain"]]
    for method in methods():
        cells = [percent(result.values(method, figure)) for result in results.values() for figure in figures.values()]
        rows.append([method.name, decides(method.recipe), *cells, PUBLISHED.get(method.name, "")])
    cells = [cell for values in leaky.values() for cell in ("", percent(values))]
    return [*rows, [f"{LEAKY_RECIPE}, **leaky** split", "shuffled windows", *cells, PUBLISHED[LEAKY_RECIPE]]]


def finding_rows(results: dict[str, Comparison]) -> list[list[str]]:
    named = {method.name: method for method in methods()}
    rows = [["Finding", "Plain accuracy of", *(f"{db}, points" for db in results), "Subjects above : below", "p"]]
    for claim, first, second in FINDINGS:
        pairs = [[r.values(named[name], "accuracy") for name in (first, second)] for r in results.values()]
        rows.append([claim, f"{first} minus {second}", *_contrast(pairs)])
    pairs = []
    for result in results.values():
        curves = np.array([score.accuracy_over_time for score in result.scores["kuzborskij-mav"]])
        fifth = curves.shape[1] // 5
        ends = np.hstack([curves[:, :fifth], curves[:, -fifth:]])
        pairs.append([curves[:, fifth:-fifth].mean(axis=1).tolist(), ends.mean(axis=1).tolist()])
    what = "kuzborskij-mav, a movement's middle minus its first and last fifths"
    return [*rows, ["Errors at transitions", what, *_contrast(pairs)]]


def _contrast(pairs: list[list[list[float]]]) -> list[str]:
    """The difference in each database, and the sign test over the subjects of both."""
    test = sign_test(*np.hstack(pairs))
    differences = [f"{100 * np.mean(np.subtract(*pair)):+.1f}" for pair in pairs]
    return [*differences, f"{test.wins} : {test.losses}", f"{test.p:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=counting_number, help="only the first N of each database")
    parser.add_argument("--jobs", type=counting_number, help="processes (default: one on each core)")
    args = parser.parse_args()
    results = {}
    leaky = {}
    for database, test in TEST_REPETITIONS.items():
        recordings = subjects(database, args.subjects)
        result = compare(
            recordings,
            methods(),
            cache=default_cache(),
            test_repetitions=test,
            workers=Workers(args.jobs),
            progress=terminal_progress(),
        )
        if result.notes:
            raise SystemExit("\n".join(result.notes))
        results[database] = result
        leaky[database] = [leaky_accuracy(recording) for recording in recordings]
        print(f"{database}: subjects {', '.join(result.groups)}; tested on repetitions {test}.\n")
    print_table(recipe_rows(results, leaky))
    print_table(finding_rows(results))


if __name__ == "__main__":
    main()
