"""emgstudio recalibrate"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, number_list, report, terminal_progress, warn_of
from emgstudio.cli.evaluate_command import evaluation_text
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output
from emgstudio.learning.description import model_facts, model_text
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.workflows.recalibrating import recalibrate, weak_movements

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
    done = recalibrate(
        load_model(args.model),
        args.session,
        repetitions=args.reps,
        drop_channels=args.drop_channel,
        progress=terminal_progress(),
    )
    new = done.model
    before = done.before
    save_model(new, args.out, overwrite=args.overwrite)
    warn_of(done.warnings)
    facts = {"out": args.out} | model_facts(new) | {"warnings": done.warnings}
    paragraphs = [model_text(new), _NOT_SCORED if args.session else "", f"Wrote {args.out}."]
    if before:
        facts |= {"old_model": before.facts() | {"weak_movements": [m.id for m in weak_movements(before)]}}
        paragraphs.insert(0, f"How the old model did on this session:\n{evaluation_text(before)}")
    report(args, facts, "\n\n".join(filter(None, paragraphs)))
