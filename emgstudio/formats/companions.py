"""Text files that only go with a recording: its labels, or a further sensor, each on its own timestamps."""

from dataclasses import replace
from difflib import SequenceMatcher

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.file_names import identity
from emgstudio.formats.options import TIME_UNITS_S, ImportOptions
from emgstudio.formats.readers.roles import words_of
from emgstudio.formats.signals import as_stream
from emgstudio.formats.table import AUX_ROLES, SIGNAL_ROLES, Column, Marker, Table, apply_chosen_roles
from emgstudio.formats.timing import time_unit

# After its timestamp, the repeatability study's signal file has these columns and no header.
_STUDY_ROLES = ["emg"] * 10 + ["inclin"] * 2 + ["glove"] * 4


def is_label_file(table: Table) -> bool:
    return bool(table.having("label") and table.having("time", "index")) and not table.having(*SIGNAL_ROLES)


def has_study_layout(table: Table) -> bool:
    columns = table.columns
    return table.headerless and len(columns) == 1 + len(_STUDY_ROLES) and columns[0].role == "time"


def use_study_layout(table: Table, options: ImportOptions) -> None:
    if table.format == "Repeatability study":
        return
    for column, role in zip(table.columns[1:], _STUDY_ROLES, strict=True):
        column.role = role
    table.format = "Repeatability study"
    table.warn("it is read as the repeatability study's layout: time, 10 EMG, 2 inclinometer and 4 glove columns.")
    apply_chosen_roles(table, options)


def pair_companions(tables: list[Table], options: ImportOptions) -> list[list[Table]]:
    """Each recording, followed by the files that go with it. A companion joins the recording named most like it."""
    labels = [table for table in tables if is_label_file(table)]
    others = [table for table in tables if table not in labels]
    studies = [table for table in others if has_study_layout(table)] if labels else []
    for table in studies:
        use_study_layout(table, options)
    for table in others:
        is_timed_sensor = table.headerless and table.first("time") and table not in studies
        if is_timed_sensor and (studies or "glove" in words_of(table.path.stem)):
            for column in table.having("emg", "label"):
                column.role = "glove"
            apply_chosen_roles(table, options)
    sensors = [
        table for table in others if not table.having("emg") and table.having(*AUX_ROLES) and table.first("time")
    ]
    recordings = [[table] for table in others if table not in sensors]
    if not recordings:
        return [[table] for table in tables]
    for companion in labels + sensors:
        max(recordings, key=lambda group: _likeness(group[0], companion)).append(companion)
    return recordings


def attach(table: Table, companion: Table, options: ImportOptions) -> None:
    """Put a companion's labels or samples on the clock of `table`."""
    if is_label_file(companion) and (table.markers or table.having("label")):
        table.warn(f"its labels are taken from {companion.path.name}.")
        for column in table.having("label"):
            column.role = "ignore"
    clock = companion.first("time") or companion.having("index")[0]
    known = np.isfinite(clock.values)
    unit_s, shift_s = _onto_clock(table, companion, clock, options)
    times_s = clock.values[known].astype(float) * unit_s + shift_s
    if is_label_file(companion):
        table.markers = _markers(companion, clock, known, times_s, unit_s)
    else:
        rows = np.flatnonzero(known)[np.argsort(times_s, kind="stable")]
        columns = [replace(column, values=column.values[rows]) for column in companion.having(*AUX_ROLES)]
        for column in columns if companion.headerless else ():
            column.name = f"{column.role} {column.name.split()[-1]}"
        table.streams.append(as_stream(companion.path.stem, columns, np.sort(times_s)))


def _likeness(table: Table, companion: Table) -> tuple[bool, bool, float]:
    one, other = table.path, companion.path
    return (
        one.parent == other.parent,
        identity(one) == identity(other),
        SequenceMatcher(a=one.stem, b=other.stem).ratio(),
    )


def _onto_clock(table: Table, companion: Table, clock: Column, options: ImportOptions) -> tuple[float, float]:
    """The seconds in one unit of the companion's times, and the seconds to add to them."""
    own = table.first("time")
    if not own:
        rate_hz = options.rate_hz or table.rate_hz or 1.0  # Without a rate, the import stops to ask for one.
        if clock.role == "index":
            return 1 / rate_hz, 0.0
        unit, first_s, last_s = "s", 0.0, max(len(column.values) for column in table.columns) / rate_hz
    else:
        unit = own.unit = time_unit(table, own, options)
        first_s, last_s = (float(edge(own.values)) * TIME_UNITS_S[unit] for edge in (np.nanmin, np.nanmax))
        if clock.role == "index":
            clock.values = own.values[np.clip(np.nan_to_num(clock.values).astype(int), 0, len(own.values) - 1)]
    unit_s = TIME_UNITS_S.get(clock.unit) or TIME_UNITS_S[options.time_unit or unit]
    start_s, stop_s = (float(edge(clock.values)) * unit_s for edge in (np.nanmin, np.nanmax))
    if table.partial or (start_s <= last_s and stop_s >= first_s):
        return unit_s, 0.0
    if 0 <= start_s <= last_s - first_s:
        companion.warn(f"its times are counted from the first sample of {table.path.name}.")
        return unit_s, first_s
    raise EmgStudioError(
        f"The times in {companion.path} ({start_s:.1f} to {stop_s:.1f} s) do not overlap those in {table.path} "
        f"({first_s:.1f} to {last_s:.1f} s). Check that both are from one recording and one clock."
    )


def _markers(table: Table, clock: Column, known: np.ndarray, times_s: np.ndarray, unit_s: float) -> list[Marker]:
    label = table.having("label")[0]
    values, durations_s = label.values[known], np.zeros(len(times_s))
    for column in table.columns:
        word = words_of(column.name).partition(" ")[0]
        if column.texts is None and word in ("duration", "length", "end", "stop", "offset"):
            start = 0 if word in ("duration", "length") else clock.values[known]
            durations_s = np.nan_to_num(column.values[known] - start) * unit_s
    changes = np.r_[True, values[1:] != values[:-1]] | (durations_s > 0)
    return [
        Marker(float(times_s[row]), _text(label, values[row]), float(durations_s[row]) or None)
        for row in np.flatnonzero(changes)
    ]


def _text(label: Column, value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.15g}" if label.texts is None else label.texts[int(value)]
