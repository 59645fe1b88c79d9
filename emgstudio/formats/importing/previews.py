"""What an import would make of some files, for the user to check and correct."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from emgstudio.core.errors import EmgStudioError, Notice
from emgstudio.core.recording import SignalKind
from emgstudio.formats.importing.assembly import AssembledRecording
from emgstudio.formats.importing.file_names import session_in_name
from emgstudio.formats.importing.grouping import FileGroups
from emgstudio.formats.importing.remarks import as_warnings
from emgstudio.formats.importing.table import Column, FileTable, SessionTables
from emgstudio.formats.options import ImportOptions

PREVIEW_ROWS = 20_000
_STAND_IN_RATE_HZ = 500.0


@dataclass(frozen=True)
class PreviewColumn:
    key: str  # Names it in ImportOptions.roles.
    file: str
    name: str
    role: str  # A key of ROLES.
    unit: str
    detail: str  # Its size and class, or its first values.


@dataclass(frozen=True, eq=False)
class ImportPreview:
    """Describes the first of `sessions`. What is not known yet is None or empty."""

    sessions: tuple[tuple[Path, ...], ...]  # The files of each session.
    format: str
    columns: tuple[PreviewColumn, ...]
    partial: bool  # Only the start was read, so there may be more labels and gaps.
    subject: str
    day: int | None
    session: int | None
    rate_hz: float | None = None
    rate_source: str = ""
    signal_kind: SignalKind | None = None
    duration_s: float | None = None
    channel_names: tuple[str, ...] = ()
    signal: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # The EMG's first rows.
    labels: tuple[tuple[str, str], ...] = ()  # Each label of the files, and the name of what it becomes.
    trial_count: int = 0
    warnings: tuple[str, ...] = ()
    missing: dict[str, str] = field(default_factory=dict)  # Fields of ImportOptions that are needed, and why.


def preview_session(
    session: SessionTables,
    grouping: FileGroups,
    options: ImportOptions,
    assemble: Callable[[SessionTables, ImportOptions], AssembledRecording],
) -> ImportPreview:
    """Shows as much as is known, even where `assemble` needs a word from the user."""
    tables = session.tables
    first = tables[0]
    named = session_in_name(first.path, options.pattern)
    shown = session.groups[0]  # Further recordings of a session have the same columns.
    result = ImportPreview(
        sessions=tuple(map(tuple, grouping.sessions)),
        format=first.format,
        columns=tuple(entry for table in shown for entry in _preview_columns(table, by_file=len(shown) > 1)),
        partial=session.partial,
        subject=options.subject or first.info.subject or named.subject,
        day=options.day or named.day,
        session=options.session or named.session,
    )
    is_too_large = any(map(_has_unread_emg, tables))
    try:
        if not options.rate_hz and not _shows_its_rate(first):
            result.missing["rate_hz"] = Notice(f"{first.path.name} does not say its sampling rate.", ["rate_hz"])
            options = replace(options, rate_hz=_STAND_IN_RATE_HZ)  # So that all the rest can be shown.
        if is_too_large:
            result = _without_signal(result, first, options)
        else:
            assembled = assemble(session, options)
            result = _with_signal(result, assembled)
    except EmgStudioError as error:  # Such as too many channels, or times that run backwards: other roles may mend it.
        option = error.options[0] if error.options else "roles"
        result.missing[option] = Notice(str(error), error.options)
    if "rate_hz" in result.missing:
        result = replace(result, rate_hz=None, rate_source="", duration_s=None)
    return replace(result, warnings=as_warnings(grouping.remarks + session.all_remarks()))


def _has_unread_emg(table: FileTable) -> bool:
    return any(len(column.values) == 0 for column in table.having("emg"))


def _shows_its_rate(table: FileTable) -> bool:
    if table.rate_hz or table.description or table.having("time"):
        return True
    return any(column.rate_hz for column in table.having("emg"))


def _with_signal(result: ImportPreview, assembled: AssembledRecording) -> ImportPreview:
    recording = assembled.recording
    labels = []
    for label, movement in assembled.labels.items():
        if label != "":
            labels.append((str(label), movement.name if movement else "Left out"))
    return replace(
        result,
        subject=recording.info.subject,
        day=recording.info.day,
        session=recording.info.session,
        rate_hz=recording.rate_hz,
        rate_source=assembled.rate_source,
        signal_kind=recording.signal_kind,
        duration_s=None if result.partial else recording.duration_s,
        channel_names=tuple(recording.channels[column].name for column in recording.emg_columns),
        signal=np.array(recording.emg(0, PREVIEW_ROWS), float),
        labels=tuple(labels),
        trial_count=len(recording.trials),
    )


def _without_signal(result: ImportPreview, table: FileTable, options: ImportOptions) -> ImportPreview:
    """For a MAT file too large to unpack while the user waits."""
    values = np.empty(0)
    for column in table.having("label"):
        values = np.union1d(values, np.unique(column.values))
    return replace(
        result,
        rate_hz=options.rate_hz or table.rate_hz,
        rate_source="given by you" if options.rate_hz else table.rate_source,
        signal_kind=options.signal_kind,
        labels=tuple((f"{value:g}", "") for value in values[:256]),
    )


def _preview_columns(table: FileTable, *, by_file: bool) -> list[PreviewColumn]:
    """A column's key is its name or, where several share that, its number. `by_file` puts the file's name first."""
    names = [name.casefold() for name in table.column_names]
    prefix = f"{table.path.name}:" if by_file else ""
    columns = []
    for number, column in enumerate(table.columns, start=1):
        is_unique = names.count(column.name.casefold()) == 1
        key = column.name if is_unique else str(number)
        detail = column.detail or _first_values(column)
        columns.append(PreviewColumn(prefix + key, table.path.name, column.name, column.role, column.unit, detail))
    return columns


def _first_values(column: Column) -> str:
    if column.texts is not None:
        return ", ".join(column.texts[:4])
    return ", ".join(f"{value:.8g}" for value in column.values[:4].ravel()[:4])
