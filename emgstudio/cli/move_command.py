"""emgstudio move"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, counting_number, report, tell, warn_of
from emgstudio.workflows.refiling import RefilingResult, move_session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="SESSION", help="a session folder in a workspace")
    parser.add_argument("--subject", metavar="CODE", help="whose it is")
    parser.add_argument("--day", type=counting_number, metavar="D")
    parser.add_argument("--session", type=counting_number, metavar="N", help="default: its own, or else the next free")
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    report_refiled(args, move_session(args.folder, subject=args.subject, day=args.day, session=args.session))


def report_refiled(args: argparse.Namespace, done: RefilingResult) -> None:
    """Standard output gets the new path alone, for a script to go on with."""
    tell(done.summary)
    warn_of(done.warnings)
    report(args, {"path": done.path, "warnings": done.warnings}, str(done.path))
