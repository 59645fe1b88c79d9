"""EDF and BDF, with their annotations."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress
from emgstudio.formats.description import FORMAT, read_sidecar
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.readers.roles import role_by_name
from emgstudio.formats.table import (
    AUX_ROLES,
    MAX_COLUMNS,
    Column,
    Marker,
    Table,
    apply_chosen_roles,
    check_value_count,
    use_described_channels,
)

_PIECE_BYTES = 4_000_000
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?")


class _Records(NamedTuple):
    """Enough of the header to hand edfio a piece at a time: it unpacks a whole BDF file to several times its size."""

    header: bytes
    number: int
    size: int
    onset_at: int | None  # Where in a record its own start time is written.


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> Table:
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
    apply_chosen_roles(table, options)
    return table


def _read(path: Path, head: bool, progress: Progress) -> Table:
    records = _records(path)
    is_bdf = records.header.startswith(b"\xff")
    check_value_count(records.number * records.size // (3 if is_bdf else 2), path)
    table = Table(path, "BDF" if is_bdf else "EDF", [], rate_source="the file's header")
    if int(records.header[236:244]) > records.number:
        table.warn("it is cut short. Its whole records are imported.")
    count = min(records.number, max(_PIECE_BYTES // records.size, 1)) if head else records.number
    table.partial = count < records.number
    onsets_s: list[float] = []
    done = 0
    for piece, piece_onsets_s in _pieces(path, records, count):
        progress(done / count, f"Reading {path.name}")
        table.columns = table.columns or [_column(signal, count) for signal in piece.signals]
        for column, signal in zip(table.columns, piece.signals, strict=True):
            values = signal.data
            column.values[done * signal.samples_per_data_record :][: len(values)] = values
        start_s = piece_onsets_s[0] if piece_onsets_s else 0.0
        table.markers += [Marker(start_s + note.onset, note.text, note.duration) for note in piece.annotations]
        onsets_s += piece_onsets_s
        done += piece.num_data_records
    _give_roles(table)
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
    notes = [n for n, label in enumerate(labels) if label.endswith(b"DF Annotations")]
    count = (path.stat().st_size - len(header)) // sum(sizes)
    if count < 1 or min(sizes) < 0:
        raise EmgStudioError(f"{path} holds no samples: it ends before its first record does.")
    return _Records(header, count, sum(sizes), sum(sizes[: notes[0]]) if notes else None)


def _pieces(path: Path, records: _Records, count: int) -> Iterator[tuple[Any, list[float]]]:
    """Runs of records, each with the start times that they state."""
    step = max(_PIECE_BYTES // records.size, 1)
    read_piece = edfio.read_bdf if records.header.startswith(b"\xff") else edfio.read_edf
    with path.open("rb") as file:
        file.seek(len(records.header))
        for start in range(0, count, step):
            data = file.read(min(step, count - start) * records.size)
            places = () if records.onset_at is None else range(records.onset_at, len(data), records.size)
            onsets_s = [float(match[0]) for place in places if (match := _ONSET.match(data, place))]
            yield read_piece(records.header + data, header_encoding="latin-1"), onsets_s


def _column(signal: Any, record_count: int) -> Column:
    values = np.empty(record_count * signal.samples_per_data_record)
    unit = signal.physical_dimension.replace("uV", "µV")
    role = role_by_name(signal.label, unit) or role_by_name(signal.transducer_type) or ""
    return Column(signal.label, values, role, unit, rate_hz=signal.sampling_frequency)


def _give_roles(table: Table) -> None:
    otherwise = "aux" if table.having("emg") else "emg"
    for column in table.columns:
        if column.role not in ("emg", "label", "ignore", *AUX_ROLES):
            column.role = "ignore" if column.role else otherwise
    rate_hz = max((column.rate_hz or 0 for column in table.having("emg")), default=0)
    for column in table.having("label"):
        column.values = np.round(column.values)  # Stored as steps of a physical range.
        if column.rate_hz != rate_hz:
            changes = np.flatnonzero(np.diff(column.values, prepend=np.nan))
            table.markers += [Marker(row / (column.rate_hz or 1), f"{column.values[row]:g}") for row in changes]
            column.is_apart = True


def _add_clock(table: Table, onsets_s: np.ndarray, record_s: float) -> None:
    """The records of an EDF+D file need not follow on from each other."""
    if not len(onsets_s):
        return
    table.markers = [marker._replace(time_s=marker.time_s - onsets_s[0]) for marker in table.markers]
    if table.having("emg") and not np.allclose(np.diff(onsets_s), record_s, atol=1e-5):
        per_record = max(len(column.values) for column in table.having("emg")) // len(onsets_s)
        times_s = onsets_s[:, None] - onsets_s[0] + np.arange(per_record) * record_s / per_record
        table.columns.append(Column("record times", times_s.ravel(), "time", "s"))
