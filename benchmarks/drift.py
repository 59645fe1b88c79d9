"""How well the drift score tracks the real loss on UniBo-INAIL, and what adapting without labels gains.

python -m benchmarks.drift [indicator] [adapting]
"""

import sys
from itertools import product

import numpy as np
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score

from benchmarks.recalibration import score
from benchmarks.recipes import print_table
from benchmarks.unibo import PAIRS, default_model, in_rounds, only, repetitions, session, users
from emgstudio.core.recording import Recording
from emgstudio.learning.adaptation.drift import DUE_SCORE, measure_drift
from emgstudio.learning.adaptation.drift_compensation import DriftCompensator
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.model import Model
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.training import train

SESSIONS = list(product((1, 2, 3, 4), (1, 2, 3)))
TRAINED_ON = [(1, 1), (2, 2), (3, 1), (4, 3)]
SCORED = {3, 6, 9}
REAL_LOSS = 0.1


def trials_of(user: int) -> np.ndarray:
    """A row for each model and session: the drift score, the loss, and whether it is the model's own session."""
    tests = {other: in_rounds(only(session(user, *other), SCORED)) for other in SESSIONS}
    rows = []
    for own in TRAINED_ON:
        whole = session(user, *own)
        model = train([only(whole, set(whole.repetition_numbers()) - SCORED)], load_recipe())
        scores = {other: score(model, test) for other, test in tests.items()}
        rows += [(measure_drift(model, tests[s]).score or 0, scores[own] - scores[s], s == own) for s in SESSIONS]
    return np.array(rows)


def after_recalibration(user: int) -> list[bool]:
    return [
        measure_drift(
            recalibrate(default_model(user, *earlier), only(session(user, *later), [1])),
            in_rounds(only(session(user, *later), SCORED)),
        ).due
        for earlier, later in PAIRS["Other"]
    ]


def share(outcomes: np.ndarray | list[bool]) -> str:
    return f"{np.sum(outcomes)} of {len(outcomes)}"


def indicator() -> None:
    groups = {f"User {user}": (trials_of(user), after_recalibration(user)) for user in users()}
    groups["All"] = np.vstack([rows for rows, _ in groups.values()]), [d for _, after in groups.values() for d in after]
    columns = [
        [
            "",
            f"Due, when over {100 * REAL_LOSS:.0f} points were lost",
            "Due, in another session that lost less",
            "Due, in the model's own session",
            "Due, after recalibration with 1 repetition",
            "Area under the ROC curve for such a loss (chance 0.5)",
            "Spearman correlation with the loss, all sessions",
            "The same, other sessions only",
        ]
    ]
    for name, (rows, after) in groups.items():
        drift = rows[:, 0]
        loss = rows[:, 1]
        own = rows[:, 2] > 0
        due = drift >= DUE_SCORE
        lost = loss > REAL_LOSS
        figures = roc_auc_score(lost, drift), spearmanr(drift, loss)[0], spearmanr(drift[~own], loss[~own])[0]
        shares = map(share, (due[lost], due[~lost & ~own], due[own], after))
        columns.append([name, *shares, *(f"{figure:.2f}" for figure in figures)])
    print_table(list(zip(*columns, strict=True)))


def with_and_without(model: Model, recording: Recording) -> tuple[float, float]:
    compensator = DriftCompensator(model)
    compensator.enabled = True
    return score(model, recording), score(compensator.model, recording)


def adapting() -> None:
    rows = [["Pairs", "Model and order of movements", "Off", "On", "Change ± standard error", "Better", "Worst"]]
    for name, pairs in PAIRS.items():
        results: dict[str, list[tuple[float, float]]] = {}
        for user, (earlier, later) in product(users(), pairs):
            stale = default_model(user, *earlier)
            whole = session(user, *later)
            blocks = repetitions(whole, 2)
            cases = {
                "Stale, mixed": (stale, in_rounds(blocks)),
                "Stale, one movement at a time": (stale, blocks),
                "Recalibrated, mixed": (recalibrate(stale, only(whole, [1])), in_rounds(blocks)),
            }
            for case, arguments in cases.items():
                results.setdefault(case, []).append(with_and_without(*arguments))
        for case, scores in results.items():
            off, on = np.transpose(scores)
            gains = on - off
            change = f"{gains.mean():+.3f} ± {gains.std(ddof=1) / len(gains) ** 0.5:.3f}"
            rows.append(
                [name, case, f"{off.mean():.3f}", f"{on.mean():.3f}", change, share(gains > 0), f"{gains.min():+.3f}"]
            )
    print_table(rows)


PARTS = {"indicator": indicator, "adapting": adapting}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
