"""BGAPI, the dongle's serial protocol: a type, a length, a class, an id and a payload, with no checksum."""

from enum import Enum
from typing import NamedTuple

HEADER_BYTES = 4
_COMMAND = 0x00
_EVENT = 0x80
_LAST_CLASS = 9
_VALUE_HEAD_BYTES = 5  # The connection, the handle, the kind of value and its length.


class Message(Enum):
    """By type, class and id. A command and its response are the same message."""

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


MESSAGES = {message.value: message for message in Message}
_PAYLOAD_BYTES = {  # Of what the dongle sends.
    Message.DISCONNECT: [3],
    Message.READ: [3],
    Message.WRITE: [3],
    Message.SCAN: [2],
    Message.CONNECT: [3],
    Message.END_PROCEDURE: [2],
    Message.CONNECTED: [16],
    Message.DISCONNECTED: [3],
    Message.COMPLETED: [5],
    Message.VALUE: list(range(_VALUE_HEAD_BYTES, _VALUE_HEAD_BYTES + 23)),
    Message.ADVERTISEMENT: list(range(11, 11 + 32)),
}


class Packet(NamedTuple):
    message: Message
    payload: bytes
    seen_s: float  # When its last byte had arrived.

    @property
    def handle(self) -> int:
        """Of a VALUE."""
        return int.from_bytes(self.payload[1:3], "little")

    @property
    def value(self) -> bytes:
        return self.payload[_VALUE_HEAD_BYTES:]


def encode(message: Message, payload: bytes = b"") -> bytes:
    packet_type, class_id, message_id = message.value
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

    def feed(self, data: bytes, seen_s: float) -> list[Packet]:
        """Call it without data too, so that a quiet line is noticed."""
        buffer = self._buffer + data
        start = 0
        packets = []
        while start + HEADER_BYTES <= len(buffer):
            message = _message_at(buffer, start)
            if message is None:
                start += 1
                continue
            stop = start + HEADER_BYTES + buffer[start + 1]
            if stop > len(buffer):
                break
            whole_s = seen_s if self._whole_s is None else self._whole_s
            is_confirmed = message is not Message.VALUE or (stop == len(buffer) and seen_s - whole_s > self.QUIET_S)
            if not is_confirmed and stop + HEADER_BYTES > len(buffer):
                self._whole_s = whole_s
                break
            self._whole_s = None
            packet = Packet(message, buffer[start + HEADER_BYTES : stop], whole_s)
            if _has_its_length(packet) and (is_confirmed or _could_be_header(buffer, stop)):
                packets.append(packet)
                start = stop
            else:
                start += 1
        self._buffer = buffer[start:]
        return packets


def _message_at(buffer: bytes, start: int) -> Message | None:
    packet_type, length, class_id, message_id = buffer[start : start + HEADER_BYTES]
    message = MESSAGES.get((packet_type, class_id, message_id))
    return message if message and length in _PAYLOAD_BYTES[message] else None


def _could_be_header(buffer: bytes, start: int) -> bool:
    """Also that of an event for which we have no use."""
    is_event = buffer[start] == _EVENT and buffer[start + 2] <= _LAST_CLASS
    return is_event or _message_at(buffer, start) is not None


def _has_its_length(packet: Packet) -> bool:
    return packet.message is not Message.VALUE or packet.payload[_VALUE_HEAD_BYTES - 1] == len(packet.value)
