"""Shimmer's exports, as text or MAT.

Consensys names a column Shimmer_4680_EMG_CH1_24BIT_CAL, above a row of units. Its older programs have four rows:
the device, the signal, CAL or RAW, and the unit.
"""

import re

import numpy as np

from emgstudio.core.matching import volts_per_unit
from emgstudio.formats.importing.readers.mat_file import MatFile
from emgstudio.formats.importing.readers.roles import keep_one_column_per_role
from emgstudio.formats.importing.readers.text_cells import padded
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_layout import layout_from, split_line
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import Column, FileTable

NAME = "Shimmer"
_CALIBRATION = re.compile(r"_(CAL|UNCAL|RAW)$")
_TIME = re.compile(r"Time_?stamp.*_(CAL|UNCAL|RAW)$", re.IGNORECASE)
_DEVICE = re.compile(r"(.+?_)(System_)?Time_?stamp", re.IGNORECASE)
_ROLES = {  # The first that is found wins.
    "time": r"time_?stamp",
    "label": r"event_marker",
    "ignore": r"status|sta_|batt|packet|rssi",
    "emg": r"(emg|exg\d)_(ch)?\d|^emg_(cal|uncal|raw)$",
}
_UNITS = {"no_units": "", "No Units": "", "mVolts": "mV", "mSecs": "ms", "mSec": "ms"}
_NO_EVENT = -1


def read_text(file: TextFile) -> FileTable | None:
    lines = file.first_lines
    top = file.find_near_top(r"(?i)Time_?stamp\w*_(CAL|UNCAL|RAW)\b")
    if top is None:
        calibrations = file.find_near_top(r'^([\t;,"]*(CAL|UNCAL|RAW))+[\t;,"\s]*$')
        top = None if calibrations is None else calibrations - 2
    if top is None or not 0 <= top <= len(lines) - 3:
        return None
    separator = max("\t;,", key=lines[top].count)
    header = [split_line(line, separator) for line in lines[top : top + 4]]
    if any(map(_TIME.search, header[0])):
        names = [name for name in header[0] if name]
        units = header[1] if re.search("[A-Za-z]{2}", lines[top + 1]) else []
        first_row = top + 2 if units else top + 1
    elif len(header) == 4 and any(header[2]) and set(header[2]) <= {"CAL", "RAW", "UNCAL", ""}:
        names = ["_".join(" ".join(cells).split()) for cells in zip(*header[:3], strict=False) if cells[1]]
        units = header[3]
        first_row = top + 4
    else:
        return None
    layout = layout_from(file, first_row, separator, names)
    layout.units = [_UNITS.get(unit, unit.rstrip("*")) for unit in padded(units, len(names))]
    return _with_roles(read_rows(file, layout, NAME))


def read_mat(mat: MatFile) -> FileTable | None:
    if not any(map(_TIME.search, mat.variables)):
        return None
    names = [name for name, variable in mat.variables.items() if variable.is_numeric and _CALIBRATION.search(name)]
    return _with_roles(FileTable(mat.path, NAME, [Column(name, mat.read(name).ravel()) for name in names]))


def _with_roles(table: FileTable) -> FileTable:
    names = {column.name for column in table.columns}
    # A column's name begins with the device's, which the user chose and which may be "EMG_1".
    devices = [match[1] for match in map(_DEVICE.match, names) if match]
    for column in table.columns:
        signal = min([column.name, *map(column.name.removeprefix, devices)], key=len)
        is_calibrated = column.name.endswith("_CAL")
        has_calibrated_twin = not is_calibrated and _CALIBRATION.sub("_CAL", column.name) in names
        if column.texts is not None or has_calibrated_twin:
            continue
        roles = (role for role, pattern in _ROLES.items() if re.search(pattern, signal, re.IGNORECASE))
        column.role = next(roles, "acc" if re.search("(?i)accel", signal) else "aux")
        if column.role == "time" and column.unit != "s":  # A formatted time has been read as seconds.
            column.role = "time" if is_calibrated else "ignore"
            column.unit = "ms"
        elif column.role == "emg" and not volts_per_unit(column.unit):
            column.unit = "mV" if is_calibrated else "counts"
        elif column.role == "label":
            column.values = np.where(column.values == _NO_EVENT, 0, column.values)
            column.role = "label" if np.any(np.nan_to_num(column.values)) else "ignore"
    keep_one_column_per_role(table)
    return table
