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
from emgstudio.formats.importing.readers.text_cells import padded
from emgstudio.formats.importing.table import Column, FileTable, apply_chosen_roles, check_value_count
from emgstudio.formats.options import ImportOptions

_PREVIEW_VALUES = 2_000_000
# What the library raises for a damaged file. It has no error type of its own.
_DAMAGE = (ArithmeticError, AssertionError, AttributeError, LookupError, OSError, TypeError, ValueError, struct.error)


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> FileTable:
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            table = _read_c3d(c3d.Reader(file), path, head, progress)
    except _DAMAGE as error:
        raise EmgStudioError(f"{path} is damaged or not a C3D file ({reason(error)}).") from error
    apply_chosen_roles(table, options)
    return table


def _read_c3d(reader: Any, path: Path, head: bool, progress: Progress) -> FileTable:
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
    names = _parameter_texts(reader, "ANALOG:LABELS", count)
    units = _parameter_texts(reader, "ANALOG:UNITS", count)
    for position, values in enumerate(np.concatenate(blocks, axis=1)):
        name = names[position] or f"Analog {position + 1}"
        table.columns.append(Column(name, values, unit=units[position].replace("uV", "µV")))
    give_analog_roles(table, table.columns, _parameter_texts(reader, "ANALOG:DESCRIPTIONS", count))
    _read_events(reader, table)
    return table


def _parameter_texts(reader: Any, name: str, count: int) -> list[str]:
    """The first `count` strings of a parameter, with empty ones for any that it lacks."""
    parameter = reader.get(name)
    if parameter is None or not parameter.total_bytes:
        return [""] * count
    texts = [text.strip("\x00 ") for text in np.ravel(parameter.string_array).tolist()]
    return padded(texts, count)


def _read_events(reader: Any, table: FileTable) -> None:
    """Add the events. Their times are in minutes and seconds from frame 1, which a cropped trial no longer has."""
    times = reader.get("EVENT:TIMES")
    if times is None or not times.total_bytes:
        return
    minutes, seconds = np.reshape(times.float_array, (-1, 2)).astype(float).T
    first_frame_s = (int(reader.first_frame) - 1) / reader.point_rate
    times_s = 60 * minutes + seconds - first_frame_s
    names = _parameter_texts(reader, "EVENT:LABELS", len(times_s))
    contexts = _parameter_texts(reader, "EVENT:CONTEXTS", len(times_s))
    for time_s, name, context in zip(times_s.tolist(), names, contexts, strict=True):
        if name and math.isfinite(time_s):
            add_event(table, time_s, name, context)
