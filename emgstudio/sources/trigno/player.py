"""A recording served on 127.0.0.1, as the Trigno Control Utility would serve it."""

import select
import socket
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.sources.playback import Playback
from emgstudio.sources.player import TICK_S, Player
from emgstudio.sources.trigno import protocol
from emgstudio.sources.trigno.emulator import BANNER, ServerSettings, TrignoEmulator

HOST = "127.0.0.1"
_PORT_COUNT = 5
_ATTEMPTS = 50
_MOST_UNSENT_BYTES = 1 << 22
_MOST_COMMAND_BYTES = 4096
_NEXT_COMMAND_S = 0.002


@dataclass(eq=False)
class _Client:
    connection: socket.socket
    offset: int  # Of its port from the command port.
    unsent: bytes = b""
    unfinished: bytes = b""


class TrignoPlayer(Player):
    """`port` is the command port, and 0 asks for a free one. The recording begins at the first START."""

    def __init__(
        self,
        recording: Recording,
        port: int = 0,
        *,
        speed: float = 1.0,
        loop: bool = False,
        settings: ServerSettings | None = None,
    ) -> None:
        if not recording.emg_columns:
            raise EmgStudioError(f"{recording.title} has no EMG channels to play.")
        self.emulator = TrignoEmulator(recording, settings or ServerSettings())
        self.signal = self.emulator.signal
        self.port = port
        super().__init__(Playback(self.signal, speed, loop=loop), wait_for_listener=True)
        self._listeners: list[socket.socket] = []
        self._clients: list[_Client] = []
        self._has_started = False

    @property
    def address(self) -> str:
        return f"{HOST}:{self.port}"

    def _connect(self) -> None:
        attempts = 1 if self.port else _ATTEMPTS
        for _ in range(attempts):
            with suppress(OSError, OverflowError), ExitStack() as opened:
                listeners = [opened.enter_context(socket.create_server((HOST, self.port)))]
                port = listeners[0].getsockname()[1]
                for offset in range(1, _PORT_COUNT):
                    listeners.append(opened.enter_context(socket.create_server((HOST, port + offset))))
                opened.pop_all()
                self._listeners = listeners
                self.port = port
                return
        place = f"from {self.port} up" if self.port else "in a row"
        raise EmgStudioError(f"The Trigno emulator needs {_PORT_COUNT} free ports {place}. Choose another port.")

    def _tick(self) -> bool:
        self._serve()
        if not self._has_started:
            self._playback.start(now_s())
            self._has_started = self.emulator.streaming
        chunks = self._playback.take(now_s()) if self._has_started else []
        if self.emulator.streaming:
            for chunk in chunks:
                is_last = self._playback.ended and chunk is chunks[-1]
                self._queue(self.emulator.encode(chunk.samples, is_last=is_last))
        for client in self._clients:
            self._flush(client)
        return self._playback.ended

    def _queue(self, data_by_offset: dict[int, bytes]) -> None:
        for client in self._clients:
            if len(client.unsent) < _MOST_UNSENT_BYTES:
                client.unsent += data_by_offset.get(client.offset, b"")

    def _serve(self) -> None:
        """Accept clients and answer them while they go on asking. One query a tick would make connecting slow."""
        deadline_s = now_s() + TICK_S
        wait_s = 0.0
        while now_s() < deadline_s:
            clients = {client.connection: client for client in self._clients}
            ready, _, _ = select.select([*self._listeners, *clients], [], [], wait_s)
            if not ready:
                return
            for each in ready:  # Listeners come first, so that no data port misses the start.
                if each in clients:
                    self._receive_commands(clients[each])
                else:
                    self._accept(each)
            wait_s = _NEXT_COMMAND_S

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            connection, _ = listener.accept()
            client = _Client(connection, self._listeners.index(listener))
            self._clients.append(client)
            client.connection.setblocking(False)
            client.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if client.offset == 0:
                client.unsent = BANNER.encode() + protocol.END

    def _receive_commands(self, client: _Client) -> None:
        try:
            received = client.connection.recv(_MOST_COMMAND_BYTES)
        except OSError:
            received = b""
        if not received:
            self._clients.remove(client)
            client.connection.close()
            return
        if client.offset == 0:
            pending = client.unfinished[-_MOST_COMMAND_BYTES:] + received
            *packets, client.unfinished = pending.split(protocol.END)
            master = next(other for other in self._clients if other.offset == 0)  # The first to connect.
            text = b"\n".join(packets).decode("ascii", "replace")
            for command in text.upper().splitlines():
                reply = self.emulator.answer(command.strip(), is_master=client is master)
                if reply is not None:
                    client.unsent += reply.encode() + protocol.END
            self._flush(client)

    def _flush(self, client: _Client) -> None:
        if client.unsent:
            with suppress(OSError):
                sent = client.connection.send(client.unsent)
                client.unsent = client.unsent[sent:]

    def _disconnect(self) -> None:
        for listener in self._listeners:
            listener.close()
        for client in self._clients:
            client.connection.close()
