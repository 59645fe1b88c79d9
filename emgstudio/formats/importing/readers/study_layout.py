"""The signal file of the repeatability study, which has no header."""

import numpy as np

from emgstudio.formats.importing.table import FileTable

_ROLES = ["emg"] * 10 + ["inclin"] * 2 + ["glove"] * 4  # After the timestamp.


def has_study_layout(table: FileTable) -> bool:
    columns = table.columns
    return table.headerless and len(columns) == 1 + len(_ROLES) and columns[0].role == "time"


def ends_in_other_sensors(table: FileTable) -> bool:
    """Sixteen EMG channels are of a size. Angles and glove counts are far from an envelope in volts."""
    levels = np.array([np.abs(np.nan_to_num(column.values[:20_000])).mean() for column in table.columns[1:]])
    return bool(np.median(levels[10:]) > 10 * np.median(levels[:10]))


def use_study_layout(table: FileTable) -> None:
    if table.is_study_layout:
        return
    for column, role in zip(table.columns[1:], _ROLES, strict=True):
        column.role = role
        column.is_guessed = False
    table.is_study_layout = True
    table.format = "Repeatability study"
    table.warn("it is read as the repeatability study's layout: time, 10 EMG, 2 inclinometer and 4 glove columns.")
