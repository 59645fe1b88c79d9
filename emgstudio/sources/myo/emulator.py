"""A dongle with a band in range, as seen from its serial port."""

import struct
from collections.abc import Sequence

import numpy as np

from emgstudio.core.recording import Recording
from emgstudio.sources.emulators import SerialEmulator, auxiliary_values, digitised, with_auxiliary
from emgstudio.sources.myo import band, bgapi
from emgstudio.sources.myo.bgapi import PacketKind

ADDRESSES = ("02:00:00:00:A0:01", "02:00:00:00:B0:02")  # From the range that no maker is given.

_SUCCESS = b"\x00\x00"
_WRONG_STATE = struct.pack("<H", 0x0181)
_NOT_CONNECTED = struct.pack("<H", 0x0186)
_LINK_TIMED_OUT = struct.pack("<H", 0x0208)
_ENDED_BY_US = struct.pack("<H", 0x0216)
_CONNECTION = b"\x00"
_READ = 0
_NOTIFICATION = 1
_EMG_ON_MODES = (2, 3)  # Filtered and raw.
_INERTIAL_ON_MODES = (1, 3)  # Data alone, and with motion events.
_ROWS_PER_INERTIAL = round(band.RATE_HZ / band.INERTIAL_RATE_HZ)


class MyoEmulator(SerialEmulator):
    """Band 0 has the recording's first 8 channels, and band 1 the next. `signal` has 3 of acceleration too, in g.

    The bands at the addresses `also_in_range` only advertise.
    """

    def __init__(self, recording: Recording, number: int = 0, also_in_range: Sequence[str] = ()) -> None:
        values = recording.emg()[:, band.CHANNEL_COUNT * number :]
        emg = digitised(recording, values, band.CHANNEL_COUNT, band.RATE_HZ, -128, 127)
        self.signal = with_auxiliary(emg, auxiliary_values(recording, "acc")[:, 3 * number :], 3)
        self.address = ADDRESSES[number]
        self.is_in_range = True
        self.may_sleep = True
        self.values = {band.NAME: b"Myo", band.BATTERY: bytes([80]), band.FIRMWARE: struct.pack("<4H", 1, 5, 1970, 2)}
        self.streaming = False
        self._also_in_range = also_in_range
        self._is_connected = False
        self._is_busy = False  # Scanning, or trying to connect.
        self._sends_inertial = False
        self._subscribed: set[int] = set()
        self._unfinished_command = b""
        self._unsent_rows = b""
        self._row_number = 0

    def answer(self, received: bytes) -> bytes:
        commands = self._unfinished_command + received
        answers = []
        while len(commands) >= bgapi.HEADER_BYTES:
            packet_type, length, class_id, message_id = commands[: bgapi.HEADER_BYTES]
            size = bgapi.HEADER_BYTES + length
            if len(commands) < size:
                break
            kind = bgapi.PACKET_KINDS.get((packet_type, class_id, message_id))
            answers.append(self._run_command(kind, commands[bgapi.HEADER_BYTES : size]))
            commands = commands[size:]
        self._unfinished_command = commands
        return b"".join(answers)

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        if lost_before:
            self._row_number += lost_before
            self._unsent_rows = b""
        packets = []
        for row in samples:
            if self._sends_inertial and self._row_number % _ROWS_PER_INERTIAL == 0:
                packets.append(self._notification(band.INERTIAL, _inertial_value(row[band.CHANNEL_COUNT :])))
            self._unsent_rows += row[: band.CHANNEL_COUNT].astype(np.int8).tobytes()
            turn, place = divmod(self._row_number, band.ROWS_PER_VALUE)
            if place == band.ROWS_PER_VALUE - 1:
                if len(self._unsent_rows) == band.ROWS_PER_VALUE * band.CHANNEL_COUNT:
                    packets.append(self._notification(band.EMG[turn % len(band.EMG)], self._unsent_rows))
                self._unsent_rows = b""
            self._row_number += 1
        return b"".join(packets)

    def leave_range(self) -> bytes:
        """What the dongle then says. The band is back once `is_in_range` is set again."""
        self.is_in_range = False
        return self._disconnect(_LINK_TIMED_OUT)

    def _run_command(self, kind: PacketKind | None, payload: bytes) -> bytes:
        match kind:
            case PacketKind.END_PROCEDURE:
                result = _SUCCESS if self._is_busy else _WRONG_STATE
                self._is_busy = False
                return bgapi.encode_packet(kind, result)
            case PacketKind.SCAN:
                self._is_busy = True
                addresses = [self.address] if self.is_in_range and not self._is_connected else []
                advertisements = [_advertisement(address) for address in (*addresses, *self._also_in_range)]
                return bgapi.encode_packet(kind, _SUCCESS) + b"".join(advertisements)
            case PacketKind.CONNECT:
                return self._connect(payload[:6])
            case PacketKind.DISCONNECT | PacketKind.READ | PacketKind.WRITE:
                if not self._is_connected or payload[:1] != _CONNECTION:
                    return bgapi.encode_packet(kind, payload[:1] + _NOT_CONNECTED)
                return bgapi.encode_packet(kind, _CONNECTION + _SUCCESS) + self._pass_to_band(kind, payload)
        return b""

    def _connect(self, address: bytes) -> bytes:
        if self._is_busy:
            return bgapi.encode_packet(PacketKind.CONNECT, _WRONG_STATE + _CONNECTION)
        response = bgapi.encode_packet(PacketKind.CONNECT, _SUCCESS + _CONNECTION)
        if not self.is_in_range or band.address_text(address) != self.address:
            self._is_busy = True
            return response
        self._is_connected = True
        status = _CONNECTION + b"\x05" + address + struct.pack("<BHHHB", 0, 6, 64, 0, 0xFF)
        return response + bgapi.encode_packet(PacketKind.CONNECTED, status)

    def _disconnect(self, reason: bytes) -> bytes:
        self._is_connected = False
        self.streaming = False
        self._subscribed.clear()
        self._unsent_rows = b""
        return bgapi.encode_packet(PacketKind.DISCONNECTED, _CONNECTION + reason)

    def _pass_to_band(self, kind: PacketKind, payload: bytes) -> bytes:
        if kind is PacketKind.DISCONNECT:
            return self._disconnect(_ENDED_BY_US)
        handle = int.from_bytes(payload[1:3], "little")
        if kind is PacketKind.READ:
            return _value(handle, _READ, self.values.get(handle, b""))
        value = payload[4:]
        if handle != band.COMMAND:
            value_handle = handle - 1  # A value is subscribed to by writing to the handle after it.
            if any(value):
                self._subscribed.add(value_handle)
            else:
                self._subscribed.discard(value_handle)
        elif value.startswith(band.SET_MODES) and len(value) >= 4:
            self.streaming = value[2] in _EMG_ON_MODES
            self._sends_inertial = value[3] in _INERTIAL_ON_MODES
        elif value in (band.ALLOW_SLEEP, band.NEVER_SLEEP):
            self.may_sleep = value == band.ALLOW_SLEEP
        return bgapi.encode_packet(PacketKind.COMPLETED, _CONNECTION + _SUCCESS + payload[1:3])

    def _notification(self, handle: int, value: bytes) -> bytes:
        return _value(handle, _NOTIFICATION, value) if handle in self._subscribed else b""


def _value(handle: int, kind: int, value: bytes) -> bytes:
    return bgapi.encode_packet(PacketKind.VALUE, _CONNECTION + struct.pack("<HBB", handle, kind, len(value)) + value)


def _inertial_value(acceleration_g: np.ndarray) -> bytes:
    """What a band sends that has this acceleration and does not turn."""
    quaternion = [1, 0, 0, 0]
    rotation = [0, 0, 0]
    counts = np.concatenate([quaternion, acceleration_g, rotation]) * band.INERTIAL_COUNTS_PER_UNIT
    return counts.round().clip(-(2**15), 2**15 - 1).astype("<i2").tobytes()


def _advertisement(address: str) -> bytes:
    name = b"\x09\x08Myo\x00\x00\x00\x00\x00"
    flags = b"\x02\x01\x06"
    services = b"\x11\x06" + band.SERVICE_UUID
    fields = name + flags + services
    head = struct.pack("<bB", -56, 0) + band.address_bytes(address) + bytes([0, 0xFF, len(fields)])
    return bgapi.encode_packet(PacketKind.ADVERTISEMENT, head + fields)
