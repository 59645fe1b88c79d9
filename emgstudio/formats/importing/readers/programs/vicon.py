"""Vicon Nexus's text export: sections such as Events, Devices and Trajectories, each under its title and its rate."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import listed
from emgstudio.formats.importing.readers.motion_lab import add_event, give_analog_roles
from emgstudio.formats.importing.readers.text_cells import is_number, parse_number
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_layout import filled_forwards, is_blank, layout_from, split_line
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import Column, Table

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


class _Section(NamedTuple):
    title: str
    start: int
    stop: int | None
    lines: list[str]  # The first of them.


def read_text(file: TextFile) -> Table | None:
    lines = file.first_lines
    if len(lines) < 3 or _title(lines[0]) not in _TITLES or not is_number(_title(lines[1])):
        return None
    sections = _sections(file)
    devices = [section for section in sections if section.title == "Devices" and len(section.lines) > _HEADER_LINES]
    if not devices:
        titles = listed(section.title for section in sections)
        raise EmgStudioError(f"{file.path} is a Vicon export of {titles}, with no EMG. Export the Devices too.")
    section = max(devices, key=lambda section: "emg" in "".join(section.lines[2:4]).lower())
    separator = max("\t;,", key=section.lines[3].count)
    table = _read_devices(file, section, separator)
    for events in (section for section in sections if section.title == "Events"):
        for cells in (split_line(line, separator) for line in events.lines[3:]):
            if len(cells) > 3 and is_number(cells[3]):  # Subject, context, name and time.
                add_event(table, parse_number(cells[3], "."), cells[2], cells[1])
    if others := [other.title for other in sections if other is not section and other.title != "Events"]:
        table.warn(f"only the section with the EMG is imported, and not {listed(others)}.")
    return table


def _title(line: str) -> str:
    return line.strip('\ufeff \t\n,;"')


def _sections(file: TextFile) -> list[_Section]:
    starts = [
        (n, _title(line)) for n, line in enumerate(file.lines()) if not line[0].isdigit() and _title(line) in _TITLES
    ]
    stops = [*(start for start, _ in starts[1:]), None]
    sections = []
    for (start, title), stop in zip(starts, stops, strict=True):
        lines = list(islice(islice(file.lines(), start, stop), 1000)) if title in ("Devices", "Events") else []
        sections.append(_Section(title, start, stop, lines))
    return sections


def _read_devices(file: TextFile, section: _Section, separator: str) -> Table:
    devices, names, units = (split_line(line, separator) for line in section.lines[2:_HEADER_LINES])
    while len(names) > 2 and not names[-1]:
        names.pop()
    rows = [line for line in section.lines[_HEADER_LINES:] if not is_blank(line)]
    layout = layout_from(file, section.start + _HEADER_LINES, separator, names, rows=rows)
    layout.stop_row = section.stop
    layout.units = (units + [""] * len(names))[: len(names)]
    table = read_rows(file, layout, "Vicon Nexus")
    if len(table.columns) < 3 or not is_number(_title(section.lines[1])):
        raise EmgStudioError(f"The Devices section of {file.path} lacks its rate or its columns. Export it again.")
    table.rate_hz = parse_number(_title(section.lines[1]), ".")
    frames, subframes, *analog = table.columns
    give_analog_roles(table, analog, filled_forwards(devices, len(names))[2:])
    if table.rate_hz and np.isfinite(subframes.values).any():  # Events count from the trial's first frame, which is 1.
        samples = (frames.values.astype(float) - 1) * (np.nanmax(subframes.values) + 1) + subframes.values
        table.columns.append(Column("frame times", samples / table.rate_hz, "time", "s"))
    return table
