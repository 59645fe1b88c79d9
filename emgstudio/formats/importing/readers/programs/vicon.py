"""Vicon Nexus's text export: sections such as Events, Devices and Trajectories, each under its title and its rate."""

from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import listed
from emgstudio.formats.importing.readers.motion_lab import add_event, give_analog_roles
from emgstudio.formats.importing.readers.text_cells import is_number, padded, parse_number
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_layout import forward_filled, layout_from, split_line
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import Column, FileTable

_TITLES = (
    "Devices",
    "Events",
    "Trajectories",
    "Model Outputs",
    "Joints",
    "Segments",
    "Objects",
    "Gait Cycle Parameters",
)
_HEADER_LINES = 5  # The title, the rate, the devices, the names and the units.
_MOST_EVENTS = 1000


class _ViconSection(NamedTuple):
    title: str
    stop: int | None
    lines: list[str]  # The first of those that are not empty.
    first_row: int  # The line after its header.


def read_text(file: TextFile) -> FileTable | None:
    titles = [_title(line) for line in file.first_lines[:12] if _title(line)]
    if not any(title in _TITLES and is_number(rate) for title, rate in pairwise(titles)):
        return None
    sections = _sections(file)
    devices = [section for section in sections if section.title == "Devices" and len(section.lines) > _HEADER_LINES]
    if not devices:
        found = listed(section.title for section in sections)
        raise EmgStudioError(f"{file.path} is a Vicon export of {found}, with no EMG. Export the Devices too.")
    section = max(devices, key=lambda section: "emg" in "".join(section.lines[2:4]).lower())
    separator = max("\t;,", key=section.lines[3].count)
    table = _read_devices(file, section, separator)
    for other in sections:
        if other.title == "Events":
            _read_vicon_events(table, other, separator)
    if others := [other.title for other in sections if other is not section and other.title != "Events"]:
        table.warn(f"only the section with the EMG is imported, and not {listed(others)}.")
    return table


def _title(line: str) -> str:
    return line.strip('\ufeff \t\n,;"')


def _sections(file: TextFile) -> list[_ViconSection]:
    starts = []
    for number, line in enumerate(file.lines()):
        if not line[0].isdigit() and _title(line) in _TITLES:
            starts.append((number, _title(line)))
    stops = [*(start for start, _ in starts[1:]), None]
    sections = []
    for (start, title), stop in zip(starts, stops, strict=True):
        filled = _filled_lines(file, start, stop) if title in ("Devices", "Events") else []
        first_row = filled[_HEADER_LINES][0] if len(filled) > _HEADER_LINES else start
        sections.append(_ViconSection(title, stop, [line for _, line in filled], first_row))
    return sections


def _filled_lines(file: TextFile, start: int, stop: int | None) -> list[tuple[int, str]]:
    """The first lines of a section that are not empty, with their numbers."""
    lines = islice(enumerate(file.lines()), start, stop)
    filled = ((number, line) for number, line in lines if _title(line))
    return list(islice(filled, _MOST_EVENTS))


def _read_devices(file: TextFile, section: _ViconSection, separator: str) -> FileTable:
    devices, names, units = (split_line(line, separator) for line in section.lines[2:_HEADER_LINES])
    while len(names) > 2 and not names[-1]:
        names.pop()
    layout = layout_from(file, section.first_row, separator, names, rows=section.lines[_HEADER_LINES:])
    layout.stop_row = section.stop
    layout.units = padded(units, len(names))
    table = read_rows(file, layout, "Vicon Nexus")
    if len(names) < 3 or not names[1].lower().startswith("sub") or not is_number(_title(section.lines[1])):
        raise EmgStudioError(f"The Devices section of {file.path} lacks its rate or its columns. Export it again.")
    table.rate_hz = parse_number(_title(section.lines[1]), ".")
    frames, subframes, *analog = table.columns
    give_analog_roles(table, analog, forward_filled(devices, len(names))[2:])
    if table.rate_hz and np.isfinite(subframes.values).any():  # Events count from the trial's first frame, which is 1.
        per_frame = np.nanmax(subframes.values) + 1
        samples = (frames.values.astype(float) - 1) * per_frame + subframes.values
        table.columns.append(Column("frame times", samples / table.rate_hz, "time", "s"))
    return table


def _read_vicon_events(table: FileTable, section: _ViconSection, separator: str) -> None:
    for line in section.lines[3:]:
        cells = split_line(line, separator)
        if len(cells) > 3 and is_number(cells[3]):
            _subject, context, name, time = cells[:4]
            add_event(table, parse_number(time, "."), name, context)
