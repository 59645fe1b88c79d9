"""emgstudio suggest"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, report, terminal_progress, warn_of
from emgstudio.learning.recipe import DEFAULT_RECIPE, load_recipe
from emgstudio.workflows.suggesting import suggest_movements


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION", help="with three repetitions or more")
    parser.add_argument("--recipe", default=DEFAULT_RECIPE, metavar="NAME|FILE")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    suggestion = suggest_movements(args.session, load_recipe(args.recipe), progress=terminal_progress())
    assert suggestion.evaluation and suggestion.compared
    warn_of(suggestion.warnings)
    facts = {
        "without": suggestion.left_out,
        "statement": suggestion.statement,
        "suggested": suggestion.evaluation.facts(),
        "all": suggestion.compared.facts(),
        "warnings": suggestion.warnings,
    }
    remedy = f"\nTrain with: --without {','.join(suggestion.left_out)}" if suggestion.left_out else ""
    report(args, facts, suggestion.statement + remedy)
