"""The Review page's slow jobs. They return little, since a worker's result is copied."""

from collections.abc import Sequence
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Trial
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.formats.importing import import_files
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace


def import_sessions(
    paths: Sequence[Path], options: ImportOptions, workspace: Workspace, *, progress: Progress = silent
) -> tuple[list[Path], list[str]]:
    """The new folders, and any warnings."""
    warnings: list[str] = []
    sessions = import_files(paths, options, workspace=workspace, progress=progress, warn=warnings.append)
    return [session.path for session in sessions if session.path], warnings


def relabelled_trials(folder: Path, *, progress: Progress = silent) -> dict[int, Trial]:
    return relabel_trials(load_session(folder), progress=progress)
