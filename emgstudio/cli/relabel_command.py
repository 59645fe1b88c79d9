"""emgstudio relabel"""

import argparse
from pathlib import Path

import numpy as np

from emgstudio.cli.common import add_json, report, terminal_progress, warn_of
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import TRIAL_FLAGS
from emgstudio.storage.session_saving import edit_session
from emgstudio.workflows.relabelling import relabel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, help="a session folder; its cues and boundaries set by hand are kept")
    parser.add_argument("--online", action="store_true", help="use nothing later than 1 s after each cue")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if args.session.is_file():
        raise EmgStudioError(f"{args.session} is a file, and files are never changed. Run 'emgstudio import' first.")
    found = relabel(args.session, online=args.online, progress=terminal_progress())
    recording = edit_session(args.session, trials=found.trials)
    warn_of(found.warnings)
    trials = [trial for trial in recording.trials if trial.accepted and trial.cue.length and trial.found]
    delay_s = float(np.median([trial.span.start - trial.cue.start for trial in trials] or [0])) / recording.rate_hz
    suspect_trials = [trial for trial in trials if trial.is_suspect]
    suspects = [
        {"movement": recording.movement(trial.movement).name, "repetition": trial.repetition, "flags": trial.flags}
        for trial in suspect_trials
    ]
    lines = [f"Relabelled {len(trials)} trials. Movements begin a median {delay_s:.2f} s after their cue."]
    for trial in suspect_trials:
        reasons = ", ".join(TRIAL_FLAGS.get(flag, flag).lower() for flag in trial.flags)
        lines.append(f"Suspect: {recording.movement(trial.movement).name}, repetition {trial.repetition}: {reasons}")
    report(args, {"trials": len(trials), "median_reaction_s": delay_s, "suspects": suspects}, "\n".join(lines))
