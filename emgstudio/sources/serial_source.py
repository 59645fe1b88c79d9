"""A device on a serial port."""

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import check_signal
from emgstudio.core.recording import Channel
from emgstudio.sources.decoders.decoder import Rows
from emgstudio.sources.named_port import NamedPort
from emgstudio.sources.sample_rate import measured_rate_hz
from emgstudio.sources.serial_devices import SERIAL_DEVICES, Board
from emgstudio.sources.serial_port import BaudRefused, SerialPort
from emgstudio.sources.source import Chunk, Source, SourceInfo, SourceLost, SourceSpec
from emgstudio.sources.timeline import Timeline

FIRST_SAMPLE_S = 5.0  # Many Arduinos reset when the port opens, and start two seconds later.
_REMIND_S = 1.5
_MEASURE_S = 2.0
_LONGEST_WAIT_S = 0.04  # So that rows held back are released on time.

Arrival = tuple[Rows, float]


class SerialSource(Source):
    def __init__(self, spec: SourceSpec) -> None:
        self._spec, self._device = spec, SERIAL_DEVICES[spec.device]
        self._bauds = (spec.baud,) if spec.baud else self._device.bauds
        self._named_port = NamedPort(spec) if self._device.sends_commands else None
        self._port: SerialPort | None = None
        self._info: SourceInfo | None = None
        self._ready: list[Chunk] = []

    def open(self) -> SourceInfo:
        self.close()
        try:
            port, self._board, arrivals = self._connect()
            self._info = self._describe(port, arrivals)
        except BaseException:
            self.close()
            raise
        self._timeline = Timeline(self._info.rate_hz, self._board.decoder.counter_range)
        self._ready = [chunk for arrival in arrivals for chunk in self._stamp(*arrival)]
        return self._info

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._port is None:
            raise SourceLost(f"{self._spec.address} is not open.")
        chunks, self._ready = self._ready, []
        deadline_s = now_s() + timeout_s
        while not chunks:
            try:
                data, seen_s = self._port.read(min(deadline_s - now_s(), _LONGEST_WAIT_S))
            except SourceLost:
                if held := self._timeline.flush():
                    return held
                raise
            chunks = self._stamp(self._board.decoder.feed(data), seen_s)
            if now_s() >= deadline_s:
                break
        return chunks

    def close(self) -> None:
        if self._port:
            self._port.close(self._device.stop_command)
        self._port = None

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        return self._named_port.pinned(spec) if self._named_port else spec

    def _stamp(self, rows: Rows, seen_s: float) -> list[Chunk]:
        return self._timeline.push(rows.samples, np.full(len(rows.samples), seen_s), rows.lost_before, seen_s)

    def _connect(self) -> tuple[SerialPort, Board, list[Arrival]]:
        bytes_heard = 0
        name = self._named_port.find() if self._named_port else self._spec.address
        for baud in self._bauds:
            try:
                self._port = port = SerialPort(name, baud)
            except BaudRefused:
                if baud == self._bauds[-1]:
                    raise
                continue
            board = self._device.start(port, self._spec)
            if board and (arrivals := _listen(port, board, FIRST_SAMPLE_S, first_only=True)):
                self._bauds = (baud,)
                return port, board, arrivals
            bytes_heard += port.bytes_heard
            self.close()
        raise EmgStudioError(self._explain_failure(bytes_heard))

    def _explain_failure(self, bytes_heard: int) -> str:
        port, bauds = self._spec.address, " or ".join(map(str, self._bauds))
        if bytes_heard:
            return (
                f"{port} sends data, but no '{self._spec.device}' samples can be read from it at {bauds} baud. "
                "The baud rate is probably wrong: set the one that the device uses. Then check the kind of device."
            )
        return f"Nothing arrives from {port} at {bauds} baud. {self._device.advice}"

    def _describe(self, port: SerialPort, arrivals: list[Arrival]) -> SourceInfo:
        """Adds to `arrivals` if the rate has to be measured."""
        board, count = self._board, self._board.decoder.channel_count
        if self._info and len(self._info.channels) == count:
            return self._info  # A header line does not come again, and a second measurement would differ.
        rate_hz = self._spec.rate_hz or (board.rate_hz and board.rate_hz(count))
        if not rate_hz:
            arrivals += _listen(port, board, _MEASURE_S, first_only=False)
            counts = [len(rows.samples) + rows.lost_before.sum() for rows, _ in arrivals]
            rate_hz = measured_rate_hz(np.repeat([seen_s for _, seen_s in arrivals], counts))
        check_signal(count, rate_hz, live=True)
        names = board.decoder.channel_names or ("",) * count
        channels = tuple(
            Channel(name or f"EMG {number}", board.unit, scale=board.scale) for number, name in enumerate(names, 1)
        )
        description = f"{board.name} on {port.name}"
        return SourceInfo(description, rate_hz, channels, board.decoder.dtype, board.signal_kind, board.clip_range)


def _listen(port: SerialPort, board: Board, for_s: float, *, first_only: bool) -> list[Arrival]:
    arrivals: list[Arrival] = []
    deadline_s, remind_s = now_s() + for_s, now_s() + _REMIND_S
    while now_s() < deadline_s and not (first_only and arrivals):
        data, seen_s = port.read(_LONGEST_WAIT_S)
        rows = board.decoder.feed(data)
        if len(rows.samples):
            arrivals.append((rows, seen_s))
        elif first_only and now_s() > remind_s:
            port.write(board.reminder)
            remind_s = now_s() + _REMIND_S
    return arrivals
