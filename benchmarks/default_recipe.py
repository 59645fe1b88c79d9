"""The default recipe on held-out repetitions of NinaPro DB1 and DB5, beside Giordaniello's MAV with a vote.

    python -m benchmarks.default_recipe

The subjects on which the default was designed are listed apart from those that were kept aside.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.recipes import TEST_REPETITIONS, print_table, subjects
from benchmarks.unibo import back_to_back
from emgstudio.core.recording import REST, Recording
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.training import train

DESIGNED_ON = {"DB1": ("S1", "S2", "S3", "S4"), "DB5": ("S1", "S3")}
FIGURES = {
    "Balanced accuracy": ".3f",
    "Recall of rest": ".2f",
    "Movement error rate": ".2f",
    "Median onset delay, ms": ".0f",
    "Balanced, with no rest between movements": ".3f",
}


def figures(recipe: str, recording: Recording, test: tuple[int, ...]) -> list[float]:
    model = train([recording], load_recipe(recipe), repetitions=set(recording.repetition_numbers()) - set(test))
    scored = evaluate(model, recording, repetitions=test)
    joined = back_to_back(replace(recording, trials=tuple(t for t in recording.trials if t.repetition in test)))
    delay_ms = np.inf if scored.onset_delay_ms is None else scored.onset_delay_ms
    switching = evaluate(model, joined).balanced_accuracy
    return [scored.balanced_accuracy, scored.recalls[REST], scored.movement_error_rate, delay_ms, switching]


def main() -> None:
    rows = [["Subjects", "Recipe", *FIGURES]]
    for database, test in TEST_REPETITIONS.items():
        groups = defaultdict(list)
        for recording in subjects(database, None):
            groups["designed on" if recording.info.subject in DESIGNED_ON[database] else "kept aside"].append(recording)
        for group, recordings in groups.items():
            names = ", ".join(recording.info.subject for recording in recordings)
            for recipe in ("default", "giordaniello-mav"):
                means = np.mean([figures(recipe, recording, test) for recording in recordings], axis=0)
                rows.append([f"{database}, {group}: {names}", recipe, *map(format, means, FIGURES.values())])
        print(f"{database} is tested on repetitions {test}, and trained on the others.\n")
    print_table(rows)


if __name__ == "__main__":
    main()
