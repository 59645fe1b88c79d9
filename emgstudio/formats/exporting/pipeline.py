"""Exporting sessions."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import with_session_id
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Recording
from emgstudio.formats.options import ExportOptions


class ExportFormat(NamedTuple):
    name: str
    suffix: str  # Empty if the export is always a folder.
    options: tuple[str, ...]  # The fields of ExportOptions that apply.
    writer: str  # Imported only when used, with the libraries that it needs.


EXPORT_FORMATS = {
    "ninapro": ExportFormat("NinaPro", ".mat", ("naming", "envelope", "scaled"), "ninapro_writer.write"),
    "csv": ExportFormat("CSV with a JSON sidecar", ".csv", ("envelope", "scaled"), "csv_writer.write"),
    "bids": ExportFormat("EMG-BIDS", "", ("envelope", "mains_hz"), "bids_writer.write"),
    "windows": ExportFormat("Windows for NumPy", ".npz", ("envelope", "recipe"), "npz_writer.write_windows"),
    "features": ExportFormat("Features for NumPy", ".npz", ("envelope", "recipe"), "npz_writer.write_features"),
}
_DEFAULTS = ExportOptions()


def export(
    recordings: Sequence[Recording],
    format: str,
    out: Path,
    options: ExportOptions = _DEFAULTS,
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write all of the export or none of it, and return its files. `out` is a folder, or has the format's suffix."""
    if format not in EXPORT_FORMATS:
        raise EmgStudioError(f"'{format}' is not an export format. The formats are: {', '.join(EXPORT_FORMATS)}.")
    if not recordings:
        raise EmgStudioError("There is no session to export.")
    for recording in recordings:
        if not len(recording):
            raise EmgStudioError(
                f"{recording.path or recording.title} holds no samples, so there is nothing to export."
            )
    recordings = [with_session_id(recording) for recording in recordings]
    if options.envelope:
        from emgstudio.formats.exporting.envelope import as_envelope

        recordings = [as_envelope(recording) for recording in recordings]
    module, function = EXPORT_FORMATS[format].writer.split(".")
    write = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    return write(recordings, Path(out), options, overwrite=overwrite, progress=progress)
