"""`move`, `rename`, `bin` and `restore`: putting right where a session or a model is filed."""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, counting_number, print_result, print_warnings, tell
from emgstudio.cli.subject_command import named_subject
from emgstudio.workflows.binning import bin_model, bin_session, restore_from_bin
from emgstudio.workflows.refiling import RefilingResult, move_session, rename_subject


def add_move_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="SESSION", help="a session folder in a workspace")
    parser.add_argument("--subject", metavar="CODE", help="whose it is")
    parser.add_argument("--day", type=counting_number, metavar="D")
    parser.add_argument("--session", type=counting_number, metavar="N", help="default: its own, or else the next free")
    add_json(parser)


def run_move_command(args: argparse.Namespace) -> None:
    _print_refiled(args, move_session(args.folder, subject=args.subject, day=args.day, session=args.session))


def add_rename_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("subject", metavar="SUBJECT", help="a code, or a subject's folder in any workspace")
    parser.add_argument("code", metavar="CODE", help="the new code")
    add_json(parser)


def run_rename_command(args: argparse.Namespace) -> None:
    workspace, code = named_subject(args.subject)
    _print_refiled(args, rename_subject(workspace, code, args.code))


def add_bin_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="SESSION|MODEL", help="in a workspace")
    add_json(parser)


def run_bin_command(args: argparse.Namespace) -> None:
    done = bin_session(args.path) if args.path.is_dir() else bin_model(args.path)
    _print_refiled(args, done)


def add_restore_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("entry", type=Path, metavar="ENTRY", help="as 'emgstudio bin' or 'emgstudio subject' prints it")
    add_json(parser)


def run_restore_command(args: argparse.Namespace) -> None:
    _print_refiled(args, restore_from_bin(args.entry))


def _print_refiled(args: argparse.Namespace, done: RefilingResult) -> None:
    """Standard output gets the new path alone, for a script to go on with."""
    tell(done.summary)
    print_warnings(done.warnings)
    print_result(args, {"path": done.path, "warnings": done.warnings}, str(done.path))
