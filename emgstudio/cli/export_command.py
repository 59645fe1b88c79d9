"""`emgstudio export`: write sessions for other software."""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, positive_number, report, terminal_progress
from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.exporting import EXPORT_FORMATS, export
from emgstudio.formats.loading import load_all
from emgstudio.formats.options import ExportOptions
from emgstudio.studies.plan import PLAN_FILE
from emgstudio.workflows.exporting import study_sessions

_FLAGS = {
    "naming": "--naming",
    "envelope": "--envelope",
    "scaled": "--scaled",
    "recipe": "--recipe",
    "mains_hz": "--mains",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sessions", nargs="+", type=Path, metavar="SESSION", help="sessions, or a subject's or a study's folder"
    )
    parser.add_argument("--format", choices=EXPORT_FORMATS, default="ninapro", help="(default: ninapro)")
    parser.add_argument("--out", type=Path, required=True, metavar="PATH", help="a file, or a folder to write into")
    parser.add_argument("--naming", choices=("db1", "db2"), help="NinaPro's file names and movement numbers")
    parser.add_argument("--envelope", action="store_true", help="write a 100 Hz RMS envelope, like NinaPro DB1")
    parser.add_argument("--scaled", action="store_true", help="write values in their unit, not the device's counts")
    parser.add_argument("--recipe", metavar="NAME|FILE", help="cuts the windows and computes the features")
    parser.add_argument("--mains", dest="mains_hz", type=positive_number, metavar="HZ", help="for BIDS: 50 or 60")
    add_overwrite(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    given = {option: getattr(args, option) for option in _FLAGS if getattr(args, option)}
    for option in given.keys() - EXPORT_FORMATS[args.format].options:
        raise EmgStudioError(f"{_FLAGS[option]} does not apply to the format {args.format}. Leave it out.")
    options, progress = ExportOptions(**given), terminal_progress()
    plans = {path: path / PLAN_FILE for path in args.sessions if (path / PLAN_FILE).is_file()}
    paths = [each for path in args.sessions for each in (study_sessions(plans[path]) if path in plans else [path])]
    files = export(load_all(paths), args.format, args.out, options, overwrite=args.overwrite, progress=progress)
    report(args, {"files": files}, "\n".join(map(str, files)))
