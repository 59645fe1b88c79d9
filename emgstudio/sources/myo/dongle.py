"""A BLED112 dongle and its connection to one band."""

import struct
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.cancelling import cancelled_by
from emgstudio.sources.myo import band, bgapi
from emgstudio.sources.myo.band import MyoArmband
from emgstudio.sources.myo.bgapi import BgapiPacket, PacketKind
from emgstudio.sources.serial_port import SerialPort
from emgstudio.sources.source import SourceLost

SCAN_S = 6.0
_SCAN_FOR_OTHERS_S = 2.0
_ANSWER_S = 3.0
_CLOSING_ANSWER_S = 0.3
_POLL_S = 0.02
_BAUD = 115_200  # USB ignores it.
_CONNECTIONS = 3
_GENERAL_DISCOVERY = b"\x01"
# A public address, an interval of 7.5 ms at least and at most, a timeout of 640 ms, and no latency.
_CONNECTION_PARAMETERS = struct.pack("<BHHHH", 0, 6, 6, 64, 0)


class MyoDongle:
    def __init__(self, port_name: str) -> None:
        self._port = SerialPort(port_name, _BAUD)
        self._reader = bgapi.PacketReader()
        self._unread: deque[BgapiPacket] = deque()
        self._connection = b""
        self._address = ""
        self._has_answered = False
        self._answer_s = _ANSWER_S

    def reset(self) -> None:
        """End whatever another program left running. Most of these commands fail, as nothing was."""
        self._command(PacketKind.END_PROCEDURE)
        self._has_answered = True
        for connection in range(_CONNECTIONS):
            self._command(PacketKind.DISCONNECT, bytes([connection]))

    def scan(self, wanted: str = "") -> list[MyoArmband]:
        """The bands that are awake and free. It ends as soon as the one with the address `wanted` is heard."""
        self._command(PacketKind.SCAN, _GENERAL_DISCOVERY)
        bands: dict[str, MyoArmband] = {}
        deadline_s = now_s() + SCAN_S
        while wanted not in bands and now_s() < deadline_s:
            packets, _ = self.receive(_POLL_S)
            for packet in packets:
                if packet.kind is not PacketKind.ADVERTISEMENT:
                    continue
                found = band.advertised_band(packet.payload)
                if found:
                    bands[found.address] = found
            if bands and not wanted:
                deadline_s = min(deadline_s, now_s() + _SCAN_FOR_OTHERS_S)
        self._command(PacketKind.END_PROCEDURE)
        return [bands[address] for address in sorted(bands)]

    def connect(self, address: str) -> None:
        self._address = address
        response = self._command(PacketKind.CONNECT, band.address_bytes(address) + _CONNECTION_PARAMETERS)
        is_accepted = response[:2] == b"\x00\x00"
        if not (is_accepted and self._wait_for(lambda packet: packet.kind is PacketKind.CONNECTED)):
            raise SourceLost(f"The Myo {address} does not accept a connection. Move it about near the dongle.")
        self._connection = response[2:]
        self._unread.clear()  # Samples and a disconnection from before this connection.

    def read(self, handle: int) -> bytes:
        self._command(PacketKind.READ, self._connection + struct.pack("<H", handle))
        return self._from_band(lambda packet: packet.kind is PacketKind.VALUE and packet.handle == handle).value

    def write(self, handle: int, value: bytes) -> None:
        self._command(PacketKind.WRITE, self._connection + struct.pack("<HB", handle, len(value)) + value)
        result = self._from_band(lambda packet: packet.kind is PacketKind.COMPLETED).payload[1:3]
        if any(result):
            raise SourceLost(
                f"The Myo {self._address} refused a command (error {result[::-1].hex()}). "
                "Plug it into USB for a moment, which resets it."
            )

    def receive(self, timeout_s: float) -> tuple[list[BgapiPacket], float]:
        """The packets that no command waited for, and a time by which no others had arrived."""
        data, seen_s = self._port.read(0 if self._unread else timeout_s)
        packets = [*self._unread, *self._reader.feed(data, seen_s)]
        self._unread.clear()
        return packets, seen_s

    def is_disconnection(self, packet: BgapiPacket) -> bool:
        return packet.kind is PacketKind.DISCONNECTED and packet.payload[:1] == self._connection

    def band_lost(self) -> SourceLost:
        self._connection = b""
        return SourceLost(f"The Myo {self._address} has dropped out. Bring it near its dongle, and check its battery.")

    def close(self) -> None:
        """Let the band sleep again, or it would run its battery down. Then disconnect."""
        self._answer_s = _CLOSING_ANSWER_S
        with cancelled_by(None):
            with suppress(EmgStudioError):
                if self._connection:
                    self.write(band.COMMAND, band.ALLOW_SLEEP)
                    self.write(band.COMMAND, band.STREAM_NOTHING)
            with suppress(EmgStudioError):
                if self._connection:
                    self._command(PacketKind.DISCONNECT, self._connection)
                elif self._has_answered:
                    self._command(PacketKind.END_PROCEDURE)
        self._port.close()

    def _command(self, kind: PacketKind, payload: bytes = b"") -> bytes:
        self._port.write(bgapi.encode_packet(kind, payload))
        response = self._wait_for(lambda packet: packet.kind is kind)
        if response is None:
            raise SourceLost(
                f"No Myo dongle answers on {self._port.name}. Check that this is its port, close Myo Connect, "
                "and plug the dongle in again."
            )
        return response.payload

    def _from_band(self, is_wanted: Callable[[BgapiPacket], bool]) -> BgapiPacket:
        packet = self._wait_for(lambda packet: is_wanted(packet) or self.is_disconnection(packet))
        if packet is None or self.is_disconnection(packet):
            raise self.band_lost()
        return packet

    def _wait_for(self, is_wanted: Callable[[BgapiPacket], bool]) -> BgapiPacket | None:
        """The first wanted packet, or None if none comes in time. Other packets are kept for `receive`."""
        deadline_s = now_s() + self._answer_s
        seen_s = now_s()
        while True:
            for packet in self._unread:
                if is_wanted(packet):
                    self._unread.remove(packet)
                    return packet
            if seen_s > deadline_s:
                return None
            data, seen_s = self._port.read(_POLL_S)
            self._unread += self._reader.feed(data, seen_s)


def find_bands(port_name: str) -> list[MyoArmband]:
    with closing(MyoDongle(port_name)) as dongle:
        dongle.reset()
        return dongle.scan()


def vibrate_band(port_name: str, address: str) -> None:
    """Make a band vibrate, so that the operator can tell which one has this address."""
    with closing(MyoDongle(port_name)) as dongle:
        dongle.reset()
        dongle.connect(band.address_text(band.address_bytes(address)))
        dongle.write(band.COMMAND, band.VIBRATE)
