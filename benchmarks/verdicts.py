"""Relabelling, trial verdicts and the electrode check on the public recordings."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.unibo import datasets, session, users
from emgstudio.core.recording import Recording
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.formats.loading import load
from tests.planting import electrode_verdicts, with_cues_only, with_rest_in, with_wrong_movement_in


def trial_figures(recordings: list[Recording], *, online: bool) -> str:
    rng, cue_agreement, agreement, clean, empty, wrong = np.random.default_rng(0), [], [], [], [], []
    for recording in recordings:
        cued = with_cues_only(recording)
        trials = relabel_trials(cued, online=online)
        cue_agreement.append(np.mean(cued.labels() == recording.labels()))
        agreement.append(np.mean(replace(cued, trials=tuple(trials.values())).labels() == recording.labels()))
        clean += [trial.flags for trial in trials.values()]
        for _ in range(3):
            # One mistake in every second movement, and one of the other kind in the rest.
            planted = [
                rng.choice([i for i, t in enumerate(cued.trials[:-1]) if t.movement == m + 1]) for m in range(12)
            ]
            rests, swaps = np.split(rng.permutation(planted), 2)
            found = relabel_trials(with_wrong_movement_in(with_rest_in(cued, rests), swaps, rng), online=online)
            empty += ["no-movement" in found[index].flags for index in rests]
            wrong += [bool(found[index].flags) for index in swaps]
    kinds = ", ".join(f"{flag} {count}" for flag, count in Counter(f for flags in clean for f in flags).most_common())
    return (
        f"{np.mean(cue_agreement):.1%} | {np.mean(agreement):.1%} | {np.mean(empty):.1%} of {len(empty)} | "
        f"{np.mean(wrong):.1%} of {len(wrong)} | {np.mean(list(map(bool, clean))):.1%} of {len(clean)} "
        f"({kinds or 'none'})"
    )


def electrode_figures(recordings: list[Recording]) -> str:
    verdicts = [verdict for recording in recordings for check in electrode_verdicts(recording) for verdict in check]
    faults = Counter(verdict.code for verdict in verdicts if verdict.is_fault)
    kinds = ", ".join(f"{code} {count}" for code, count in faults.most_common())
    return f"{len(verdicts):,} | {faults.total() / len(verdicts):.2%} | {kinds or 'none'}"


def main() -> None:
    sets = {
        name: [load(p) for p in sorted((datasets() / f"ninapro_{name.lower()}").glob("*.mat"))]
        for name in ("DB1", "DB5")
    }
    print("| Data | Mode | Cues alone agree | Relabelled agree | Empty found | Wrong flagged | Untouched flagged |")
    print("|---|---|---|---|---|---|---|")
    for name, recordings in sets.items():
        for mode in ("offline", "online"):
            print(f"| {name} | {mode} | {trial_figures(recordings, online=mode == 'online')} |", flush=True)
    sets["UniBo-INAIL"] = [
        session(user, day, posture) for user in users() for day in range(1, 5) for posture in (1, 2, 3)
    ]
    print("\n| Data | Electrode verdicts | Faults | Of which |\n|---|---|---|---|")
    for name, recordings in sets.items():
        print(f"| {name} | {electrode_figures(recordings)} |", flush=True)


if __name__ == "__main__":
    main()
