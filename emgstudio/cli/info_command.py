"""emgstudio info"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, report, warn_of
from emgstudio.cli.descriptions import describe_session
from emgstudio.learning.description import model_facts, model_text
from emgstudio.storage.model_file import is_model_file, load_model
from emgstudio.workflows.loading import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="SESSION|MODEL")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    if is_model_file(args.path):
        model = load_model(args.path)
        report(args, model_facts(model), model_text(model))
    else:
        loaded = load(args.path)
        warn_of(loaded.warnings)
        report(args, *describe_session(loaded.recording))
