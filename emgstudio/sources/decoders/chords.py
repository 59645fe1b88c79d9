"""Upside Down Labs' Chords firmware: C7 7C, a counter, 16 bits for each channel, and 01."""

from emgstudio.sources.decoders.counted_frames import COUNTER_RANGE, CountedFrames, LossCounter
from emgstudio.sources.decoders.decoder import DecodedRows, Decoder

HEADER = b"\xc7\x7c"
FOOTER = b"\x01"
MAX_CHANNELS = 16
_FRAMES_TO_LOCK = 4


class ChordsDecoder(Decoder):
    """Takes the number of channels from the spacing of the headers, since a board's name does not settle it."""

    dtype = "uint16"
    counter_range = COUNTER_RANGE

    def __init__(self) -> None:
        self._undecoded = b""
        self._frames: CountedFrames | None = None
        self._loss = LossCounter()

    def feed(self, data: bytes) -> DecodedRows:
        if self._frames is None:
            data = self._lock(self._undecoded + data)
        if self._frames is None:
            return self._rows()
        numbers, payloads = self._frames.feed(data)
        return self._rows(payloads.view(">u2"), self._loss.before(numbers))

    def _lock(self, buffer: bytes) -> bytes:
        """Look for a run of frames, whose size gives the number of channels. Returns the bytes from there on."""
        undecided = max(0, len(buffer) - _FRAMES_TO_LOCK * _frame_size(MAX_CHANNELS))
        start = buffer.find(HEADER)
        while 0 <= start < undecided:
            for count in range(1, MAX_CHANNELS + 1):
                if _are_consecutive_frames(buffer, start, _frame_size(count)):
                    self.channel_count = count
                    self._frames = CountedFrames(HEADER, 2 * count, FOOTER)
                    return buffer[start:]
            start = buffer.find(HEADER, start + 1)
        self._undecoded = buffer[undecided:]
        return b""


def _frame_size(channel_count: int) -> int:
    return len(HEADER) + 1 + 2 * channel_count + len(FOOTER)


def _are_consecutive_frames(buffer: bytes, start: int, size: int) -> bool:
    """Whether frames of `size` bytes, with counters that rise by one, follow each other from `start`."""
    first_counter = buffer[start + len(HEADER)]
    for frame in range(_FRAMES_TO_LOCK):
        begins = start + frame * size
        head = HEADER + bytes([(first_counter + frame) % COUNTER_RANGE])
        if not (buffer.startswith(head, begins) and buffer.startswith(FOOTER, begins + size - 1)):
            return False
    return True
