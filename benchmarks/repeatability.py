"""The repeatability study on UniBo-INAIL: its time, and its within-day drop and smoothing gain beside the paper's.

python -m benchmarks.repeatability [--jobs N] [--time]

Without --time, finished work is cached, so the command resumes where it was stopped.
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.recipes import print_table
from benchmarks.unibo import RATE_HZ, datasets
from emgstudio.cli.common import counting_number, terminal_progress
from emgstudio.formats.importing import import_files
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.cache import ResultCache, default_cache
from emgstudio.studies.repeatability import summaries, tables
from emgstudio.studies.repeatability.design import make_design
from emgstudio.studies.repeatability.findings import study_findings
from emgstudio.studies.repeatability.report import write_study_report
from emgstudio.studies.repeatability.results import ScoreView, Study
from emgstudio.studies.repeatability.running import run_study
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import bounds_text, percent_text, signed_points_text
from emgstudio.studies.workers import Workers

TARGET_S = 120
# Means of the rows in the appendix of Giordaniello 2015, over parts 1 and 2, with smoothing.
PAPER = [
    ["The paper's own, MAV", "Accuracy", "86.8", "74.3", "12.5", "+1.6"],
    ["The paper's own, WL", "Accuracy", "87.9", "75.7", "12.2", "+1.9"],
]


def time_one_user(workspace: Workspace, workers: Workers) -> None:
    """From an empty cache to the report, and again with the last session added to a cache of the others."""
    sessions = workspace.sessions(workspace.subjects()[0])
    design = make_design()
    rows = []
    runs = {"12 sessions": (sessions, "a"), "11 sessions": (sessions[:-1], "b"), "The twelfth added": (sessions, "b")}
    for name, (chosen, cache_name) in runs.items():
        started_s = time.perf_counter()
        study = run_study(chosen, design, cache=ResultCache(workspace.root / cache_name), workers=workers)
        write_study_report(study, workspace.root / "report", overwrite=True)
        rows.append([name, str(study.computed), f"{time.perf_counter() - started_s:.0f}"])
    print_table([["Default study", "Cells computed", f"Seconds (target: under {TARGET_S})"], *rows])


def day_row(study: Study, view: ScoreView) -> list[str]:
    day = summaries.within_day_drop(study, view)
    gain = summaries.smoothing_gain(study, view)
    assert day
    changes = (
        f"{percent_text(day.drop.value)} ({bounds_text(day.drop)})",
        f"{signed_points_text(gain.value)} ({bounds_text(gain)})",
    )
    return [view.method.name, METRICS[view.metric], percent_text(day.first), percent_text(day.last), *changes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=counting_number, help="processes (default: one on each core)")
    parser.add_argument("--time", action="store_true", help="time one user's study, and nothing else")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        workspace = Workspace(Path(folder))
        workers = Workers(args.jobs)
        files = sorted((datasets() / "unibo_inail").glob("*.mat"))
        sessions = import_files(files, ImportOptions(rate_hz=RATE_HZ, rest_label=1), workspace=workspace)
        if args.time:
            time_one_user(workspace, workers)
            return
        ours, papers = (
            run_study(sessions, design, cache=default_cache(), workers=workers, progress=terminal_progress())
            for design in (make_design(), make_design("paper"))
        )
    rows = [day_row(ours, ours.main_view._replace(metric=metric)) for metric in METRICS]
    rows += [day_row(papers, view) for view in papers.views("accuracy") if view.smoothed]
    headings = ["Recipe", "Score", "First session %", "Last session %", "Drop, points", "Smoothing, points"]
    print_table([headings, *rows, *PAPER])
    lags = tables.lag_table(ours, ours.main_view)
    print_table([lags.headings, *lags.rows])
    print("\n".join(study_findings(ours, ours.main_view)))


if __name__ == "__main__":
    main()
