"""Repeatability studies and comparisons of methods. Their results have `warnings` of their own."""

from collections.abc import Sequence
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.studies import jobs
from emgstudio.studies.cache import Cache
from emgstudio.studies.jobs import compare_paths as compare_paths
from emgstudio.studies.jobs import study_plan as study_plan
from emgstudio.studies.repeatability.design import Design
from emgstudio.studies.repeatability.results import Study
from emgstudio.studies.repeatability.running import run_study
from emgstudio.studies.workers import Workers
from emgstudio.workflows.loading import SessionOrPath, expand_folders


def study(
    sessions: Sequence[SessionOrPath], design: Design, cache: Cache, workers: Workers, progress: Progress = silent
) -> Study:
    """`sessions` are sessions and folders of them, or one study's plan or its folder."""
    paths = [session for session in sessions if isinstance(session, Path)]
    if len(paths) == len(sessions):
        return jobs.study_paths(paths, design, cache, workers, progress)
    return run_study(expand_folders(sessions), design, cache=cache, workers=workers, progress=progress)
