"""Studies and comparisons from paths, as the command line and the window's worker process run them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.formats.loading import load_all
from emgstudio.studies.cache import ResultCache
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.comparison.running import compare
from emgstudio.studies.grid import StudyGrid, fill_grid
from emgstudio.studies.plan import find_plan, load_plan, plan_workspace
from emgstudio.studies.repeatability.design import StudyDesign
from emgstudio.studies.repeatability.results import Study
from emgstudio.studies.repeatability.running import run_study
from emgstudio.studies.workers import Workers


def study_paths(
    paths: Sequence[Path], design: StudyDesign, cache: ResultCache, workers: Workers, progress: Progress = silent
) -> Study:
    """`paths` are sessions and folders of them, or one study's plan or its folder."""
    plans = [plan_path for path in paths if (plan_path := find_plan(path))]
    if not plans:
        return run_study(load_all(paths), design, cache=cache, workers=workers, progress=progress)
    if len(paths) > 1:
        raise EmgStudioError(f"{plans[0]} is a study's plan, which lists its own sessions. Give it alone.")
    return study_grid(fill_grid(load_plan(plans[0]), plan_workspace(plans[0])), design, cache, workers, progress)


def study_grid(
    grid: StudyGrid, design: StudyDesign, cache: ResultCache, workers: Workers, progress: Progress = silent
) -> Study:
    if not grid.recorded:
        problem = f"The study {grid.plan.name} has no session to score yet."
        raise EmgStudioError(" ".join([problem, *grid.notes()]))
    study = run_study(grid.recordings(), design, cache=cache, workers=workers, progress=progress)
    return replace(study, notes=(*grid.notes(), *study.notes))


def compare_paths(
    paths: Sequence[Path],
    methods: Sequence[ComparedMethod],
    test_repetitions: Sequence[int] | None,
    cache: ResultCache,
    workers: Workers,
    progress: Progress = silent,
) -> Comparison:
    recordings = load_all(paths)
    return compare(
        recordings, methods, cache=cache, test_repetitions=test_repetitions, workers=workers, progress=progress
    )
