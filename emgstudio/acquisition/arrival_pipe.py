"""Sending chunks to the prediction's process. The sender never waits, because its thread also records."""

import pickle
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from emgstudio.acquisition.live_state import ArrivedChunk

_LENGTH = struct.Struct("<I")
_BUFFER_BYTES = 1 << 20


class ArrivalSender:
    """Give `far_end` to the other process, for `receive_arrivals`."""

    def __init__(self) -> None:
        self._socket, self.far_end = socket.socketpair()
        self._socket.setblocking(False)
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        if self._socket.family in (socket.AF_INET, socket.AF_INET6):  # Windows would hold small packets back.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unsent = b""
        self._skipped_count = 0

    def send(self, arrival: ArrivedChunk) -> None:
        """While the receiver is not reading, chunks are dropped. The next one that goes counts their samples."""
        self._flush()
        if self._unsent:
            self._skipped_count += len(arrival.samples)
            return
        content = pickle.dumps(replace(arrival, skipped_before=self._skipped_count))
        self._skipped_count = 0
        self._unsent = _LENGTH.pack(len(content)) + content
        self._flush()

    def close(self) -> None:
        self._socket.close()

    def _flush(self) -> None:
        if self._unsent:
            with suppress(OSError):  # It is full, or the receiver has gone.
                sent_bytes = self._socket.send(self._unsent)
                self._unsent = self._unsent[sent_bytes:]


def receive_arrivals(far_end: socket.socket) -> Iterator[ArrivedChunk]:
    """Until the sender closes."""
    with suppress(OSError), far_end, far_end.makefile("rb") as stream:
        while True:
            prefix = stream.read(_LENGTH.size)
            if len(prefix) < _LENGTH.size:
                return
            (length,) = _LENGTH.unpack(prefix)
            content = stream.read(length)
            if len(content) < length:
                return
            yield pickle.loads(content)  # Written by our own process, like all that multiprocessing passes.
