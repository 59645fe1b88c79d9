"""BioPatRec's recording sessions.

`recSession.tdata` is samples x channels x movements. Each movement was recorded in a run of its own, as `nR`
repetitions of `cT` seconds of contraction and then `rT` of rest, at `sF` Hz.
"""

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.importing.readers.mat_file import MatFile
from emgstudio.formats.importing.table import Column, FileTable

_SIGNAL = "recSession.tdata"


def read_mat(mat: MatFile) -> FileTable | None:
    variable = mat.variables.get(_SIGNAL)
    if variable is None or not variable.is_numeric:
        return None
    if len(variable.shape) > 3 or not variable.size:
        raise EmgStudioError(f"In the BioPatRec session {mat.path}, tdata is not samples x channels x movements.")
    rate_hz = _positive(mat, "sF")
    contraction = _positive(mat, "cT") * rate_hz
    cycle = contraction + _positive(mat, "rT", may_be_zero=True) * rate_hz
    signal = np.atleast_3d(mat.read(_SIGNAL).real)
    length, channel_count, run_count = signal.shape
    names = [name.strip() for name in mat.texts("recSession.mov")]
    table = FileTable(mat.path, "BioPatRec", [], rate_hz, "the variable 'sF'")
    if len(names) != run_count or not all(names):
        table.warn("its list of movements does not fit its recordings, so they are numbered.")
        names = [str(number) for number in range(1, run_count + 1)]
    rows = np.arange(length)
    repetitions = np.floor(rows / cycle + 1e-9)
    is_contracting = (rows - repetitions * cycle < contraction - 1e-6) & (repetitions < _positive(mat, "nR"))
    runs_end_to_end = signal.transpose(2, 0, 1).reshape(-1, channel_count)
    labels = np.concatenate([np.where(is_contracting, number, 0) for number in range(1, run_count + 1)])
    table.columns = [
        Column("emg", runs_end_to_end, "emg", detail=_SIGNAL),
        Column("mov", labels, "label", texts=("rest", *names)),
        Column("repetition", np.tile(repetitions + 1, run_count), "repetition"),
        Column("time in the run", np.tile(rows / rate_hz, run_count), "time", "s"),  # A gap where it starts again.
    ]
    return table


def _positive(mat: MatFile, field: str, *, may_be_zero: bool = False) -> float:
    value = mat.scalar(f"recSession.{field}")
    if not isinstance(value, float) or value < 0 or (value == 0 and not may_be_zero):
        raise EmgStudioError(f"The BioPatRec session {mat.path} lacks a usable '{field}', so it cannot be labelled.")
    return value
