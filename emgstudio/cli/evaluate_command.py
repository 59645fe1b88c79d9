"""emgstudio evaluate"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, number_list, report, terminal_progress, warn_of
from emgstudio.cli.smoothing_options import add_smoothing, chosen_smoothing
from emgstudio.storage.model_file import load_model
from emgstudio.workflows.evaluating import Evaluation, evaluate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session folder, or a file with labels")
    parser.add_argument("--reps", type=number_list, metavar="2,5", help="the repetitions to score (default: all)")
    add_smoothing(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    model = load_model(args.model)
    smoothing = chosen_smoothing(args, model.recipe.smoothing)
    evaluation = evaluate(model, args.session, repetitions=args.reps, smoothing=smoothing, progress=terminal_progress())
    warn_of(evaluation.warnings)
    report(args, evaluation.facts() | {"smoothing": str(smoothing)}, evaluation_text(evaluation))


def evaluation_text(evaluation: Evaluation) -> str:
    """The split and its marks are part of the text, so that they stay with the figures in a redirected output."""
    marks = " (offline-only)" if evaluation.offline_only else ""
    if evaluation.simulated:
        marks += " (simulated subject)"
    figures = [
        ("Balanced accuracy", evaluation.balanced_accuracy, "{:.1%}"),
        ("Accuracy", evaluation.accuracy, f"{{:.1%}} of {evaluation.confusion.sum():,} {evaluation.unit}"),
        ("Whole movements right", evaluation.whole_movement_accuracy, "{:.1%}"),
        ("Movement error rate", evaluation.movement_error_rate, "{:.2f}"),
        ("Median onset delay", evaluation.onset_delay_ms, "{:.0f} ms"),
        ("Median release delay", evaluation.release_delay_ms, "{:.0f} ms"),
        ("False starts", evaluation.false_starts_per_minute, "{:.1f} per minute of rest"),
        ("Recall of rest", evaluation.rest_recall, "{:.1%}"),
    ]
    lines = [f"Recipe {evaluation.recipe}{marks}", evaluation.split, ""]
    lines += [f"{name:<23}{form.format(value)}" for name, value, form in figures if value is not None]
    lines += ["", "Recall  Movement"]
    for movement, recall in evaluation.ranking:
        index = evaluation.classes.index(movement)
        mistakes = evaluation.confusion[index]
        mistakes[index] = 0
        taken_for = f" (most often taken for {evaluation.names[mistakes.argmax()]})" if mistakes.any() else ""
        lines.append(f"{recall:6.1%}  {movement.name}{taken_for}")
    return "\n".join(lines)
