"""The analog channels and the events of a C3D file. Its markers' trajectories are not imported."""

import math
import struct
import warnings
from pathlib import Path
from typing import Any

import c3d
import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress
from emgstudio.formats.importing.readers.motion_lab import add_event, give_analog_roles
from emgstudio.formats.importing.table import Column, FileTable, apply_chosen_roles, check_value_count
from emgstudio.formats.options import ImportOptions

_PREVIEW_VALUES = 2_000_000
# What the library raises for a damaged file. It has no error type of its own.
_DAMAGE = (ArithmeticError, AssertionError, AttributeError, LookupError, OSError, TypeError, ValueError, struct.error)


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> FileTable:
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            table = _read(c3d.Reader(file), path, head, progress)
    except _DAMAGE as error:
        raise EmgStudioError(f"{path} is damaged or not a C3D file ({reason(error)}).") from error
    apply_chosen_roles(table, options)
    return table


def _read(reader: Any, path: Path, head: bool, progress: Progress) -> FileTable:
    count = int(reader.analog_used)
    per_frame = int(reader.analog_per_frame)
    if not count * per_frame:
        raise EmgStudioError(f"{path} is a C3D file with no analog channels, so it holds no EMG.")
    declared = int(reader.frame_count)
    check_value_count(declared * count * per_frame, path)
    frames = min(declared, math.ceil(_PREVIEW_VALUES / (count * per_frame))) if head else declared
    table = FileTable(path, "C3D", [], float(reader.analog_rate), partial=frames < declared)
    blocks = []
    for done, (_, _, analog) in zip(range(frames), reader.read_frames(copy=False), strict=False):
        if done % 1000 == 0:
            progress(done / frames, f"Reading {path.name}")
        blocks.append(analog)
    if not blocks:
        raise EmgStudioError(f"{path} is a C3D file that ends before its first frame does.")
    if len(blocks) < frames:
        table.warn("it is cut short. Its whole frames are imported.")
    names = _texts(reader, "ANALOG:LABELS", count)
    units = _texts(reader, "ANALOG:UNITS", count)
    for place, values in enumerate(np.concatenate(blocks, axis=1)):
        table.columns.append(
            Column(names[place] or f"Analog {place + 1}", values, unit=units[place].replace("uV", "µV"))
        )
    give_analog_roles(table, table.columns, _texts(reader, "ANALOG:DESCRIPTIONS", count))
    _read_events(reader, table)
    return table


def _texts(reader: Any, name: str, count: int) -> list[str]:
    parameter = reader.get(name)
    texts = np.ravel(parameter.string_array).tolist() if parameter is not None and parameter.total_bytes else []
    return ([text.strip("\x00 ") for text in texts] + [""] * count)[:count]


def _read_events(reader: Any, table: FileTable) -> None:
    """Their times are in minutes and seconds from frame 1, which a cropped trial no longer has."""
    times = reader.get("EVENT:TIMES")
    if times is None or not times.total_bytes:
        return
    times_s = np.reshape(times.float_array, (-1, 2)) @ [60, 1] - (int(reader.first_frame) - 1) / reader.point_rate
    names = _texts(reader, "EVENT:LABELS", len(times_s))
    contexts = _texts(reader, "EVENT:CONTEXTS", len(times_s))
    for time_s, name, context in zip(times_s.tolist(), names, contexts, strict=True):
        if name and math.isfinite(time_s):
            add_event(table, time_s, name, context)
