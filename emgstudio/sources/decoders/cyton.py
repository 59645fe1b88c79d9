"""OpenBCI Cyton: A0, a counter, 8 channels of 24 bits, 6 auxiliary bytes, and one of C0 to CF."""

import numpy as np

from emgstudio.sources.decoders.counted_frames import COUNTER_RANGE, CountedFrames, LossCounter
from emgstudio.sources.decoders.decoder import DecodedRows, Decoder

HEADER = b"\xa0"
FOOTERS = range(0xC0, 0xD0)
BOARD_CHANNELS = 8
AUX_BYTES = 6
PACKET_RATE_HZ = 250.0
FULL_SCALE = 2**23 - 1
UV_PER_COUNT = 4.5e6 / 24 / FULL_SCALE  # At the gain of 24 that the command `d` sets.


class CytonDecoder(Decoder):
    """With a Daisy, a row is an odd packet (channels 1 to 8) and the even one after it (9 to 16).

    That also drops the invalid packet 0 with which such a board begins.
    """

    dtype = "int32"

    def __init__(self, *, daisy: bool) -> None:
        self._daisy = daisy
        packets_per_row = 2 if daisy else 1
        self.channel_count = BOARD_CHANNELS * packets_per_row
        self.counter_range = COUNTER_RANGE // packets_per_row
        self._frames = CountedFrames(HEADER, 3 * BOARD_CHANNELS + AUX_BYTES, FOOTERS)
        self._loss = LossCounter()
        self._last_number = np.empty(0, np.int64)
        self._last_counts = np.empty((0, BOARD_CHANNELS), np.int32)

    def feed(self, data: bytes) -> DecodedRows:
        numbers, payloads = self._frames.feed(data)
        parts = payloads[:, :-AUX_BYTES].reshape(-1, BOARD_CHANNELS, 3).astype(np.int32)
        left_aligned = (parts[..., 0] << 24) | (parts[..., 1] << 16) | (parts[..., 2] << 8)
        counts = left_aligned >> 8  # An arithmetic shift, which extends the sign of the 24 bits.
        if self._daisy:
            numbers, counts = self._pair(numbers, counts)
        return self._rows(counts, self._loss.before(numbers))

    def _pair(self, numbers: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Join each odd packet with the next. The last packet is kept, as its partner may be yet to come."""
        numbers = np.concatenate([self._last_number, numbers])
        counts = np.vstack([self._last_counts, counts])
        self._last_number = numbers[-1:]
        self._last_counts = counts[-1:]
        firsts = np.flatnonzero((numbers[:-1] % 2 == 1) & (np.diff(numbers) == 1))
        return numbers[firsts] // 2, np.hstack([counts[firsts], counts[firsts + 1]])
