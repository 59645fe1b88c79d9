"""Choosing a file's reader, and reading the files of one session."""

import importlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress, silent
from emgstudio.core.provenance import Provenance
from emgstudio.core.recording import Recording
from emgstudio.formats.file_names import identity
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.splicing import label_digest
from emgstudio.formats.table import MAX_FILE_BYTES, Table


class ImportFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    marks: tuple[bytes, ...]  # How such a file begins, whatever it is called.
    reader: str  # Imported only when used, with the libraries that it needs.


IMPORT_FORMATS = {
    "mat": ImportFormat("NinaPro and other MATLAB files", (".mat",), (b"MATLAB ", b"\x89HDF"), "mat_reader"),
    "text": ImportFormat("CSV and text", (".csv", ".tsv", ".txt", ".dat", ".log", ".asc"), (), "text_reader"),
    "xdf": ImportFormat("XDF", (".xdf", ".xdfz"), (b"XDF:",), "xdf_reader"),
    "edf": ImportFormat("EDF and BDF", (".edf", ".bdf"), (b"\xffBIOSEMI",), "edf_reader"),
}


def format_of(path: Path) -> str:
    """A key of IMPORT_FORMATS, by the file's first bytes or else its suffix. Whatever is left is tried as text."""
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise EmgStudioError(f"Cannot read {path}: {reason(error)}.") from error
    if not size:
        raise EmgStudioError(f"{path} is empty.")
    if size > MAX_FILE_BYTES:
        raise EmgStudioError(
            f"{path} is {size / 1e9:.1f} GB; emgstudio imports files up to {MAX_FILE_BYTES / 1e9:g} GB. Split it."
        )
    marked = [key for key, format in IMPORT_FORMATS.items() if start.startswith(format.marks)]
    named = [key for key, format in IMPORT_FORMATS.items() if path.suffix.lower() in format.suffixes]
    return (*marked, *named, "text")[0]


def read_table(path: Path, options: ImportOptions, *, head: bool = False, progress: Progress = silent) -> Table:
    """With `head`, a large file is read only as far as a preview needs."""
    reader = importlib.import_module(f"emgstudio.formats.readers.{IMPORT_FORMATS[format_of(path)].reader}")
    try:
        return reader.read(path, options, head=head, progress=progress)
    except MemoryError:
        raise EmgStudioError(f"{path} does not fit in this computer's memory. Split the recording.") from None


def with_origin(recording: Recording, table: Table, options: ImportOptions) -> Recording:
    """Add who and what the recording is from. The user's word comes first, then the file's, then its name."""
    info, named = recording.info, identity(table.path)
    info = replace(
        info,
        subject=options.subject or info.subject or named.subject,
        day=options.day or info.day or named.day,
        session=options.session or info.session or named.session,
        source=info.source or f"{table.format} file {table.path.name}",
    )
    if not table.original:
        return replace(recording, info=info)
    original = msgspec.structs.replace(
        table.original,
        rows=(0, len(recording)),
        movements=tuple(movement.id for movement in recording.movements),
        labels=label_digest(recording),
    )
    return replace(recording, info=info, provenance=Provenance(ninapro=(original,)))
