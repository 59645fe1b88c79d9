"""emgstudio recalibrate"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, number_list, report, terminal_progress, warn
from emgstudio.cli.evaluate_command import evaluation_text
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output
from emgstudio.core.recording import TRIAL_FLAGS, Recording
from emgstudio.formats.loading import load
from emgstudio.learning.adaptation.channels import drop_channels
from emgstudio.learning.adaptation.planning import weak_movements
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.description import model_facts, model_text, training_warnings
from emgstudio.learning.evaluation import Evaluation, evaluate
from emgstudio.learning.model import Model
from emgstudio.storage.model_file import load_model, save_model

_NOT_SCORED = "The new model is not scored on what it learnt from. Check it on fresh repetitions with `evaluate`."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument(
        "session", nargs="?", type=Path, metavar="SESSION", help="a short session; leave it out to only drop channels"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL")
    parser.add_argument("--reps", type=number_list, metavar="1,2", help="use these (default: every accepted one)")
    parser.add_argument(
        "--drop-channel", action="append", default=[], metavar="NAME", help="stop using this channel; may be repeated"
    )
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if not args.session and (args.reps or not args.drop_channel):
        raise EmgStudioError("Give a session to recalibrate with. Only --drop-channel works without one.")
    check_output(args.out, overwrite=args.overwrite, inputs=[path for path in (args.model, args.session) if path])
    old = load_model(args.model)
    before, warnings = None, []
    if args.session:
        recording = load(args.session)
        progress = terminal_progress()
        new = recalibrate(old, recording, repetitions=args.reps, drop_channels=args.drop_channel, progress=progress)
        before = _old_score(old, recording, args.reps)
        warnings = (
            training_warnings(new, [recording])
            + _suspect_trials(recording, args.reps)
            + (before.warnings if before else [])
        )
    else:
        new = drop_channels(old, args.drop_channel)
    save_model(new, args.out, overwrite=args.overwrite)
    for sentence in warnings:
        warn(sentence)
    facts = {"out": args.out} | model_facts(new)
    paragraphs = [model_text(new), _NOT_SCORED if args.session else "", f"Wrote {args.out}."]
    if before:
        facts |= {"old_model": before.facts() | {"weak_movements": [m.id for m in weak_movements(before)]}}
        paragraphs.insert(0, f"How the old model did on this session:\n{evaluation_text(before)}")
    report(args, facts, "\n\n".join(filter(None, paragraphs)))


def _suspect_trials(recording: Recording, repetitions: list[int] | None) -> list[str]:
    """With so few repetitions, a bad one shapes its movement."""
    return [
        f"Used repetition {trial.repetition} of {recording.movement(trial.movement).name}, which is suspect "
        f"({'; '.join(TRIAL_FLAGS.get(flag, flag) for flag in trial.flags)}). Reject it if it went wrong."
        for trial in recording.trials
        if trial.accepted and trial.flags and (repetitions is None or trial.repetition in repetitions)
    ]


def _old_score(model: Model, recording: Recording, repetitions: list[int] | None) -> Evaluation | None:
    """None if there is nothing to score, as when the session only adds a movement."""
    try:
        return evaluate(model, recording, repetitions=repetitions)
    except EmgStudioError:
        return None
