"""emgstudio compare"""

import argparse
from pathlib import Path

from emgstudio.cli.common import number_list, positive_number, report, terminal_progress, warn
from emgstudio.cli.study_options import add_run_options, checked_cache
from emgstudio.core.progress import portion
from emgstudio.learning.recipe import load_recipe
from emgstudio.studies.comparison import methods, tables
from emgstudio.studies.comparison.report import MAIN_METRIC, write_comparison_report
from emgstudio.studies.report_folder import REPORT_PAGE, finite_or_none
from emgstudio.studies.workers import Workers
from emgstudio.workflows.studying import compare_paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sessions", nargs="+", type=Path, metavar="SESSION", help="sessions, or folders of them")
    features = ",".join(methods.DEFAULT_FEATURES)
    classifiers = ",".join(methods.DEFAULT_CLASSIFIERS)
    parser.add_argument("--features", type=_names, metavar="A,B+C", help=f"+ joins them in a set (default: {features})")
    parser.add_argument("--classifiers", type=_names, metavar="A,B", help=f"(default: {classifiers})")
    windows = ",".join(f"{window_ms:g}" for window_ms in methods.DEFAULT_WINDOWS_MS)
    parser.add_argument("--windows", type=_lengths, metavar="MS,MS", help=f"window lengths (default: {windows})")
    parser.add_argument("--base", metavar="NAME|FILE", help="the recipe whose filters, steps and smoothing are used")
    parser.add_argument(
        "--recipe",
        action="append",
        default=[],
        metavar="NAME|FILE",
        help="compare a recipe as it stands; may be repeated. Without the options above, nothing else is compared",
    )
    parser.add_argument("--test-reps", type=number_list, metavar="2,5", help="the others train (default: every third)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add_run_options(parser)


def run(args: argparse.Namespace) -> None:
    cache = checked_cache(args)
    progress = terminal_progress()
    workers = Workers(args.jobs, args.scheduler)
    comparison = compare_paths(
        args.sessions, _methods(args), args.test_reps, cache, workers, portion(progress, 0, 0.95)
    )
    write_comparison_report(comparison, args.out, overwrite=args.overwrite)
    for sentence in comparison.warnings:
        warn(sentence)
    sentences = tables.comparison_findings(comparison, MAIN_METRIC)
    facts = {
        "out": args.out,
        "sessions": len(comparison.sessions),
        "computed": comparison.computed,
        "findings": sentences,
        "warnings": comparison.warnings,
        "methods": [
            {"name": method.name, "offline_only": method.recipe.offline_only}
            | {figure: finite_or_none(comparison.mean(method, figure)) for figure in tables.FIGURES}
            for method in comparison.ranked(MAIN_METRIC)
        ],
    }
    table = str(tables.ranking_table(comparison, MAIN_METRIC))
    note = tables.comparison_method_note(comparison)
    report(args, facts, "\n".join([*sentences, "", table, "", note, f"Wrote {args.out / REPORT_PAGE}."]))


def _methods(args: argparse.Namespace) -> list[methods.ComparedMethod]:
    whole = [methods.ComparedMethod(load_recipe(name)) for name in dict.fromkeys(args.recipe)]
    if whole and not (args.features or args.classifiers or args.windows or args.base):
        return whole
    return whole + methods.sweep_methods(
        args.features or methods.DEFAULT_FEATURES,
        args.classifiers or methods.DEFAULT_CLASSIFIERS,
        args.windows or methods.DEFAULT_WINDOWS_MS,
        load_recipe(args.base) if args.base else methods.PLAIN_BASE,
    )


def _names(text: str) -> list[str]:
    return [part.strip().lower() for part in text.split(",")]


def _lengths(text: str) -> list[float]:
    return [positive_number(part) for part in text.split(",")]
