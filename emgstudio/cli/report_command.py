"""emgstudio report"""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, report, terminal_progress, warn_of
from emgstudio.workflows.reporting import write_session_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", type=Path, metavar="SESSION")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html")
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    done = write_session_report(args.session, args.out, overwrite=args.overwrite, progress=terminal_progress())
    warn_of(done.warnings)
    report(args, {"out": done.path, "warnings": done.warnings}, str(done.path))
