"""`placement`: say how the electrodes lie against a reference session."""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, print_result, print_warnings
from emgstudio.core.json_values import to_json_value
from emgstudio.core.layout_text import LAYOUT_NAMES
from emgstudio.storage.model_file import load_model
from emgstudio.studies.placement.advice import placement_advice, placement_headline
from emgstudio.workflows.placement import compare_placement


def add_placement_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, metavar="REFERENCE", help="the session whose placement is wanted")
    parser.add_argument("session", type=Path, metavar="SESSION", help="a session or a file with some of its movements")
    parser.add_argument(
        "--layout", help=f"{', '.join(LAYOUT_NAMES)}, or such as 'ring 1-8; flexor 9' (default: the sessions' own)"
    )
    parser.add_argument("--model", type=Path, metavar="MODEL", help="also say how this model does on SESSION")
    add_json(parser)


def run_placement_command(args: argparse.Namespace) -> None:
    placement = compare_placement(
        args.reference,
        args.session,
        layout=args.layout,
        model=load_model(args.model) if args.model else None,
        model_name=args.model.stem if args.model else "",
    )
    print_warnings(placement.warnings)
    match = placement.match
    facts = {
        "turned_places": placement.turned_places,
        **to_json_value(match),
        "layout": to_json_value(placement.layout),
        "movements": placement.patterns.movements,
        "advice": placement_advice(match),
        "warnings": placement.warnings,
    }
    print_result(args, facts, "\n".join([placement_headline(match), *placement_advice(match)]))
