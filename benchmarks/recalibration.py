"""Recalibration beside no recalibration and retraining, the correction of a rotated ring, and the time it takes.

python -m benchmarks.recalibration [curve] [rotation] [time]
"""

import sys
import time
from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.recipes import print_table, subjects
from benchmarks.unibo import PAIRS, Pair, Session, back_to_back, default_model, only, repetitions, session, users
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Recording
from emgstudio.core.wording import counted
from emgstudio.learning import metrics
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.adaptation.refitting import example_weights
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.model import Model
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.training import train
from emgstudio.sources.simulated_subject import simulate_recording

COUNTS = (1, 2, 3)
FIRST_SCORED = 4
STALE = "No recalibration"
SHIPPED = "Recalibrated, 1 repetition"
NINAPRO_SPLITS = {"DB1": (5, 7), "DB5": (3, 4)}  # The last repetition to train on, and the one to recalibrate with.


def score(model: Model, recording: Recording) -> float:
    return evaluate(model, recording).balanced_accuracy


@cache
def retraining_scores(user: int, later: Session) -> dict[str, float]:
    """Full retraining scores every other repetition from `FIRST_SCORED` on, twice over, and trains on all the rest."""
    whole = session(user, *later)
    recipe = load_recipe()
    test = repetitions(whole, FIRST_SCORED)
    numbers = whole.repetition_numbers()
    scores = {
        f"Trained on the new {counted(n, 'repetition')} alone": score(train([repetitions(whole, 1, n)], recipe), test)
        for n in COUNTS
    }
    folds = [numbers[start::2] for start in (FIRST_SCORED - 1, FIRST_SCORED)]
    counts = [evaluate(train([only(whole, set(numbers) - set(f))], recipe), only(whole, f)).confusion for f in folds]
    return scores | {"Full retraining": metrics.balanced_accuracy(np.sum(counts, axis=0))}


def pair_scores(user: int, pair: Pair) -> dict[str, float]:
    stale = default_model(user, *pair[0])
    later = session(user, *pair[1])
    test = repetitions(later, FIRST_SCORED)
    models = {STALE: stale} | {
        f"Recalibrated, {counted(n, 'repetition')}": recalibrate(stale, repetitions(later, 1, n)) for n in COUNTS
    }
    fresh = models[SHIPPED]
    svm = fresh.refit(fresh.examples.rows, fresh.examples.labels, example_weights(fresh))
    models[f"{SHIPPED}, with a plain SVM"] = replace(fresh, classifier=svm)
    scores = {name: score(model, test) for name, model in models.items()} | retraining_scores(user, pair[1])
    return scores | {
        f"Back to back: {name.lower()}": score(models[name], back_to_back(test)) for name in (STALE, SHIPPED)
    }


def curve() -> None:
    results = {name: [pair_scores(user, pair) for user in users() for pair in pairs] for name, pairs in PAIRS.items()}
    rows = [["Balanced accuracy", *(f"{name} pairs ({len(scores)})" for name, scores in results.items())]]
    for method in next(iter(results.values()))[0]:
        rows.append([method, *(f"{np.mean([pair[method] for pair in scores]):.3f}" for scores in results.values())])
    worst = (min(pair[SHIPPED] - pair[STALE] for pair in scores) for scores in results.values())
    print_table([*rows, ["Worst change from 1 repetition", *(f"{change:+.3f}" for change in worst)]])


def turned(recording: Recording, steps: int) -> Recording:
    """With the first eight electrodes rolled round."""
    columns = np.arange(len(recording.channels))
    ring = recording.emg_columns[:8]
    columns[ring] = np.roll(ring, steps)
    return replace(recording, samples=recording.samples[:, columns])


def rotation() -> None:
    rows = [
        ["Data", "Rotations found", "False alarms", "Stale", "Recalibrated", "Turned, stale", "Turned, recalibrated"]
    ]
    for database, (last, short) in NINAPRO_SPLITS.items():
        found = []
        alarms = []
        scores = []
        for recording in subjects(database, None):
            stale = train([repetitions(recording, 1, last)], load_recipe())
            fresh = [recalibrate(stale, turned(only(recording, [short]), steps)) for steps in range(8)]
            alarms.append("rotation" in fresh[0].history[-1])
            names = [stale.channels[column].name for column in stale.columns]
            found += [f"{names[n]} now lies where {names[0]} did" in fresh[n].history[-1] for n in range(1, 8)]
            test = repetitions(recording, short + 1)
            scores.append([score(model, turned(test, n)) for n in (0, 1) for model in (stale, fresh[n])])
        shares = [f"{sum(outcomes)} of {len(outcomes)}" for outcomes in (found, alarms)]
        rows.append([database, *shares, *(f"{mean:.3f}" for mean in np.mean(scores, axis=0))])
    alarms = [
        "rotation" in recalibrate(default_model(user, *earlier), only(session(user, *later), [1])).history[-1]
        for user in users()
        for pairs in PAIRS.values()
        for earlier, later in pairs
    ]
    print_table([*rows, ["UniBo-INAIL", "", f"{sum(alarms)} of {len(alarms)}", "", "", "", ""]])


def timing() -> None:
    morning, short = (
        simulate_recording(load_protocol(name), drift=drift, rate_hz=2000, channel_count=12)
        for name, drift in (("exercise-b", 0), ("recalibration", 0.5))
    )
    rows = [["17 simulated movements, 12 channels, 2 kHz", "Signal", "Wall", "CPU"]]
    models: list[Model] = []
    steps = {
        "Training": (morning, lambda: train([morning], load_recipe())),
        "Recalibration": (short, lambda: recalibrate(models[0], short)),
    }
    for name, (recording, step) in steps.items():
        wall_s = time.perf_counter()
        cpu_s = time.process_time()
        models.append(step())
        taken_s = [time.perf_counter() - wall_s, time.process_time() - cpu_s]
        rows.append([name, f"{recording.duration_s:.0f} s", *(f"{seconds:.1f} s" for seconds in taken_s)])
    print_table(rows)


PARTS = {"curve": curve, "rotation": rotation, "time": timing}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
