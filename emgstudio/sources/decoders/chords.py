"""Upside Down Labs' Chords firmware: C7 7C, a counter, 16 bits for each channel, and 01."""

from emgstudio.sources.decoders.counted_frames import COUNTER_RANGE, CountedFrames, LossCount
from emgstudio.sources.decoders.decoder import Decoder, Rows

HEADER = b"\xc7\x7c"
FOOTER = b"\x01"
MAX_CHANNELS = 16
_FRAMES_TO_LOCK = 4


class ChordsDecoder(Decoder):
    """Takes the number of channels from the spacing of the headers, since a board's name does not settle it."""

    dtype = "uint16"
    counter_range = COUNTER_RANGE

    def __init__(self) -> None:
        self._unsorted = b""
        self._frames: CountedFrames | None = None
        self._loss = LossCount()

    def feed(self, data: bytes) -> Rows:
        if self._frames is None:
            data = self._lock(self._unsorted + data)
        if self._frames is None:
            return self._rows()
        numbers, payloads = self._frames.feed(data)
        return self._rows(payloads.view(">u2"), self._loss.before(numbers))

    def _lock(self, buffer: bytes) -> bytes:
        """Returns the bytes from the first run of frames on."""
        undecided = max(0, len(buffer) - _FRAMES_TO_LOCK * _frame_bytes(MAX_CHANNELS))
        start = buffer.find(HEADER)
        while 0 <= start < undecided:
            for count in range(1, MAX_CHANNELS + 1):
                if _frames_run(buffer, start, _frame_bytes(count)):
                    self.channel_count = count
                    self._frames = CountedFrames(HEADER, 2 * count, FOOTER)
                    return buffer[start:]
            start = buffer.find(HEADER, start + 1)
        self._unsorted = buffer[undecided:]
        return b""


def _frame_bytes(channel_count: int) -> int:
    return len(HEADER) + 1 + 2 * channel_count + len(FOOTER)


def _frames_run(buffer: bytes, start: int, size: int) -> bool:
    first = buffer[start + len(HEADER)]
    return all(
        buffer.startswith(HEADER + bytes([(first + frame) % COUNTER_RANGE]), start + frame * size)
        and buffer.startswith(FOOTER, start + (frame + 1) * size - 1)
        for frame in range(_FRAMES_TO_LOCK)
    )
