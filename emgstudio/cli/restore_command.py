"""emgstudio restore"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json
from emgstudio.cli.move_command import report_refiled
from emgstudio.workflows.binning import restore_from_bin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("entry", type=Path, metavar="ENTRY", help="as 'emgstudio bin' or 'emgstudio subject' prints it")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    report_refiled(args, restore_from_bin(args.entry))
