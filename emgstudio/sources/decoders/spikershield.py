"""Backyard Brains' SpikerShield: two bytes of 7 bits for each channel, with bit 7 marking a frame's first byte."""

import numpy as np

from emgstudio.sources.decoders.decoder import DecodedRows, Decoder

MESSAGE_START = b"\xff\xff\x01\x01\x80\xff"
MESSAGE_END = b"\xff\xff\x01\x01\x81\xff"
MAX_CHANNELS = 6
TOTAL_RATE_HZ = 10_000.0  # Shared among the channels.
FULL_SCALE = 1023
_FRAME_MARK = 0x80
_VALUE_MASK = 0x7F
_MAX_MESSAGE_BYTES = 256
_FRAMES_TO_LOCK = 32  # Noise from a wrong baud rate often makes a few.


class SpikerShieldDecoder(Decoder):
    """With a `channel_count`, it waits for frames of that many channels; without, it takes what comes."""

    dtype = "int16"

    def __init__(self, channel_count: int | None = None) -> None:
        counts = [channel_count] if channel_count else range(1, MAX_CHANNELS + 1)
        self._frame_sizes = [2 * count for count in counts]
        self._undecoded = b""  # May hold the beginning of a message.
        self._signal = np.empty(0, np.uint8)
        self._since_frame = 0  # Bytes dropped since the last good frame.

    def feed(self, data: bytes) -> DecodedRows:
        received = np.frombuffer(self._without_messages(data), np.uint8)
        self._signal = np.concatenate([self._signal, received])
        if not self.channel_count:
            self._lock()
        if not self.channel_count:
            return self._rows()
        signal = self._signal
        size = 2 * self.channel_count
        marks = np.flatnonzero(signal & _FRAME_MARK)
        starts = marks[:-1][np.diff(marks) == size]  # A frame is whole if the next mark comes on time.
        ends = np.r_[-self._since_frame, starts + size]  # The first is that of the last frame from earlier calls.
        dropped = starts - ends[:-1]  # Bytes before each frame that belong to none.
        used = max(int(ends[-1]), len(signal) - size, 0)
        self._signal = signal[used:]
        self._since_frame = used - int(ends[-1])
        frames = (signal[starts[:, None] + np.arange(size)] & _VALUE_MASK).astype(np.int16)
        counts = (frames[:, 0::2] << 7) | frames[:, 1::2]
        lost_before = np.where(dropped > 0, np.maximum(1, np.round(dropped / size)), 0)
        return self._rows(counts, lost_before)

    def _lock(self) -> None:
        """Take the number of channels from the first long run of frames of one size."""
        marks = np.flatnonzero(self._signal & _FRAME_MARK)
        run = 0
        previous_size = 0
        for frame, size in enumerate(np.diff(marks).tolist()):
            run = run + 1 if size == previous_size else 1
            previous_size = size
            if run == _FRAMES_TO_LOCK and size in self._frame_sizes:
                self.channel_count = size // 2
                self._signal = self._signal[marks[frame + 1 - run] :]
                return
        self._signal = self._signal[-_FRAMES_TO_LOCK * 2 * MAX_CHANNELS :]

    def _without_messages(self, data: bytes) -> bytes:
        """The bytes that are signal. The board may put a message anywhere, even inside a frame."""
        buffer = self._undecoded + data
        position = 0
        signal = []
        while (start := buffer.find(MESSAGE_START, position)) >= 0:
            end = buffer.find(MESSAGE_END, start, start + _MAX_MESSAGE_BYTES)
            if end < 0 and len(buffer) < start + _MAX_MESSAGE_BYTES:
                break  # The message's end may yet come.
            signal.append(buffer[position:start])
            position = end + len(MESSAGE_END) if end >= 0 else start + len(MESSAGE_START)
        else:
            # The last bytes may be the first of MESSAGE_START.
            begun = max(size for size in range(len(MESSAGE_START)) if buffer.endswith(MESSAGE_START[:size], position))
            start = len(buffer) - begun
        self._undecoded = buffer[start:]
        return b"".join([*signal, buffer[position:start]])
