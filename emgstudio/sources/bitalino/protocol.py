"""BITalino's commands and frames, from the maker's firmware.

A frame is one little-endian integer. From its top bit down come a counter (4 bits), a CRC (4), the digital lines (4)
and 10 bits for each channel. A fifth and a sixth channel have only 6 bits, which is too few for EMG.
"""

from collections.abc import Sequence

import numpy as np

from emgstudio.sources.decoders.decoder import DecodedRows, Decoder

STOP = b"\x00"
ASK_VERSION = b"\x07"
RATE_COMMANDS = {1.0: b"\x03", 10.0: b"\x43", 100.0: b"\x83", 1000.0: b"\xc3"}
COMMAND_PAUSE_S = 0.1  # As the maker's client keeps. No command is acknowledged.
RATE_HZ = 1000.0
MAX_CHANNELS = 4
COUNTER_RANGE = 16
MID_SCALE = 512  # 0 V. It is subtracted, so that stored value x scale is the voltage.
UV_PER_COUNT = 3.3e6 / 1009 / 1024  # The supply, the EMG sensor's gain and the converter's steps.

_CHANNEL_BITS = (10, 10, 10, 10, 6, 6)
_HEAD_BITS = 12
_TIMES_X4 = (0, 3, 6, 5, 12, 15, 10, 9, 11, 8, 13, 14, 7, 4, 1, 2)  # Modulo the CRC's polynomial, x^4 + x + 1.
_FRAMES_TO_LOCK = 4


def start_command(channel_count: int) -> bytes:
    """The command that starts sampling this many inputs, from A1 up."""
    mask = 2**channel_count - 1
    return bytes([(mask << 2) | 1])


def frame_bytes(channel_count: int) -> int:
    return (_HEAD_BITS + sum(_CHANNEL_BITS[:channel_count]) + 7) // 8


def encode_frame(counter: int, counts: Sequence[int], digital_lines: int = 0) -> bytes:
    """`counts` are 10-bit values, of which a fifth and a sixth keep their top bits."""
    size = frame_bytes(len(counts))
    shift = 8 * size - _HEAD_BITS
    head = ((counter % COUNTER_RANGE) << 8) | digital_lines  # The CRC's bits between them are still 0.
    value = head << shift
    for count, bits in zip(counts, _CHANNEL_BITS, strict=False):
        shift -= bits
        top_bits = count >> (10 - bits)
        value |= top_bits << shift
    frame = bytearray(value.to_bytes(size, "little"))
    frame[-1] |= _crc_remainder(frame)
    return bytes(frame)


def _crc_remainder(frame: bytes | bytearray) -> int:
    """CRC-4 with the polynomial x^4 + x + 1, taken four bits at a time. It is 0 for a frame whose CRC is right."""
    remainder = 0
    for byte in frame:
        remainder = _TIMES_X4[remainder] ^ (byte >> 4)
        remainder = _TIMES_X4[remainder] ^ (byte & 0x0F)
    return remainder


class BitalinoDecoder(Decoder):
    """Decodes BITalino's frames. They have no sync byte, and one wrong alignment in 16 passes the CRC.

    So the decoder locks only onto several good frames with consecutive counters. Once locked, it takes a frame if its
    counter follows and the next frame's CRC is good too, since a frame that lost bytes ends in those of the next.
    """

    dtype = "int16"
    counter_range = COUNTER_RANGE

    def __init__(self, channel_count: int) -> None:
        self.channel_count = channel_count
        self._size = frame_bytes(channel_count)
        self._buffer = b""
        self._is_locked = False
        self._has_skipped_bytes = False
        self._counter: int | None = None

    def feed(self, data: bytes) -> DecodedRows:
        buffer = self._buffer + data
        start = 0
        rows = []
        lost_before = []
        while (counters := self._counters(buffer, start)) is not None:
            if self._is_frame(counters) and self._has_skipped_bytes:
                self._has_skipped_bytes = False  # This frame may be only the end of one, whose CRC fits by chance.
                start += self._size
            elif self._is_frame(counters):
                rows.append(self._counts(buffer[start : start + self._size]))
                lost_before.append(self._frames_lost_before(counters[0]))
                self._counter = counters[0]
                self._is_locked = True
                start += self._size
            elif self._is_locked:
                self._is_locked = False  # The board may only have skipped frames, so look at this place again.
            else:
                self._has_skipped_bytes = True
                start += 1
        self._buffer = buffer[start:]
        return self._rows(np.array(rows) - MID_SCALE, lost_before)

    def _frames_lost_before(self, counter: int) -> int:
        if self._counter is None:
            return 0
        return (counter - self._counter - 1) % COUNTER_RANGE

    def _counters(self, buffer: bytes, start: int) -> list[int] | None:
        """The counters of the next few frames from `start`, up to the first bad CRC. None until all have come."""
        stop = start + self._size * self._frames_needed()
        if stop > len(buffer):
            return None
        counters = []
        for place in range(start, stop, self._size):
            frame = buffer[place : place + self._size]
            if _crc_remainder(frame):
                break
            counters.append(frame[-1] >> 4)
        return counters

    def _frames_needed(self) -> int:
        return 2 if self._is_locked else _FRAMES_TO_LOCK

    def _is_frame(self, counters: list[int]) -> bool:
        if len(counters) < self._frames_needed():
            return False
        if self._is_locked and self._counter is not None:
            return counters[0] == (self._counter + 1) % COUNTER_RANGE
        return counters == [(counters[0] + step) % COUNTER_RANGE for step in range(len(counters))]

    def _counts(self, frame: bytes) -> list[int]:
        value = int.from_bytes(frame, "little")
        first_shift = 8 * self._size - _HEAD_BITS - 10
        return [(value >> (first_shift - 10 * channel)) & 0x3FF for channel in range(self.channel_count)]
