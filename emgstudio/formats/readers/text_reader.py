"""CSV, TSV and other text files."""

import math
from pathlib import Path

import numpy as np

from emgstudio.core.progress import Progress
from emgstudio.formats.companions import has_study_layout, use_study_layout
from emgstudio.formats.description import read_sidecar
from emgstudio.formats.labels import marker_column
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.readers import text_devices
from emgstudio.formats.readers.roles import keep_one_of_each, role_by_name, role_by_values, stated_time_unit
from emgstudio.formats.readers.text_file import LEGACY_ENCODING, TextFile
from emgstudio.formats.readers.text_layout import Layout, find_layout
from emgstudio.formats.readers.text_rows import RowReader
from emgstudio.formats.table import Column, Marker, Table, apply_chosen_roles, use_described_channels
from emgstudio.formats.trials import LABEL_VARIABLES

_PREVIEW_CHARACTERS = 1_000_000
_MOST_CHANGE_POINTS = 2000


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> Table:
    file = TextFile(path, options.encoding, _PREVIEW_CHARACTERS if head else math.inf)
    layout = find_layout(file.first_lines(), path)
    table = Table(path, "Text", [], headerless=not layout.names, partial=file.is_partial)
    text_devices.read_preamble(layout, table)
    rows = RowReader(file, layout)
    table.columns = rows.read(progress)
    for message in layout.warnings + rows.warnings:
        table.warn(message)
    words = [word for column in table.columns for word in (column.name, column.unit, *(column.texts or ()))]
    if file.is_guessed and (example := next((word for word in words if not word.isascii()), None)):
        table.warn(
            f"it is not UTF-8, and is read as {LEGACY_ENCODING}. If '{example}' is wrong, give the encoding.",
            ["encoding"],
        )
    _give_roles(table, layout)
    apply_chosen_roles(table, options)
    text_devices.use_own_clocks(table, layout)
    for column in table.having("label", "relabel"):
        _hold_change_points(column, table)
    return table


def _give_roles(table: Table, layout: Layout) -> None:
    columns = table.columns
    table.description = read_sidecar(table.path)
    if table.description and len(columns) == 1 + len(table.description.channels) + len(LABEL_VARIABLES):
        use_described_channels(columns[1 : -len(LABEL_VARIABLES)], table.description)
        columns[0].role, columns[0].unit = "time", "s"
        for column, role in zip(columns[-len(LABEL_VARIABLES) :], LABEL_VARIABLES, strict=True):
            column.role = role
        table.format = "emgstudio CSV"
        return
    if table.format == "OpenBCI GUI":
        text_devices.name_openbci_columns(table, layout)
    else:
        _guess_roles(table)
    for column in table.having("time"):
        column.unit = stated_time_unit(column.name, column.unit)
    text_devices.rates_from_time_columns(table)
    keep_one_of_each(table)
    if has_study_layout(table) and _ends_in_other_sensors(table):
        use_study_layout(table, ImportOptions())


def _guess_roles(table: Table) -> None:
    named = {column: _role_by_name(column) for column in table.columns}
    axes = [column for column in table.columns if column.name.lower() in ("x", "y", "z") and not named[column]]
    named |= dict.fromkeys(axes if len(axes) == 3 else (), "acc")
    # Once some columns are called EMG, the others are something else.
    otherwise = "aux" if "emg" in named.values() else "emg"
    for column, role in named.items():
        if not np.isfinite(column.values).any():
            column.role = "ignore"
        else:
            column.role = role or role_by_values(column) or otherwise
    filled = [column for column in table.columns if np.isfinite(column.values).any()]
    is_before_time = len(filled) == 2 and filled[1].role == "time" and filled[0].role != "time"
    last = filled[0 if is_before_time else -1] if filled else None
    if last and not named[last] and not table.having("label") and _could_be_labels(table, last):
        last.role = "label"
    clocks = table.having("time")
    if table.headerless and len(clocks) == 2 and len(table.columns) == 3 and table.having("label"):
        clocks[1].name, clocks[1].role = "end", "ignore"  # Audacity's labels: start, end, text.
    if others := [column.name for column in table.having("aux") if not named[column]]:
        table.warn(f"only the columns called EMG are classified, and not {', '.join(others)}.")
    guessed = [column for column in table.having("time", "index", "label") if not named[column]]
    if guessed and table.having("emg"):
        table.warn("going by the values, " + ", ".join(f"{c.name} is the {c.role}" for c in guessed) + ".")


def _role_by_name(column: Column) -> str | None:
    role = role_by_name(column.name, column.unit)
    steps = np.diff(column.values[:1000])
    if role == "index" and not column.texts and np.count_nonzero(steps < 0) > 0.1 * len(steps):
        return None  # The index finger, say.
    if role == "label" and np.any(np.nan_to_num(column.values[:200_000]) % 1):
        return "aux"  # A trigger in volts.
    return "ignore" if column.texts and role in ("time", "index", "repetition", "rerepetition") else role


def _could_be_labels(table: Table, column: Column) -> bool:
    """A constant last column of a file per gesture, or the values of a short list of change points."""
    values, others = column.values, [other for other in table.columns if other is not column]
    is_alone = bool(others) and all(other.role in ("time", "index", "ignore") for other in others)
    if column.texts is not None:
        return is_alone or (table.headerless and len(column.texts) == 1 and column.texts[0].isalpha())
    if not others or np.any(values % 1) or not 0 <= values.min() <= values.max() <= 255:
        return False
    counts = np.unique(values, return_counts=True)[1]
    is_list = len(values) <= 60 or (len(values) <= _MOST_CHANGE_POINTS and counts.max() > len(values) / 3)
    return (table.headerless and len(counts) == 1) or (is_alone and is_list and bool(table.having("time")))


def _ends_in_other_sensors(table: Table) -> bool:
    """Sixteen EMG channels are of a size. Angles and glove counts are far from an envelope in volts."""
    levels = np.array([np.nanmean(np.abs(column.values[:20_000])) for column in table.columns[1:]])
    return bool(np.median(levels[10:]) > 10 * np.median(levels[:10]))


def _hold_change_points(column: Column, table: Table) -> None:
    """A label that is written only in the row where it changes holds until the next."""
    if not table.having("emg") or table.description:
        return
    if column.texts is None:
        is_marked = ~np.isnan(column.values)
        is_marked &= column.values != 0 if is_marked.all() else True
    else:
        is_marked = np.isin(column.values, [code for code, text in enumerate(column.texts) if text])
    rows = np.flatnonzero(is_marked)
    if not len(rows) or len(rows) > len(is_marked) / 10 or np.any(np.diff(rows) == 1):
        return
    markers = [column.values[row] if column.texts is None else column.texts[int(column.values[row])] for row in rows]
    table.warn(f"each of the {len(rows)} marks in '{column.name}' is taken to hold until the next.")
    held = marker_column(
        [Marker(int(row), f"{mark}") for row, mark in zip(rows, markers, strict=True)], np.arange(len(is_marked))
    )
    column.values, column.texts = held.values, held.texts
