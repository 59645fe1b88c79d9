"""emgstudio study"""

import argparse
from pathlib import Path
from typing import Any

from emgstudio.cli.common import report, terminal_progress, warn
from emgstudio.cli.study_options import add_run_options, checked_cache
from emgstudio.core.progress import portion
from emgstudio.learning.recipe import load_recipe
from emgstudio.studies.repeatability import summaries
from emgstudio.studies.repeatability.design import PRESETS, make_design
from emgstudio.studies.repeatability.findings import study_findings, study_method_note
from emgstudio.studies.repeatability.report import write_study_report
from emgstudio.studies.repeatability.results import ScoreView, Study
from emgstudio.studies.report_folder import REPORT_PAGE, finite_or_none
from emgstudio.studies.statistics import METRICS, Estimate
from emgstudio.studies.workers import Workers
from emgstudio.workflows import studying


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sessions", nargs="+", type=Path, metavar="SESSION", help="sessions, folders of them, or one study's folder"
    )
    parser.add_argument(
        "--preset",
        choices=PRESETS,
        default="default",
        help="default: every pair of sessions; paper: MAV and WL through each day, with part 1 and part 2 validation",
    )
    parser.add_argument(
        "--recipe", action="append", default=[], metavar="NAME|FILE", help="in place of the preset's; may be repeated"
    )
    parser.add_argument("--earlier", action="store_true", help="also train on all earlier sessions together")
    parser.add_argument("--recalibration", action="store_true", help="also recalibrate with 1, 2 and 3 repetitions")
    add_run_options(parser)


def run(args: argparse.Namespace) -> None:
    cache = checked_cache(args)
    progress = terminal_progress()
    recipes = [load_recipe(name) for name in args.recipe]
    design = make_design(args.preset, recipes, earlier=args.earlier, recalibration=args.recalibration)
    study = studying.study(args.sessions, design, cache, Workers(args.jobs), portion(progress, 0, 0.9))
    write_study_report(study, args.out, overwrite=args.overwrite, progress=portion(progress, 0.9, 1))
    for sentence in study.warnings:
        warn(sentence)
    sentences = study_findings(study, study.main_view)
    facts = {
        "out": args.out,
        "subjects": study.subjects,
        "sessions": len(study.sessions),
        "cells": len(study.cells),
        "computed": study.computed,
        "findings": sentences,
        "warnings": study.warnings,
        "summary": [_summary(study, view) for metric in METRICS for view in study.views(metric)],
    }
    report(
        args,
        facts,
        "\n".join([*sentences, "", study_method_note(study, study.main_view), f"Wrote {args.out / REPORT_PAGE}."]),
    )


def _summary(study: Study, view: ScoreView) -> dict[str, Any]:
    day = summaries.within_day_drop(study, view)
    return {
        "recipe": view.method.recipe.name,
        "part": view.method.part,
        "smoothed": view.smoothed,
        "metric": view.metric,
        "first_of_day": day and day.first,
        "last_of_day": day and day.last,
        "within_day_drop": _estimate(day.drop if day else None),
        "later_days": _estimate(summaries.later_days(study, view)),
        "smoothing_gain": _estimate(summaries.smoothing_gain(study, view)),
    }


def _estimate(estimate: Estimate | None) -> dict[str, float | None] | None:
    return {name: finite_or_none(value) for name, value in estimate._asdict().items()} if estimate else None
