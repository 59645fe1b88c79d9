"""emgstudio train"""

import argparse
from dataclasses import replace
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, number_list, report, terminal_progress, warn
from emgstudio.cli.evaluate_command import evaluation_text
from emgstudio.cli.smoothing_options import add_smoothing, chosen_smoothing
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output
from emgstudio.core.progress import portion
from emgstudio.core.recording import Recording
from emgstudio.formats.loading import load
from emgstudio.learning.description import model_facts, model_text, training_warnings
from emgstudio.learning.holdout import Trained, score_shuffled_windows, train_and_score
from emgstudio.learning.recipe import DEFAULT_RECIPE, SEARCHES, Recipe, builtin_recipes, load_recipe
from emgstudio.learning.training import train
from emgstudio.storage.model_file import save_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sessions", nargs="+", type=Path, metavar="SESSION", help="session folders, or files with labels"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL")
    recipes = f"a TOML file, or one of: {', '.join(builtin_recipes())}"
    parser.add_argument("--recipe", default=DEFAULT_RECIPE, metavar="NAME|FILE", help=recipes)
    parser.add_argument("--reps", type=number_list, metavar="1,3", help="train on these (default: every accepted one)")
    parser.add_argument(
        "--validation-reps",
        type=number_list,
        metavar="2",
        help="choose the settings on these, and do not train on them",
    )
    parser.add_argument("--search", choices=SEARCHES, help="how the settings are searched (default: the recipe's)")
    parser.add_argument(
        "--score",
        choices=("held-out", "leaky"),
        help="also score the recipe: on held-out repetitions, or on shuffled windows to show how they leak",
    )
    add_smoothing(parser)
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    check_output(args.out, overwrite=args.overwrite, inputs=[*args.sessions, Path(args.recipe)])
    if args.score and (args.reps or args.validation_reps):
        raise EmgStudioError("--score makes its own split. Leave out --reps and --validation-reps, or use `evaluate`.")
    recipe = load_recipe(args.recipe)
    recipe = replace(recipe, smoothing=chosen_smoothing(args, recipe.smoothing), search=args.search or recipe.search)
    recordings = [load(path) for path in args.sessions]
    trained = _train(args, recordings, recipe)
    model, evaluation = trained.model, trained.evaluation
    save_model(model, args.out, overwrite=args.overwrite)
    for sentence in training_warnings(model, recordings) + (evaluation.warnings if evaluation else []):
        warn(sentence)
    facts = {"out": args.out} | model_facts(model)
    if args.score:
        facts |= {"evaluation": evaluation and evaluation.facts(), "statement": trained.statement}
    paragraphs = [
        model_text(model),
        evaluation and evaluation_text(evaluation),
        trained.statement,
        f"Wrote {args.out}.",
    ]
    report(args, facts, "\n\n".join(paragraph for paragraph in paragraphs if paragraph))


def _train(args: argparse.Namespace, recordings: list[Recording], recipe: Recipe) -> Trained:
    progress = terminal_progress()
    if args.score == "held-out":
        return train_and_score(recordings, recipe, progress=progress)
    if args.score == "leaky":
        evaluation = score_shuffled_windows(recordings[-1], recipe, progress=portion(progress, 0, 0.7))
        model = train(recordings, recipe, progress=portion(progress, 0.7, 1))
        return Trained(model, evaluation, "The leaky score is not that of the model which is kept.")
    model = train(
        recordings, recipe, repetitions=args.reps, validation_repetitions=args.validation_reps, progress=progress
    )
    return Trained(model, None, "")
