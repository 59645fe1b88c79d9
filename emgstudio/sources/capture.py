"""A log of the raw bytes to and from devices, from which a test can be made. See docs/reference/formats.md."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from emgstudio import __version__
from emgstudio.core.clock import now_s
from emgstudio.core.json_values import to_json

FORMAT = "emgstudio-capture"
VERSION = 1

TransferDirection = Literal["sent", "received"]


class TrafficCapture:
    """The bytes sent and received, kept in memory so that a slow disk cannot disturb their timing."""

    def __init__(self) -> None:
        self.transfers: list[tuple[float, str, TransferDirection, bytes]] = []
        self._started_s = now_s()

    def add(self, link: str, direction: TransferDirection, data: bytes) -> None:
        self.transfers.append((now_s() - self._started_s, link, direction, data))

    def to_json_lines(self, devices: Sequence[str]) -> bytes:
        header = {"format": FORMAT, "version": VERSION, "written_by": __version__, "devices": list(devices)}
        entries = [
            {"time_s": round(time_s, 6), "link": link, direction: data.hex()}
            for time_s, link, direction, data in self.transfers
        ]
        return b"".join(map(to_json, [header, *entries]))


_captures: list[TrafficCapture] = []
_lock = threading.Lock()


@contextmanager
def capturing() -> Iterator[TrafficCapture]:
    """Capture the traffic of all threads, since devices are read and reconnected by threads of their own."""
    capture = TrafficCapture()
    with _lock:
        _captures.append(capture)
    try:
        yield capture
    finally:
        with _lock:
            _captures.remove(capture)


def log_bytes(link: str, direction: TransferDirection, data: bytes) -> None:
    if data:
        with _lock:
            for capture in _captures:
                capture.add(link, direction, data)
