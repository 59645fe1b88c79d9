"""emgstudio predict"""

import argparse
import csv
from pathlib import Path

import numpy as np

from emgstudio.cli.common import add_json, add_overwrite, report, terminal_progress, warn
from emgstudio.cli.smoothing_options import add_smoothing, chosen_smoothing
from emgstudio.core.outputs import check_output, csv_text, whole_file
from emgstudio.formats.loading import load
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.model import Model
from emgstudio.learning.predictor import predict
from emgstudio.storage.model_file import load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session folder or a file; it needs no labels")
    parser.add_argument("--out", type=Path, required=True, metavar="CSV", help="gets one row per decision")
    add_smoothing(parser)
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    check_output(args.out, overwrite=args.overwrite, inputs=[args.model, args.session])
    model = load_model(args.model)
    smoothing = chosen_smoothing(args, model.recipe.smoothing)
    recording = load(args.session)
    decisions = predict(model, recording, smoothing=smoothing, progress=terminal_progress())
    with whole_file(args.out, overwrite=args.overwrite) as draft:
        _write(draft, model, decisions)
    numbers = {movement.id: number for number, movement in enumerate(model.movements)}
    if any(numbers.get(movement.id, number) != number for number, movement in enumerate(recording.movements)):
        warn(
            "The session numbers its movements differently. Labels are the model's; match them by the movement column."
        )
    if not decisions.valid.any():
        warn("The session holds no whole window of valid samples, so nothing was classified.")
    facts = {
        "out": args.out,
        "decisions": len(decisions),
        "smoothing": str(smoothing),
        "offline_only": model.offline_only,
    }
    mark = " The recipe is offline-only: it looks ahead." * model.offline_only
    report(args, facts, f"Wrote {len(decisions):,} decisions to {args.out}.{mark}")


def _write(path: Path, model: Model, decisions: Decisions) -> None:
    ids = [csv_text(movement.id) for movement in model.classes]
    confidence = decisions.confidence[np.arange(len(decisions)), decisions.label]
    columns = (decisions.sample, decisions.label, confidence, decisions.valid)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["sample", "label", "confidence", "valid", "movement"])
        for sample, label, sure, valid in zip(*(column.tolist() for column in columns), strict=True):
            writer.writerow([sample, label, f"{sure:.3f}", int(valid), ids[label]])
