"""Which of NinaPro's databases a file is from. Several share their file names, and each numbers its movements."""

from typing import NamedTuple

from emgstudio.formats import ninapro
from emgstudio.formats.importing.readers.mat_file import MatFile


class Recognised(NamedTuple):
    database: str = ""
    rate_hz: float | None = None  # Of a database whose files do not state it.
    exercise: ninapro.Exercise | None = None  # Only on strong evidence.
    is_certain: bool = False  # The variables, or a whole exercise's labels, bear out what the name suggests.


def recognise(mat: MatFile, name: ninapro.FileName | None, labels: set[int]) -> Recognised:
    widths = {key: min(variable.shape) for key, variable in mat.variables.items() if variable.shape}
    channels = widths.get("emg")
    naming = name.naming if name else None
    rate_hz = mat.scalar("frequency")
    sensor = str(mat.scalar("sensor")).lower()
    stored = mat.scalar("exercise")
    number = name.exercise if name else int(stored) if isinstance(stored, float) else None
    if channels == 10 and rate_hz in (None, 100):
        has_own_variables = widths.get("glove") == 22 and (rate_hz is None or naming == "db1")
        if has_own_variables or naming == "db1":
            return _judged("DB1", 100.0, ninapro.find_exercise("db1", number, labels), labels, has_own_variables)
    if channels == 12 and "cometa" in sensor:
        return _judged("DB4", None, ninapro.find_exercise("db1", number if name else None, labels), labels, True)
    if channels == 12 and rate_hz is None and (widths.get("acc") == 36 or naming == "db2"):
        exercise = ninapro.find_exercise("db2", number, labels)  # DB3 and DB7 are laid out alike.
        return _judged("DB2", 2000.0, exercise, labels, widths.get("acc") == 36)
    if channels == 16 and ("myo" in sensor or (rate_hz == 200 and naming == "db2")):
        exercise = ninapro.find_exercise("db1", number if name else None, labels)  # Its `exercise` is wrong.
        return _judged("DB5", None, exercise, labels, "myo" in sensor)
    if channels == 16 and widths.get("glove") == 18 and {"gyro", "mag"} <= widths.keys():
        return Recognised("DB8", is_certain=True)  # Its nine movements are not those of the catalogue.
    return Recognised()


def _judged(
    database: str, rate_hz: float | None, exercise: ninapro.Exercise | None, labels: set[int], has_own_variables: bool
) -> Recognised:
    is_whole = exercise is not None and len(labels) == len(exercise.own_movements)
    is_certain = has_own_variables or is_whole
    return Recognised(database, rate_hz, exercise if is_certain else None, is_certain)
