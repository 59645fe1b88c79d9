"""What a device sends beside its EMG and at another rate, such as its accelerometers."""

import threading
from collections import deque
from collections.abc import Iterable

from emgstudio.sources.source import Chunk, Source, SourceInfo

_MOST_CHUNKS = 4096  # So that a stream that nobody reads does not grow.


class SideStream(Source):
    """Filled by the thread that reads the device, and read like any further stream. It outlasts a reconnection."""

    def __init__(self, info: SourceInfo) -> None:
        self.info = info
        self._chunks: deque[Chunk] = deque(maxlen=_MOST_CHUNKS)
        self._changed = threading.Condition()

    def put(self, chunks: Iterable[Chunk]) -> None:
        with self._changed:
            self._chunks.extend(chunks)
            if self._chunks:
                self._changed.notify()

    def open(self) -> SourceInfo:
        return self.info

    def read(self, timeout_s: float) -> list[Chunk]:
        with self._changed:
            self._changed.wait_for(lambda: self._chunks, timeout_s)
            chunks = list(self._chunks)
            self._chunks.clear()
        return chunks

    def close(self) -> None:
        """The device belongs to the source of the EMG."""
