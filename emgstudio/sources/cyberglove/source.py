"""A CyberGlove as a source. It is polled for each record, which works alike on the II and the III.

Only the four commands below are ever sent. Other letters calibrate the glove, write its EEPROM or format its card.
"""

from collections import Counter

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Channel
from emgstudio.sources.named_port import NamedPort
from emgstudio.sources.serial_port import SerialPort
from emgstudio.sources.source import Chunk, Source, SourceInfo, SourceLost, SourceSpec

STOP = b"\x03"
ASK_SENSOR_COUNT = b"?S"
ASK_HAND = b"?R"
ASK_RECORD = b"G"
END = b"\x00"  # No sensor's value is ever 0.

BAUD = 115_200
RATE_HZ = 50.0  # An FTDI adapter at its default latency of 16 ms still keeps up.
MAX_RATE_HZ = 100.0
SENSORS = (
    *("Thumb rotation", "Thumb MCP", "Thumb IP", "Thumb abduction"),
    *("Index MCP", "Index PIP", "Index DIP"),
    *("Middle MCP", "Middle PIP", "Middle DIP", "Index-middle abduction"),
    *("Ring MCP", "Ring PIP", "Ring DIP", "Middle-ring abduction"),
    *("Little MCP", "Little PIP", "Little DIP", "Ring-little abduction"),
    *("Palm arch", "Wrist flexion", "Wrist deviation"),
)
SENSORS_BY_COUNT = {22: SENSORS, 18: tuple(name for name in SENSORS if not name.endswith("DIP"))}

_SIDES = {0: "left ", 1: "right "}  # By the answer to ASK_HAND.
_ANSWER_S = 2.0
_RECORD_S = 0.25
_TRIAL_RECORDS = 5


class CyberGloveSource(Source):
    """A record is stamped with the time at which it was asked for, so the glove has no clock that could drift."""

    def __init__(self, spec: SourceSpec) -> None:
        self._named_port = NamedPort(spec)
        self._baud = spec.baud or BAUD
        self._rate_hz = spec.rate_hz or RATE_HZ
        if self._rate_hz > MAX_RATE_HZ:
            raise EmgStudioError(f"A CyberGlove gives at most {MAX_RATE_HZ:g} records a second.", options=["rate_hz"])
        self._port: SerialPort | None = None

    def open(self) -> SourceInfo:
        self.close()
        self._port = SerialPort(self._named_port.find(), self._baud)
        try:
            return self._identify(self._port)
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._port is None:
            raise SourceLost("The CyberGlove is not connected.")
        deadline_s = now_s() + timeout_s
        while True:
            self._ask_if_due(self._port)
            until_s = deadline_s if self._is_waiting else min(deadline_s, self._due_s)
            data, _ = self._port.read(until_s - now_s())
            chunks = self._decode(data)
            if chunks or now_s() >= deadline_s:
                return chunks

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        return self._named_port.pinned(spec)

    def _identify(self, port: SerialPort) -> SourceInfo:
        port.ask(STOP, STOP + END, _RECORD_S)  # Another program may have left it streaming.
        count = port.ask(ASK_SENSOR_COUNT, rb"\?S[\x12\x16]\x00", _ANSWER_S)
        if count is None:
            raise EmgStudioError(
                f"No CyberGlove answers on {port.name} at {port.baud} baud. "
                "Check that it is switched on, and that this is its port.",
                options=["baud"],
            )
        hand = port.ask(ASK_HAND, rb"\?R[\x00\x01]\x00", _ANSWER_S)
        self._sensor_count = count[2]
        self._record_bytes = self._usual_record_bytes(port)
        self._unfinished = b""
        self._is_waiting = False
        self._asked_s = now_s()
        self._due_s = self._asked_s
        self._lost = 0
        side = _SIDES[hand[2]] if hand else ""
        channels = tuple(Channel(name, "counts", "aux", "glove") for name in SENSORS_BY_COUNT[self._sensor_count])
        return SourceInfo(f"CyberGlove ({side}hand, {self._sensor_count} sensors)", self._rate_hz, channels, "int16")

    def _usual_record_bytes(self, port: SerialPort) -> int:
        """The commonest length of a few records. Another program may have made the glove add a status or a time."""
        records = [port.ask(ASK_RECORD, rb"G[^\x00]*\x00", _RECORD_S) for _ in range(_TRIAL_RECORDS)]
        lengths = Counter(len(record) - len(END) for record in records if record)
        whole = [length for length, _ in lengths.most_common() if length >= len(ASK_RECORD) + self._sensor_count]
        if not whole:
            raise EmgStudioError(f"The CyberGlove on {port.name} sends no whole records. Switch it off and on again.")
        return whole[0]

    def _ask_if_due(self, port: SerialPort) -> None:
        time_s = now_s()
        if self._is_waiting and time_s - self._asked_s > _RECORD_S and not port.has_unread_bytes():
            self._lost += 1
            self._unfinished = b""
            self._is_waiting = False
        if not self._is_waiting and time_s >= self._due_s:
            port.write(ASK_RECORD)
            self._is_waiting = True
            self._asked_s = time_s
            self._due_s = max(self._due_s + 1 / self._rate_hz, time_s)

    def _decode(self, data: bytes) -> list[Chunk]:
        *records, self._unfinished = (self._unfinished + data).split(END)
        chunks = []
        for record in records:
            if not record:
                continue
            self._is_waiting = False
            if len(record) != self._record_bytes or not record.startswith(ASK_RECORD):
                self._lost += 1
                continue
            values = np.frombuffer(record, np.uint8, self._sensor_count, offset=len(ASK_RECORD))
            chunks.append(Chunk(values[None].astype(np.int16), np.array([self._asked_s]), self._lost))
            self._lost = 0
        return chunks
