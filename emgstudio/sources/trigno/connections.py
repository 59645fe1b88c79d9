"""The TCP connections to the Control Utility: one for commands, and one for each kind of data."""

import select
import socket
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.sources.cancelling import check_cancelled
from emgstudio.sources.capture import log_bytes
from emgstudio.sources.source import SourceLost
from emgstudio.sources.trigno import protocol

ANSWER_S = 5.0
_CONNECT_S = 3.0
_POLL_S = 0.05
_MOST_READS = 32
_MOST_REPLY_BYTES = 4096


class TcpConnection:
    """A non-blocking connection. The constructor raises OSError if the port cannot be reached."""

    def __init__(self, host: str, port: int) -> None:
        check_cancelled()
        self.name = f"{host}:{port}"
        self._socket = socket.create_connection((host, port), _CONNECT_S)
        self._socket.setblocking(False)
        self.ip_address: str = self._socket.getpeername()[0]

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        with suppress(OSError):
            self._socket.close()

    def _receive(self) -> tuple[bytes, float]:
        """The bytes that have arrived, and a time by which no others had."""
        blocks: list[bytes] = []
        for _ in range(_MOST_READS):
            seen_s = now_s()  # Before looking, so that a pause of this thread cannot make the bytes seem late.
            try:
                block = self._socket.recv(1 << 16)
            except BlockingIOError:
                break
            except OSError:
                block = b""
            if not block:
                if blocks:
                    break  # The next call meets it again.
                raise self._lost()
            blocks.append(block)
        data = b"".join(blocks)
        log_bytes(self.name, "received", data)
        return data, seen_s

    def _lost(self) -> SourceLost:
        return SourceLost(
            f"The connection to the Trigno Control Utility at {self.name} was lost. "
            "Check that it still runs, and check the network and the base station's cable."
        )


class CommandConnection(TcpConnection):
    def __init__(self, host: str, port: int) -> None:
        super().__init__(host, port)
        self._unfinished = b""
        self._replies: deque[str] = deque()

    def send(self, command: str) -> None:
        data = command.encode() + protocol.END
        log_bytes(self.name, "sent", data)
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise self._lost() from error

    def next_reply(self, timeout_s: float) -> str | None:
        deadline_s = now_s() + timeout_s
        while not self._replies:
            wait_for_data([self], deadline_s - now_s())
            seen_s = self._collect()
            if seen_s > deadline_s and not self._replies:
                return None
        return self._replies.popleft()

    def replies(self) -> list[str]:
        """Take the replies that have come and were not waited for."""
        self._collect()
        replies = list(self._replies)
        self._replies.clear()
        return replies

    def ask(self, query: str) -> str | None:
        """The reply to a query. None if this server does not know it, as older ones do not know many."""
        self.send(query)
        reply = self.next_reply(ANSWER_S)
        while reply == protocol.STOPPED:  # The server says this unasked.
            reply = self.next_reply(ANSWER_S)
        if reply is None:
            raise SourceLost(f"The Trigno Control Utility at {self.name} does not answer. Start it again.")
        return None if reply in (protocol.INVALID_COMMAND, protocol.CANNOT_COMPLETE) else reply

    def _collect(self) -> float:
        """Queue the replies that have arrived. Returns when they were seen."""
        data, seen_s = self._receive()
        *replies, unfinished = (self._unfinished + data).split(protocol.END)
        self._unfinished = unfinished[-_MOST_REPLY_BYTES:]
        self._replies += (reply.decode("ascii", "replace").strip() for reply in replies)
        return seen_s


class DataConnection(TcpConnection):
    def __init__(self, host: str, port: int, width: int, *, is_big_endian: bool) -> None:
        super().__init__(host, port)
        self._width = width
        self._dtype = np.dtype(">f4" if is_big_endian else "<f4")
        self._unfinished = b""

    def read(self) -> tuple[np.ndarray, float]:
        """The whole rows that have arrived, and when."""
        data, seen_s = self._receive()
        data = self._unfinished + data
        whole = len(data) - len(data) % (self._width * self._dtype.itemsize)
        self._unfinished = data[whole:]
        rows = np.frombuffer(data[:whole], self._dtype).reshape(-1, self._width)
        return rows.astype(np.float32), seen_s


class _ReceivedRows(NamedTuple):
    rows: np.ndarray
    seen_s: float


@dataclass
class DataPortPair:
    """One pair of data ports, with what came on them while connecting."""

    ports: protocol.DataPorts
    emg: DataConnection
    aux: DataConnection | None
    emg_arrivals: list[_ReceivedRows] = field(default_factory=list)
    aux_arrivals: list[_ReceivedRows] = field(default_factory=list)
    live_columns: set[int] = field(default_factory=set)  # Those that were not all zero.
    live_aux_columns: set[int] = field(default_factory=set)

    @property
    def connections(self) -> list[DataConnection]:
        return [self.emg, self.aux] if self.aux else [self.emg]

    def collect(self) -> None:
        rows, seen_s = self.emg.read()
        if len(rows):
            self.emg_arrivals.append(_ReceivedRows(rows, seen_s))
            self.live_columns.update(np.flatnonzero(rows.any(axis=0)).tolist())
        if self.aux:
            rows, seen_s = self.aux.read()
            self.aux_arrivals.append(_ReceivedRows(rows, seen_s))
            self.live_aux_columns.update(np.flatnonzero(rows.any(axis=0)).tolist())

    def close(self) -> None:
        for connection in self.connections:
            connection.close()


def wait_for_data(connections: Iterable[TcpConnection], timeout_s: float) -> None:
    """Wait until any has data, but never for long, so that the caller can keep its deadlines and be cancelled."""
    check_cancelled()
    select.select(list(connections), [], [], min(max(timeout_s, 0), _POLL_S))
