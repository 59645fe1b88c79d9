"""A session's id, which stays the same wherever it lies and whatever it is called."""

import hashlib
import uuid
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emgstudio.core.recording import Recording, electrode_columns

ID_LENGTH = 24
_FINGERPRINT_ROWS = 4096


def new_session_id() -> str:
    return uuid.uuid4().hex[:ID_LENGTH]


def with_session_id(recording: Recording) -> Recording:
    """The recording with an id. One that has none gets its fingerprint, so that reading it twice gives the same."""
    if recording.info.id:
        return recording
    return replace(recording, info=replace(recording.info, id=fingerprint(recording)))


def fingerprint(recording: Recording, *, length: int | None = None, columns: Sequence[int] | None = None) -> str:
    """A SHA-256 hash of up to 4,096 evenly spaced rows of the electrodes' samples, as float32.

    It is the same whatever the recording's name, file format, number type or labels. `length` takes only the first
    samples, and `columns` the electrodes in another order. Stored models hold fingerprints, so what this computes
    must never change.
    """
    length = len(recording) if length is None else length
    chosen = np.arange(length)
    if length > _FINGERPRINT_ROWS:
        chosen = ((np.arange(_FINGERPRINT_ROWS) + 0.5) * length / _FINGERPRINT_ROWS).astype(int)
    electrodes = electrode_columns(recording.channels) if columns is None else list(columns)
    values = np.asarray(recording.samples[chosen])[:, electrodes].astype(np.float64)
    values = np.nan_to_num(values).clip(-1e37, 1e37) + 0.0  # Adding zero turns -0 into 0.
    return hashlib.sha256(f"{length}:".encode() + values.astype("<f4").tobytes()).hexdigest()[:ID_LENGTH]
