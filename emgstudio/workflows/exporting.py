"""Exporting session folders."""

from collections.abc import Sequence
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.formats.exporting import export
from emgstudio.formats.options import ExportOptions
from emgstudio.storage.session_reader import load_session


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
