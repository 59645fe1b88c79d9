"""The arguments that `study` and `compare` share."""

import argparse
from pathlib import Path

from emgstudio.cli.common import add_json, add_overwrite, counting_number
from emgstudio.core.errors import EmgStudioError
from emgstudio.studies.cache import ResultCache, default_cache
from emgstudio.studies.report_folder import check_report_folder


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the report")
    parser.add_argument("--jobs", type=counting_number, metavar="N", help="processes (default: one a core, up to 8)")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="where finished work is kept (default: by the log)")
    add_overwrite(parser)
    add_json(parser)


def checked_cache(args: argparse.Namespace) -> ResultCache:
    """The cache to use, once it is clear that the report can be written."""
    check_report_folder(args.out, overwrite=args.overwrite, inputs=[*args.sessions, *map(Path, args.recipe)])
    cache = ResultCache(args.cache) if args.cache else default_cache()
    if cache.folder.resolve().is_relative_to(args.out.resolve()):
        raise EmgStudioError(f"The cache cannot be inside {args.out}, which is written anew. Choose another folder.")
    return cache
