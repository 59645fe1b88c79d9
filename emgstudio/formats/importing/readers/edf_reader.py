"""EDF and BDF, with their annotations."""

import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress
from emgstudio.formats.description import FORMAT, read_sidecar
from emgstudio.formats.importing.readers.bids_sidecars import read_bids_sidecars
from emgstudio.formats.importing.readers.edf_annotations import ANNOTATION_LABELS, read_annotations, sort_annotations
from emgstudio.formats.importing.readers.roles import role_by_name
from emgstudio.formats.importing.readers.trigger_channels import read_triggers, status_codes
from emgstudio.formats.importing.table import (
    AUX_ROLES,
    MAX_COLUMNS,
    Column,
    FileTable,
    apply_chosen_roles,
    check_value_count,
    use_described_channels,
)
from emgstudio.formats.options import ImportOptions

_PIECE_BYTES = 4_000_000


class _Records(NamedTuple):
    """Enough of the header to hand edfio a piece at a time: it unpacks a whole BDF file to several times its size."""

    header: bytes
    number: int
    size: int
    annotations: list[slice]  # Their bytes in a record. The first begins with the record's own start time.


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> FileTable:
    try:
        with warnings.catch_warnings(action="ignore"):
            table = _read(path, head, progress)
    except (ValueError, LookupError, ArithmeticError) as error:
        raise EmgStudioError(f"{path} is damaged or not an EDF or BDF file ({reason(error)}).") from error
    table.description = read_sidecar(path, FORMAT)
    if table.description and len(table.description.channels) == len(table.columns):
        use_described_channels(table.columns, table.description)
        for column in table.columns:  # The last record is padded.
            column.values = column.values[: table.description.samples]
    if not table.description:
        read_bids_sidecars(table)
    apply_chosen_roles(table, options)
    read_triggers(table)
    return table


def _read(path: Path, head: bool, progress: Progress) -> FileTable:
    records = _records(path)
    is_bdf = records.header.startswith(b"\xff")
    check_value_count(records.number * records.size // (3 if is_bdf else 2), path)
    table = FileTable(path, "BDF" if is_bdf else "EDF", [], rate_source="the file's header")
    if int(records.header[236:244]) > records.number:
        table.warn("it is cut short. Its whole records are imported.")
    count = min(records.number, max(_PIECE_BYTES // records.size, 1)) if head else records.number
    table.partial = count < records.number
    onsets_s: list[float] = []
    done = 0
    for piece, data in _pieces(path, records, count):
        progress(done / count, f"Reading {path.name}")
        table.columns = table.columns or [_column(signal, count) for signal in piece.signals]
        for column, signal in zip(table.columns, piece.signals, strict=True):
            values = signal.digital if _is_status(signal) else signal.data
            column.values[done * signal.samples_per_data_record :][: len(values)] = values
        for start in range(0, len(data), records.size) if records.annotations else ():
            record = memoryview(data)[start : start + records.size]
            onset_s, markers = read_annotations(b"\x00".join(record[part] for part in records.annotations))
            onsets_s.append(math.nan if onset_s is None else onset_s)
            table.markers += markers
        done += len(data) // records.size
    _give_roles(table, piece.signals)
    sort_annotations(table)
    _add_clock(table, np.array(onsets_s), piece.data_record_duration)
    return table


def _records(path: Path) -> _Records:
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:256])
        if not 0 < signals <= MAX_COLUMNS:
            raise EmgStudioError(f"{path} declares {signals} signals; emgstudio reads 1 to {MAX_COLUMNS}.")
        header += file.read(256 * signals)
    width = 3 if header.startswith(b"\xff") else 2
    sizes = [width * int(header[256 + 216 * signals + 8 * n :][:8]) for n in range(signals)]
    labels = [header[256 + 16 * n :][:16].strip() for n in range(signals)]
    notes = [n for n, label in enumerate(labels) if label in ANNOTATION_LABELS]
    if len(notes) == signals:
        raise EmgStudioError(f"{path} holds only annotations, and no signal. Choose the recording that they belong to.")
    count = (path.stat().st_size - len(header)) // sum(sizes)
    if count < 1 or min(sizes) < 0:
        raise EmgStudioError(f"{path} holds no samples: it ends before its first record does.")
    return _Records(header, count, sum(sizes), [slice(sum(sizes[:n]), sum(sizes[: n + 1])) for n in notes])


def _pieces(path: Path, records: _Records, count: int) -> Iterator[tuple[Any, bytes]]:
    """Runs of records, as edfio reads them and as they lie in the file."""
    step = max(_PIECE_BYTES // records.size, 1)
    read_piece = edfio.read_bdf if records.header.startswith(b"\xff") else edfio.read_edf
    with path.open("rb") as file:
        file.seek(len(records.header))
        for start in range(0, count, step):
            data = file.read(min(step, count - start) * records.size)
            yield read_piece(records.header + data, header_encoding="latin-1"), data


def _column(signal: Any, record_count: int) -> Column:
    values = np.empty(record_count * signal.samples_per_data_record)
    unit = signal.physical_dimension.replace("uV", "µV")
    role = role_by_name(signal.label, unit) or role_by_name(signal.transducer_type) or ""
    return Column(signal.label, values, role, unit, rate_hz=signal.sampling_frequency)


def _is_status(signal: Any) -> bool:
    return signal.label.lower() == "status"


def _give_roles(table: FileTable, signals: Sequence[Any]) -> None:
    otherwise = "aux" if table.having("emg") else "emg"
    for column, signal in zip(table.columns, signals, strict=True):
        if _is_status(signal):
            column.values = status_codes(column.values)
            column.role = "label" if column.values.any() else "ignore"
        elif column.role not in ("emg", "label", "ignore", *AUX_ROLES):
            column.role = "ignore" if column.role else otherwise


def _add_clock(table: FileTable, onsets_s: np.ndarray, record_s: float) -> None:
    """The records of an EDF+D file need not follow on from each other."""
    if not len(onsets_s) or np.isnan(onsets_s).any():
        return
    table.markers = [marker._replace(time_s=marker.time_s - onsets_s[0]) for marker in table.markers]
    table.notes = [note._replace(time_s=note.time_s - onsets_s[0]) for note in table.notes]
    if table.having("emg") and not np.allclose(np.diff(onsets_s), record_s, atol=1e-5):
        per_record = max(len(column.values) for column in table.having("emg")) // len(onsets_s)
        times_s = onsets_s[:, None] - onsets_s[0] + np.arange(per_record) * record_s / per_record
        table.columns.append(Column("record times", times_s.ravel(), "time", "s"))
