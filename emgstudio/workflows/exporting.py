"""Exporting session folders."""

from collections.abc import Sequence
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.formats.exporting import export
from emgstudio.formats.options import ExportOptions
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.grid import fill_grid
from emgstudio.studies.plan import load_plan


def study_sessions(plan_path: Path) -> list[Path]:
    """The folders of a study's sessions. A plan lies at studies/NAME in its workspace."""
    grid = fill_grid(load_plan(plan_path), Workspace(plan_path.resolve().parents[2]))
    return [recording.path for recording in grid.recorded.values() if recording.path]


def export_sessions(
    folders: Sequence[Path],
    format: str,
    out: Path,
    options: ExportOptions,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    recordings = [load_session(folder) for folder in folders]
    return export(recordings, format, out, options, overwrite=overwrite, progress=progress)
