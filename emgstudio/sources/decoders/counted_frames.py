"""Finding frames of the form header, counter, payload, footer, without the help of a checksum."""

from collections.abc import Container

import numpy as np

COUNTER_RANGE = 256


class CountedFrames:
    """Splits bytes into frames. A payload may contain the header, so a frame counts only once the next one starts."""

    def __init__(self, header: bytes, payload_bytes: int, footers: Container[int]) -> None:
        self._header = header
        self._footers = footers
        self._payload_bytes = payload_bytes
        self._size = len(header) + 1 + payload_bytes + 1  # The counter and the footer are a byte each.
        self._buffer = b""
        self._in_step = False  # Whether the buffer begins where a good frame ended.
        self._number = -1

    def feed(self, data: bytes) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's counter, unwrapped so that it always rises, and its payload as a row of bytes."""
        buffer = self._buffer + data
        start = 0
        counter_at = len(self._header)
        numbers = []
        payloads = []
        while start + self._size + counter_at < len(buffer):
            self._in_step = self._is_frame(buffer, start)
            if self._in_step:
                skipped = (buffer[start + counter_at] - self._number - 1) % COUNTER_RANGE
                self._number += skipped + 1
                numbers.append(self._number)
                payloads.append(buffer[start + counter_at + 1 : start + self._size - 1])
                start += self._size
            else:
                found = buffer.find(self._header[:1], start + 1)
                start = len(buffer) if found < 0 else found
        self._buffer = buffer[start:]
        payload_rows = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, self._payload_bytes)
        return np.array(numbers, np.int64), payload_rows

    def _is_frame(self, buffer: bytes, start: int) -> bool:
        stop = start + self._size
        counter_at = len(self._header)
        if not buffer.startswith(self._header, start) or buffer[stop - 1] not in self._footers:
            return False
        step = (buffer[start + counter_at] - self._number) % COUNTER_RANGE
        next_step = (buffer[stop + counter_at] - buffer[start + counter_at]) % COUNTER_RANGE
        header_follows = buffer.startswith(self._header, stop)
        if not self._in_step:
            return header_follows and next_step == 1
        if step == 1:
            return header_follows or next_step == 1
        # After lost frames a counter still lies between its neighbours'. A corrupt one does not.
        return header_follows and step > 0 and step + next_step < COUNTER_RANGE


class LossCounter:
    """Counts the rows that are missing between rising row numbers, from one call to the next too."""

    def __init__(self) -> None:
        self._last: int | None = None

    def before(self, numbers: np.ndarray) -> np.ndarray:
        """How many numbers were skipped before each."""
        if not len(numbers):
            return numbers
        previous = numbers[0] - 1 if self._last is None else self._last
        lost = np.diff(numbers, prepend=previous) - 1
        self._last = int(numbers[-1])
        return lost
