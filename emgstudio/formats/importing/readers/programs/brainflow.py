"""BrainFlow's files, which the OpenBCI GUI also saves. They have no header, so the board is known by their width."""

import re
from typing import NamedTuple

import numpy as np

from emgstudio.formats.importing.readers.programs.openbci import unpack_ganglion_counter
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_layout import layout_from, split_line
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import Table


class _Board(NamedTuple):
    """A row holds the packet number, the channels, any accelerometer, other values, the time and a marker."""

    name: str
    channels: int
    has_accelerometer: bool
    rates_hz: tuple[float, ...]


_BOARDS = {  # By the place of the time in a row. Early versions have no marker after it.
    22: _Board("Cyton", 8, True, (250, 500, 1000, 2000)),
    30: _Board("Cyton and Daisy", 16, True, (125, 250, 500, 1000)),
    13: _Board("Ganglion", 4, True, (200,)),
    23: _Board("Ganglion with WiFi", 4, True, (200, 400, 800, 1600)),
    2: _Board("Callibri", 1, False, (1000,)),
    3: _Board("gForce Dual", 2, False, (500,)),
    9: _Board("gForce Pro", 8, False, (500, 1000)),
    6: _Board("Explore", 4, False, (250, 500, 1000)),
    10: _Board("Explore", 8, False, (250, 500, 1000)),
    12: _Board("ANT Neuro", 8, False, (500, 1000, 2000)),
    33: _Board("FreeEEG32", 32, False, (512,)),
}
_AS_PRINTED = re.compile(r"-?\d+[.,]\d{6}")
_UNIX_SECONDS = re.compile(r"[12]\d{9}([.,]\d+)?|[12]\.\d+e\+09")


def read_text(file: TextFile) -> Table | None:
    if not file.first_lines:
        return None
    separator = "\t" if "\t" in file.first_lines[0] else ","
    cells = split_line(file.first_lines[0], separator)
    time_at = next((place for place in range(len(cells))[-2:] if _UNIX_SECONDS.fullmatch(cells[place])), None)
    if time_at not in _BOARDS or not re.match(r"\d", cells[0]):
        return None
    board = _BOARDS[time_at]
    # A narrow file could be anybody's, unless each number is printed as BrainFlow prints it.
    if not (board.has_accelerometer or all(map(_AS_PRINTED.fullmatch, cells))):
        return None
    roles = {"Sample Index": "index"} | {f"EXG Channel {number}": "emg" for number in range(board.channels)}
    if board.has_accelerometer:
        roles |= {f"Accel Channel {number}": "acc" for number in range(3)}
    roles |= {f"Other {number + 1}": "ignore" for number in range(time_at - len(roles))}
    roles |= {"Timestamp": "time", "Marker Channel": "label"}
    table = read_rows(file, layout_from(file, 0, separator, list(roles)[: len(cells)]), f"BrainFlow ({board.name})")
    packets = np.nan_to_num(table.columns[0].values)
    if np.any(packets % 1) or (board.has_accelerometer and packets.max() > 255):
        return None
    for column in table.columns:
        column.role = roles[column.name]
        column.unit = {"emg": "µV", "acc": "g", "time": "s"}.get(column.role, "")
        if column.role == "label" and not np.any(np.nan_to_num(column.values)):
            column.role = "ignore"
    table.device_rates_hz = board.rates_hz
    table.times_are_arrivals = board.has_accelerometer
    unpack_ganglion_counter(table.columns[0])
    return table
