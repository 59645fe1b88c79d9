"""emgstudio bin"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json
from emgstudio.cli.move_command import report_refiled
from emgstudio.workflows.binning import bin_model, bin_session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="SESSION|MODEL", help="in a workspace")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    report_refiled(args, bin_session(args.path) if args.path.is_dir() else bin_model(args.path))
