"""Making sessions of files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.formats.importing import IMPORT_FORMATS as IMPORT_FORMATS
from emgstudio.formats.importing import ImportPreview as ImportPreview
from emgstudio.formats.importing import import_files
from emgstudio.formats.importing import preview as preview
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.loading import unique


@dataclass(frozen=True)
class ImportResult:
    folders: list[Path]
    warnings: tuple[str, ...]


def import_sessions(
    paths: Sequence[Path],
    options: ImportOptions,
    workspace: Workspace,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> ImportResult:
    """Into the workspace, or at `out`."""
    warnings: list[str] = []
    sessions = import_files(
        paths, options, workspace=workspace, out=out, overwrite=overwrite, progress=progress, warn=warnings.append
    )
    return ImportResult([session.path for session in sessions if session.path], unique(warnings))
