"""BGAPI, the dongle's serial protocol: a type, a length, a class, an id and a payload, with no checksum."""

from enum import Enum
from typing import NamedTuple

HEADER_BYTES = 4
_COMMAND = 0x00
_EVENT = 0x80
_LAST_CLASS = 9
_VALUE_HEAD_BYTES = 5  # The connection, the handle, the kind of value and its length.


class PacketKind(Enum):
    """By type, class and id. A command and its response are of one kind."""

    DISCONNECT = (_COMMAND, 3, 0)
    READ = (_COMMAND, 4, 4)
    WRITE = (_COMMAND, 4, 5)
    SCAN = (_COMMAND, 6, 2)
    CONNECT = (_COMMAND, 6, 3)
    END_PROCEDURE = (_COMMAND, 6, 4)
    CONNECTED = (_EVENT, 3, 0)
    DISCONNECTED = (_EVENT, 3, 4)
    COMPLETED = (_EVENT, 4, 1)
    VALUE = (_EVENT, 4, 5)
    ADVERTISEMENT = (_EVENT, 6, 0)


PACKET_KINDS = {kind.value: kind for kind in PacketKind}
_PAYLOAD_BYTES = {  # Of what the dongle sends.
    PacketKind.DISCONNECT: [3],
    PacketKind.READ: [3],
    PacketKind.WRITE: [3],
    PacketKind.SCAN: [2],
    PacketKind.CONNECT: [3],
    PacketKind.END_PROCEDURE: [2],
    PacketKind.CONNECTED: [16],
    PacketKind.DISCONNECTED: [3],
    PacketKind.COMPLETED: [5],
    PacketKind.VALUE: list(range(_VALUE_HEAD_BYTES, _VALUE_HEAD_BYTES + 23)),
    PacketKind.ADVERTISEMENT: list(range(11, 11 + 32)),
}


class BgapiPacket(NamedTuple):
    kind: PacketKind
    payload: bytes
    seen_s: float  # When its last byte had arrived.

    @property
    def handle(self) -> int:
        """The attribute that a VALUE packet is about."""
        return int.from_bytes(self.payload[1:3], "little")

    @property
    def value(self) -> bytes:
        return self.payload[_VALUE_HEAD_BYTES:]


def encode_packet(kind: PacketKind, payload: bytes = b"") -> bytes:
    packet_type, class_id, message_id = kind.value
    return bytes([packet_type, len(payload), class_id, message_id]) + payload


class PacketReader:
    """Finds packets by their headers, and skips whatever lies between them.

    A packet that lost bytes ends in those of the next. So a VALUE, which carries the signal, counts only once a
    header follows it, or once the line has been quiet for `QUIET_S`.
    """

    QUIET_S = 0.05

    def __init__(self) -> None:
        self._buffer = b""
        self._whole_s: float | None = None  # Since when the first packet in the buffer has been complete.

    def feed(self, data: bytes, seen_s: float) -> list[BgapiPacket]:
        """Call it without data too, so that a quiet line is noticed."""
        buffer = self._buffer + data
        start = 0
        packets = []
        while start + HEADER_BYTES <= len(buffer):
            kind = _kind_at(buffer, start)
            if kind is None:
                start += 1
                continue
            stop = start + HEADER_BYTES + buffer[start + 1]
            if stop > len(buffer):
                break
            whole_s = seen_s if self._whole_s is None else self._whole_s
            is_line_quiet = stop == len(buffer) and seen_s - whole_s > self.QUIET_S
            is_confirmed = kind is not PacketKind.VALUE or is_line_quiet
            if not is_confirmed and stop + HEADER_BYTES > len(buffer):
                self._whole_s = whole_s
                break
            self._whole_s = None
            packet = BgapiPacket(kind, buffer[start + HEADER_BYTES : stop], whole_s)
            if _has_its_length(packet) and (is_confirmed or _could_be_header(buffer, stop)):
                packets.append(packet)
                start = stop
            else:
                start += 1
        self._buffer = buffer[start:]
        return packets


def _kind_at(buffer: bytes, start: int) -> PacketKind | None:
    packet_type, length, class_id, message_id = buffer[start : start + HEADER_BYTES]
    kind = PACKET_KINDS.get((packet_type, class_id, message_id))
    return kind if kind and length in _PAYLOAD_BYTES[kind] else None


def _could_be_header(buffer: bytes, start: int) -> bool:
    """Whether a packet may begin here, even an event for which we have no use."""
    is_event = buffer[start] == _EVENT and buffer[start + 2] <= _LAST_CLASS
    return is_event or _kind_at(buffer, start) is not None


def _has_its_length(packet: BgapiPacket) -> bool:
    """A VALUE states its value's length once more, which is the only check there is."""
    return packet.kind is not PacketKind.VALUE or packet.payload[_VALUE_HEAD_BYTES - 1] == len(packet.value)
