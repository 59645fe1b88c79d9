"""emgstudio rename"""

import argparse

from emgstudio.cli.common import add_json
from emgstudio.cli.move_command import report_refiled
from emgstudio.cli.subject_command import named_subject
from emgstudio.workflows.refiling import rename_subject


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("subject", metavar="SUBJECT", help="a code, or a subject's folder in any workspace")
    parser.add_argument("code", metavar="CODE", help="the new code")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    report_refiled(args, rename_subject(*named_subject(args.subject), args.code))
