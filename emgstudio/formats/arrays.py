"""A recording from arrays in memory, read by the same rules as a file's columns."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from emgstudio.core.recording import Recording
from emgstudio.core.session_info import SessionInfo
from emgstudio.formats.importing import read_from_memory
from emgstudio.formats.importing.table import Column, FileTable
from emgstudio.formats.options import ImportOptions


def recording_from_arrays(
    emg: np.ndarray,
    channel_names: Sequence[str],
    unit: str,
    label_columns: dict[str, np.ndarray],
    options: ImportOptions,
) -> Recording:
    """`emg` is samples x channels, and is copied. `label_columns` are by role, and hold numbers or text."""
    columns = [Column(name, np.array(emg[:, position]), "emg", unit) for position, name in enumerate(channel_names)]
    columns += [_label_column(role, values) for role, values in label_columns.items()]
    info = SessionInfo(options.subject or "", options.day, options.session, source="arrays")
    table = FileTable(Path("arrays"), "arrays", columns, info=info)
    return read_from_memory(table, options)


def _label_column(role: str, values: np.ndarray) -> Column:
    if values.dtype.kind != "U":
        return Column(role, values.astype(float), role)
    texts = tuple(dict.fromkeys(values.tolist()))
    codes = {text: code for code, text in enumerate(texts)}
    return Column(role, np.array([codes[text] for text in values.tolist()]), role, texts=texts)
