"""A Trigno system: EMG in volts, with the sensors' accelerometers and other channels as a side stream."""

from contextlib import suppress

import numpy as np

from emgstudio.core import electrode_layout
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.limits import check_signal
from emgstudio.core.recording import emg_columns
from emgstudio.sources.cancelling import cancelled_by
from emgstudio.sources.sample_rate import measured_rate_hz
from emgstudio.sources.source import Chunk, SideStream, Source, SourceInfo, SourceLost, SourceSpec, WrongDevice
from emgstudio.sources.stamping import SampleStamper
from emgstudio.sources.trigno import protocol
from emgstudio.sources.trigno.connections import (
    ANSWER_S,
    CommandConnection,
    DataConnection,
    DataPortPair,
    wait_for_data,
)
from emgstudio.sources.trigno.diagnosis import connection_warnings, explain_silence, sensors_text, system_signal_kind
from emgstudio.sources.trigno.system import ColumnMap, TrignoSystem, map_columns, query_system

FIRST_SIGNAL_S = 6.0  # The base station takes about 2 s to start.
_COMPARE_PORTS_S = 0.3
_MEASURE_S = 2.0
_CLOSING_ANSWER_S = 0.4
_STREAMING_S = 0.1  # Several frames.
_MOST_VOLTS = 100.0  # Far beyond any sensor, but not beyond bytes that are read out of step.
_LAYOUTS = {10: electrode_layout.NINAPRO_DB1, 12: electrode_layout.NINAPRO_DB2, 14: electrode_layout.NINAPRO_DB6}


class TrignoSource(Source):
    """A client of the Trigno Control Utility. It changes no setting: pairing and modes belong to that program."""

    def __init__(self, spec: SourceSpec) -> None:
        self._host, self._port = protocol.parse_address(spec.address)
        self._given_rate_hz = spec.rate_hz
        self._commands: CommandConnection | None = None
        self._pairs: list[DataPortPair] = []
        self._has_started = False
        self._info: SourceInfo | None = None
        self._aux: SideStream | None = None
        self._ready: list[Chunk] = []
        self._loss: SourceLost | None = None  # Raised once the rows from before it have been delivered.

    def open(self) -> SourceInfo:
        self.close()
        try:
            return self._connect()
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._commands is None:
            raise SourceLost("The Trigno Control Utility is not connected.")
        chunks = self._ready
        self._ready = []
        deadline_s = now_s() + timeout_s
        while not chunks:
            if self._loss:
                raise self._loss
            try:
                self._receive(self._commands, deadline_s - now_s(), into=chunks)
            except SourceLost as error:
                self._loss = error
            if self._loss:
                chunks += self._stamper.flush()
            elif now_s() >= deadline_s:
                break
        return chunks

    def close(self) -> None:
        if self._commands:
            if self._has_started:  # QUIT too would stop the acquisition of a program that is master.
                with suppress(SourceLost), cancelled_by(None):
                    for command in ("STOP", "QUIT"):
                        self._commands.send(command)
                        self._commands.next_reply(_CLOSING_ANSWER_S)
            self._commands.close()
        self._close_data_ports()
        self._commands = None
        self._has_started = False

    def side_streams(self) -> tuple[Source, ...]:
        return (self._aux,) if self._aux else ()

    def _connect(self) -> SourceInfo:
        commands = self._connect_command_port()
        system = query_system(commands.ask)
        if not system.active_sensors:
            raise EmgStudioError(
                "No Trigno sensor is paired and switched on. Take the sensors out of the base station, switch them "
                "on, and see that the Control Utility shows them."
            )
        self._connect_data_ports(commands.ip_address, system)
        if system.is_master and self._is_streaming():
            # Rows have no marks, so only a stream that is begun anew is sure to be in step.
            commands.send("STOP")
            commands.next_reply(ANSWER_S)
            self._close_data_ports()
            self._connect_data_ports(commands.ip_address, system)
        if system.is_master:
            commands.send("START")  # Not every server answers it, so the data is the proof.
            self._has_started = True
        pair = self._choose_data_ports(commands, system)
        columns = map_columns(system, pair.ports, pair.live_columns)
        rows_per_frame = self._rows_per_frame(pair, system)
        info = self._describe(system, pair, columns, rows_per_frame)
        self._prepare_stamping(system, pair, columns, rows_per_frame)
        commands.replies()  # Drops the answer to START, if there was one.
        return info

    def _connect_command_port(self) -> CommandConnection:
        try:
            self._commands = CommandConnection(self._host, self._port)
        except (OSError, UnicodeError) as error:
            raise EmgStudioError(
                f"Cannot reach the Trigno Control Utility at {self._host}:{self._port}: {reason(error)}. "
                "Start it on that computer, and let it through the firewall."
            ) from error
        banner = self._commands.next_reply(ANSWER_S) or ""
        if "Trigno" not in banner:
            raise EmgStudioError(
                f"{self._commands.name} does not answer as a Trigno Control Utility does. "
                f"Give its command port, which is usually {protocol.COMMAND_PORT}."
            )
        return self._commands

    def _connect_data_ports(self, ip_address: str, system: TrignoSystem) -> None:
        def connected(offset: int, width: int) -> DataConnection | None:
            with suppress(OSError):
                return DataConnection(ip_address, self._port + offset, width, is_big_endian=system.is_big_endian)
            return None

        for ports in (protocol.CURRENT_PORTS, protocol.LEGACY_PORTS):
            if emg := connected(ports.emg_offset, protocol.SLOTS):
                pair = DataPortPair(ports, emg, None)
                self._pairs.append(pair)  # At once, so that it is closed if connecting is cancelled.
                pair.aux = connected(ports.aux_offset, protocol.SLOTS * ports.aux_places)
        if not self._pairs:
            raise EmgStudioError(
                f"The Trigno Control Utility answers, but its data ports {self._port + 1} to {self._port + 4} cannot "
                "be reached. Let them through the firewall, and keep them in their usual order."
            )

    def _close_data_ports(self) -> None:
        for pair in self._pairs:
            pair.close()
        self._pairs = []

    def _is_streaming(self) -> bool:
        deadline_s = now_s() + _STREAMING_S
        while now_s() < deadline_s:
            self._collect(deadline_s)
        return any(pair.emg_arrivals for pair in self._pairs)

    def _choose_data_ports(self, commands: CommandConnection, system: TrignoSystem) -> DataPortPair:
        """Keeps the pair of ports that has a signal. Older servers send only zeros on the current ones."""
        deadline_s = now_s() + FIRST_SIGNAL_S
        while now_s() < deadline_s:
            self._collect(deadline_s)
            if any(pair.live_columns for pair in self._pairs):
                deadline_s = min(deadline_s, now_s() + _COMPARE_PORTS_S)
        chosen = max(self._pairs, key=lambda pair: len(pair.live_columns))
        if not chosen.live_columns:
            has_rows = any(pair.emg_arrivals for pair in self._pairs)
            raise EmgStudioError(explain_silence(system, commands.replies(), has_rows=has_rows))
        for pair in self._pairs:
            if pair is not chosen:
                pair.close()
        self._pairs = [chosen]
        return chosen

    def _collect(self, deadline_s: float) -> None:
        connections = []
        for pair in self._pairs:
            connections += pair.connections
        wait_for_data(connections, deadline_s - now_s())
        for pair in self._pairs:
            pair.collect()

    def _rows_per_frame(self, pair: DataPortPair, system: TrignoSystem) -> int:
        """The EMG rows in a frame: by the user's rate, or else the server's settings, or else measured once."""
        if self._given_rate_hz:
            return max(1, round(self._given_rate_hz * system.frame_s))
        if stated := system.emg_rows_per_frame(pair.ports):
            return stated
        if self._info:
            return round(self._info.rate_hz * system.frame_s)
        deadline_s = now_s() + _MEASURE_S
        while now_s() < deadline_s:
            self._collect(deadline_s)
        seen_s = np.concatenate([np.full(len(rows), time_s) for rows, time_s in pair.emg_arrivals])
        return round(measured_rate_hz(seen_s) * system.frame_s)

    def _describe(
        self, system: TrignoSystem, pair: DataPortPair, columns: ColumnMap, rows_per_frame: int
    ) -> SourceInfo:
        if not all(0 <= column < protocol.SLOTS for column in columns.main):
            raise EmgStudioError(
                "The Trigno Control Utility places sensors outside its 16 columns. Pair fewer, or pair them again."
            )
        channels = tuple(columns.main.values())
        rate_hz = self._given_rate_hz or protocol.row_rate_hz(rows_per_frame, system.frame_s)
        check_signal(len(channels), rate_hz, live=True)
        aux_channels = tuple(columns.aux.values()) if pair.aux else ()
        earlier_aux_channels = self._aux.info.channels if self._aux else ()
        if self._info and (channels != self._info.channels or aux_channels != earlier_aux_channels):
            raise WrongDevice("The Trigno system is back with other sensors or modes. Set it as before.")
        if aux_channels and not self._aux:
            aux_rate_hz = protocol.row_rate_hz(system.aux_rows_per_frame, system.frame_s)
            self._aux = SideStream(SourceInfo("Delsys Trigno (inertial)", aux_rate_hz, aux_channels, "float32"))
        self._info = SourceInfo(
            f"Delsys Trigno, {sensors_text(system.active_sensors)}",
            rate_hz,
            channels,
            "float32",
            system_signal_kind(system),
            layout=_usual_layout(len(emg_columns(channels))),
            warnings=connection_warnings(system, columns, pair.live_columns, has_aux_port=pair.aux is not None),
        )
        return self._info

    def _prepare_stamping(
        self, system: TrignoSystem, pair: DataPortPair, columns: ColumnMap, rows_per_frame: int
    ) -> None:
        self._main_columns = list(columns.main)
        self._aux_columns = list(columns.aux)
        self._emg_columns = [column for column, channel in columns.main.items() if channel.role == "emg"]
        # Unused columns stay zero, so a value in one shows that bytes were lost and the rows are out of step.
        self._empty_columns = sorted(set(range(protocol.SLOTS)) - columns.claimed - pair.live_columns)
        places = pair.ports.aux_places
        unclaimed_aux = {column for column in range(protocol.SLOTS * places) if column // places not in columns.claimed}
        self._empty_aux_columns = sorted(unclaimed_aux - pair.live_aux_columns)
        # Whole frames are lost, if any are.
        self._stamper = SampleStamper(rows_per_frame / system.frame_s, rows_per_frame)
        self._aux_stamper = SampleStamper(system.aux_rows_per_frame / system.frame_s, system.aux_rows_per_frame)
        # A frame's rows arrive together, and its last slow row was taken this long before its last EMG row.
        self._aux_wait_s = system.frame_s / system.aux_rows_per_frame - system.frame_s / rows_per_frame
        self._loss = None
        self._ready = []
        for arrival in pair.emg_arrivals:
            self._ready += self._stamp(*arrival)
        for arrival in pair.aux_arrivals:
            self._store_aux(*arrival)
        pair.emg_arrivals.clear()
        pair.aux_arrivals.clear()

    def _receive(self, commands: CommandConnection, timeout_s: float, into: list[Chunk]) -> None:
        """Rows go `into` the list first, so that they are kept if a connection then proves to be lost."""
        [pair] = self._pairs
        wait_for_data([commands, *pair.connections], timeout_s)
        into += self._stamp(*pair.emg.read())
        if pair.aux:
            self._store_aux(*pair.aux.read())
        if protocol.STOPPED in commands.replies():
            raise SourceLost("A stop trigger has stopped the Trigno system. Switch it off in the Control Utility.")

    def _stamp(self, rows: np.ndarray, seen_s: float) -> list[Chunk]:
        if self._loss:
            return []
        is_out_of_step = rows[:, self._empty_columns].any(axis=1)
        is_out_of_step |= (np.abs(rows[:, self._emg_columns]) > _MOST_VOLTS).any(axis=1)
        rows = self._while_in_step(rows, is_out_of_step)
        return self._stamper.push(rows[:, self._main_columns], np.full(len(rows), seen_s), 0, seen_s)

    def _store_aux(self, rows: np.ndarray, seen_s: float) -> None:
        if self._aux:
            is_out_of_step = np.count_nonzero(rows[:, self._empty_aux_columns], axis=1) > 0
            rows = self._while_in_step(rows, is_out_of_step)
            arrivals_s = np.full(len(rows), seen_s - self._aux_wait_s)
            self._aux.put(self._aux_stamper.push(rows[:, self._aux_columns], arrivals_s, 0, seen_s))

    def _while_in_step(self, rows: np.ndarray, is_out_of_step: np.ndarray) -> np.ndarray:
        """The rows from before a loss of bytes, which only a new connection can mend."""
        if not is_out_of_step.any():
            return rows
        self._loss = SourceLost("Bytes from the Trigno Control Utility were lost, and its columns are out of step.")
        first_wrong = int(np.argmax(is_out_of_step))
        return rows[: max(0, first_wrong - 1)]  # The loss may lie within the row before.


def _usual_layout(electrode_count: int) -> electrode_layout.ElectrodeLayout | None:
    """NinaPro's layout for this many electrodes if it has one, and otherwise single electrodes."""
    if not electrode_count:
        return None
    return _LAYOUTS.get(electrode_count) or electrode_layout.single_electrodes(electrode_count)
