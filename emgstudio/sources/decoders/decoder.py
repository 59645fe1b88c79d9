"""What every decoder offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class DecodedRows(NamedTuple):
    samples: np.ndarray
    lost_before: np.ndarray  # For each row, how many are known to be missing just before it.


class Decoder(ABC):
    """Gives the same rows however its bytes are cut up, and keeps only a few frames' worth of them."""

    dtype: str
    counter_range = 1  # After how many rows the device's counter wraps; 1 if it has none.
    channel_count = 0  # 0 until the bytes have shown it.
    channel_names: tuple[str, ...] = ()

    @abstractmethod
    def feed(self, data: bytes) -> DecodedRows:
        """The rows that `data` completes."""

    def restart(self) -> None:  # noqa: B027
        """The device has reset. Decoders of frames find their way by themselves."""

    def _rows(self, values: Sequence | np.ndarray = (), lost_before: Sequence[int] | np.ndarray = ()) -> DecodedRows:
        samples = np.asarray(values, self.dtype).reshape(len(lost_before), self.channel_count)
        return DecodedRows(samples, np.asarray(lost_before, np.int64))
