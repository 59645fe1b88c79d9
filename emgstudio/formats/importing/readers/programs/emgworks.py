"""Delsys EMGworks's CSV export: a line on each signal, and then a column of times before each."""

import re

from emgstudio.formats.importing.readers.layout_detection import find_layout
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_guessing import guess_roles
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import FileTable

_SIGNAL = re.compile(
    r"Label: (?P<name>.+?) Sampling frequency: (?P<rate>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) "
    r"Number of points: (?P<points>\d+) .*?Unit: (?P<unit>\S*) ?Domain",
    re.IGNORECASE,
)


def read_text(file: TextFile) -> FileTable | None:
    if not any(_SIGNAL.search(line) for line in file.first_lines[:5]):
        return None
    layout = find_layout(file.first_lines, file.path)
    signals = {match["name"]: match for match in _SIGNAL.finditer("".join(layout.preamble))}
    for position, name in enumerate(layout.names):
        if name in signals:
            layout.rates_hz[position] = float(signals[name]["rate"].replace(",", "."))
            layout.units[position] = signals[name]["unit"]
    table = read_rows(file, layout, "Delsys EMGworks")
    for column in table.columns:
        if column.name in signals:  # Some versions fill the shorter columns with zeros.
            column.values = column.values[: int(signals[column.name]["points"])]
    guess_roles(table)
    return table
