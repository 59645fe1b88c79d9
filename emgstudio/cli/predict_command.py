"""emgstudio predict"""

import argparse
import csv
from pathlib import Path

import numpy as np

from emgstudio.cli.common import add_json, add_overwrite, report, terminal_progress, warn_of
from emgstudio.cli.smoothing_options import add_smoothing, chosen_smoothing
from emgstudio.core.outputs import check_output, csv_text, whole_file
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.model import Model
from emgstudio.storage.model_file import load_model
from emgstudio.workflows.evaluating import predict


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
    prediction = predict(model, args.session, smoothing=smoothing, progress=terminal_progress())
    decisions = prediction.decisions
    with whole_file(args.out, overwrite=args.overwrite) as draft:
        _write(draft, model, decisions)
    warn_of(prediction.warnings)
    facts = {
        "out": args.out,
        "decisions": len(decisions),
        "smoothing": str(smoothing),
        "offline_only": model.offline_only,
        "warnings": prediction.warnings,
    }
    mark = " The recipe is offline-only: it looks ahead." if model.offline_only else ""
    report(args, facts, f"Wrote {len(decisions):,} decisions to {args.out}.{mark}")


def _write(path: Path, model: Model, decisions: Decisions) -> None:
    ids = [csv_text(movement.id) for movement in model.classes]
    confidence = decisions.confidence[np.arange(len(decisions)), decisions.label]
    columns = (decisions.sample, decisions.label, confidence, decisions.valid, decisions.strength)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["sample", "label", "confidence", "valid", "movement", "strength"])
        for sample, label, sure, valid, strength in zip(*(column.tolist() for column in columns), strict=True):
            writer.writerow([sample, label, f"{sure:.3f}", int(valid), ids[label], f"{strength:.3f}"])
