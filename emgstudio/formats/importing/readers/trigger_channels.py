"""Channels of an EDF or BDF file that hold codes, such as BioSemi's Status."""

import numpy as np

from emgstudio.core.recording import runs
from emgstudio.formats.importing.readers.roles import keep_one_of_each
from emgstudio.formats.importing.table import FileTable, Marker

_LONGEST_PULSE_S = 0.1
_HIGH_BYTE = 0xFF00


def status_codes(values: np.ndarray) -> np.ndarray:
    """The lower 16 bits are trigger lines, and the others the amplifier's state. A line without a plug reads 1."""
    codes = values.astype(np.int32) & 0xFFFF
    if np.bitwise_and.reduce(codes) & _HIGH_BYTE == np.bitwise_or.reduce(codes) & _HIGH_BYTE:
        codes &= 0xFF
    idle = int(np.bincount(codes).argmax())
    if codes.all() and (idle >= 0x80 or np.all(codes == idle)):
        codes ^= idle
    return codes


def read_triggers(table: FileTable) -> None:
    """Codes that are slower than the EMG, or that come as short pulses, become markers."""
    for codes in table.having("label"):
        codes.values = np.round(codes.values)  # Stored as steps of a physical range.
    keep_one_of_each(table)
    column = table.first("label")
    if not column or not column.rate_hz:
        return
    emg_hz = max((own.rate_hz or 0 for own in table.having("emg")), default=0)
    changes = runs(column.values)
    pulses = [(code, span) for code, span in changes if code]
    longest = max((span.length for _, span in pulses), default=np.inf)
    if longest <= max(_LONGEST_PULSE_S * column.rate_hz, 1) and longest * len(pulses) < 0.1 * len(column.values):
        table.warn(f"'{column.name}' holds short pulses, and each code is taken to hold until the next.", ["roles"])
        changes = pulses
    elif column.rate_hz == emg_hz:
        return
    if table.markers:
        table.warn(f"the labels are taken from '{column.name}', and its annotations are kept as notes.", ["roles"])
    table.notes += table.markers
    table.markers = [Marker(span.start / column.rate_hz, str(code)) for code, span in changes]
    column.is_apart = True
