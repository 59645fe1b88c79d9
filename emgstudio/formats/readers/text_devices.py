"""The text layouts of particular makers' software, and rates that a file states above its header."""

import re
from itertools import pairwise

import numpy as np

from emgstudio.formats.readers.roles import role_by_name
from emgstudio.formats.readers.text_cells import parse_number
from emgstudio.formats.readers.text_layout import Layout
from emgstudio.formats.table import SIGNAL_ROLES, Table

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_STATED_RATE = re.compile(
    rf"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|rate(?:_hz)?|sampled at)\W*(k?hz)?\W*{_NUMBER} ?(k?hz)?", re.I
)
_DELSYS_SIGNAL = re.compile(
    rf"Label: (.+?) Sampling frequency: {_NUMBER} Number of points: (\d+) .*?Unit: (\S*) ?Domain", re.IGNORECASE
)


def read_preamble(layout: Layout, table: Table) -> None:
    """Before the rows are read: Delsys gives each signal its own rate, so its rows may be ragged."""
    text = "".join(layout.preamble)
    signals = {match[1]: match for match in _DELSYS_SIGNAL.finditer(text)}
    for place, name in enumerate(layout.names):
        if match := signals.get(name):
            layout.rates_hz[place], layout.units[place] = float(match[2].replace(",", ".")), match[4]
    if signals or re.search("trigno|delsys", text, re.IGNORECASE):
        table.format = "Delsys"
    elif "%OpenBCI" in text:
        table.format = "OpenBCI GUI"
    table.rate_source = "the file's header"
    if not any(layout.rates_hz) and (stated := _STATED_RATE.search(text)):
        is_kilohertz = (stated[3] or stated[1] or "").lower() == "khz"
        rate_hz = (
            parse_number(stated[2], "," if is_kilohertz else layout.decimal) if "," in stated[2] else float(stated[2])
        )
        table.rate_hz = rate_hz * (1000 if is_kilohertz else 1)


def name_openbci_columns(table: Table, layout: Layout) -> None:
    """Old versions have no header: an index, 4, 8 or 16 channels, three accelerometer axes, and perhaps times."""
    columns = table.columns
    if table.headerless:
        numbers = layout.kinds.index("clock") if "clock" in layout.kinds else len(columns)
        count = max((count for count in (4, 8, 16) if count + 4 <= numbers), default=numbers - 1)
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Accel Channel {n}" for n in range(3))]
        for place, column in enumerate(columns):
            column.name = names[place] if place < len(names) else "Timestamp" if column.unit == "s" else "Other"
        table.headerless = False
    for column in columns:
        column.role = role_by_name(column.name) or "ignore"
        column.unit = {"emg": "µV", "acc": "g"}.get(column.role, column.unit)
        if column.name == "Timestamp" and not column.unit:
            column.unit = "ms" if np.any(column.values > 1e11) else "s"
        if column.role == "label" and not np.any(column.values):
            column.role = "ignore"


def use_own_clocks(table: Table, layout: Layout) -> None:
    """Where signals have rates of their own, each column is as long as its values go, whatever the row."""
    signals = table.having(*SIGNAL_ROLES)
    if not any(column.rate_hz for column in signals):
        return
    points = {match[1]: int(match[3]) for match in _DELSYS_SIGNAL.finditer("".join(layout.preamble))}
    for column in table.having("time"):
        column.role = "ignore"
    for column in signals:
        filled = np.flatnonzero(~np.isnan(column.values[: points.get(column.name)]))
        column.values = column.values[: filled[-1] + 1 if len(filled) else 0]


def rates_from_time_columns(table: Table) -> None:
    """A time column before each signal."""
    pairs = [(a, b) for a, b in pairwise(table.columns) if a.role == "time" and b.role in SIGNAL_ROLES]
    if len(pairs) < 2 or len(pairs) != len(table.having(*SIGNAL_ROLES)) or any(time.unit != "s" for time, _ in pairs):
        return
    for time, signal in pairs:
        times_s = time.values[np.isfinite(time.values)]
        if not signal.rate_hz and len(times_s) > 1 and (last := int(np.argmax(times_s))):
            signal.rate_hz = float(f"{last / (times_s[last] - times_s[0]):.6g}")
            signal.values = signal.values[: last + 1]  # Some versions fill the shorter columns with zeros.
