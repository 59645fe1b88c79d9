"""The Control Utility's side of the protocol, without any I/O."""

import re
from dataclasses import dataclass, replace

import numpy as np

from emgstudio.core.matching import volts_per_unit
from emgstudio.core.recording import Recording, numbered_channels
from emgstudio.sources.emulators import auxiliary_values, resampled_signal, with_auxiliary
from emgstudio.sources.trigno import protocol

BANNER = "Delsys Trigno System Digital Protocol Version 3.6.0 "
_RANGE_VOLTS = 0.011
_AXES = 3


@dataclass(frozen=True)
class EmulatedSensor:
    slot: int
    type: str = "O"  # Avanti.
    mode: int = 2
    emg_count: int = 1
    native_rate_hz: float = protocol.row_rate_hz(26)
    is_active: bool = True


@dataclass(frozen=True)
class ServerSettings:
    """The defaults are the Control Utility's. The others are what real servers are reported to do."""

    sensors: tuple[EmulatedSensor, ...] = ()  # If empty, one for each channel of the recording.
    first_start_index: int = 1
    is_compatible: bool = True
    upsamples: bool = True
    most_emg_rows: int = 26
    is_big_endian: bool = False
    awaits_trigger: bool = False
    answers_start: bool = True
    is_legacy: bool = False  # It knows few queries, and has its signal on the legacy ports alone.


class TrignoEmulator:
    """`signal` has the EMG in volts, and then each sensor's acceleration in g."""

    def __init__(self, recording: Recording, settings: ServerSettings) -> None:
        usual_count = min(len(recording.emg_columns), protocol.SLOTS)
        sensors = settings.sensors or tuple(EmulatedSensor(slot) for slot in range(1, usual_count + 1))
        self.settings = settings
        self.streaming = False
        self._sensors = {sensor.slot: sensor for sensor in sensors}
        self._first_columns = _first_columns(sensors)
        active = [sensor for sensor in sensors if sensor.is_active]
        self._emg_columns: list[int] = []
        for sensor in active:
            first = self._first_columns[sensor.slot]
            self._emg_columns += range(first, first + sensor.emg_count)
        self._acc_columns = [self._first_columns[sensor.slot] for sensor in active]
        ports = protocol.LEGACY_PORTS if settings.is_legacy else protocol.CURRENT_PORTS
        self._rows_per_frame = settings.most_emg_rows
        if settings.is_compatible:
            self._rows_per_frame = ports.compatible_rows_per_frame(upsampling=settings.upsamples)
        emg = _in_volts(recording, len(self._emg_columns), protocol.row_rate_hz(self._rows_per_frame))
        self.signal = with_auxiliary(emg, auxiliary_values(recording, "acc"), _AXES * len(active))
        self._unsent_rows = self.signal.samples[:0]

    def answer(self, command: str, *, is_master: bool) -> str | None:
        if command in ("START", "STOP", "QUIT"):
            return self._start_or_stop(command, is_master=is_master)
        if match := re.fullmatch(r"SENSOR (\d{1,2}) (.+)\?", command):
            return self._about_sensor(int(match[1]), match[2])
        settings = self.settings
        replies = {
            "MASTER?": _yes_or_no(is_master),
            "ENDIANNESS?": "BIG" if settings.is_big_endian else "LITTLE",
            "TRIGGER?": "START ON STOP OFF" if settings.awaits_trigger else "START OFF STOP OFF",
        }
        if not settings.is_legacy:
            replies |= {
                "BACKWARDS COMPATIBILITY?": _yes_or_no(settings.is_compatible),
                "UPSAMPLING?": "UPSAMPLING ON" if settings.upsamples else "UPSAMPLING OFF",
                "FRAME INTERVAL?": str(protocol.FRAME_S),
                "MAX SAMPLES EMG?": str(settings.most_emg_rows),
                "MAX SAMPLES AUX?": str(protocol.AUX_ROWS_PER_FRAME),
            }
        return replies.get(command, protocol.INVALID_COMMAND)

    def encode(self, samples: np.ndarray, *, is_last: bool = False) -> dict[int, bytes]:
        """The whole frames that these rows of `signal` complete, by each port's distance from the command port."""
        rows = np.vstack([self._unsent_rows, samples])
        count = len(rows) if is_last else len(rows) - len(rows) % self._rows_per_frame
        self._unsent_rows = rows[count:]
        emg = np.zeros((count, protocol.SLOTS))
        emg[:, self._emg_columns] = rows[:count, : len(self._emg_columns)]
        slow_rows = np.arange(0, count, self._rows_per_frame / protocol.AUX_ROWS_PER_FRAME).astype(int)
        aux = np.zeros((len(slow_rows), protocol.SLOTS, protocol.CURRENT_PORTS.aux_places))
        acceleration = rows[slow_rows, len(self._emg_columns) :]
        aux[:, self._acc_columns, :_AXES] = acceleration.reshape(len(slow_rows), len(self._acc_columns), _AXES)
        dtype = ">f4" if self.settings.is_big_endian else "<f4"
        encoded = {}
        for ports in (protocol.CURRENT_PORTS, protocol.LEGACY_PORTS):
            is_silent = self.settings.is_legacy and ports == protocol.CURRENT_PORTS
            by_offset = {ports.emg_offset: emg, ports.aux_offset: aux[..., : ports.aux_places]}
            for offset, values in by_offset.items():
                sent = np.zeros_like(values) if is_silent else values
                encoded[offset] = sent.astype(dtype).tobytes()
        return encoded

    def _start_or_stop(self, command: str, *, is_master: bool) -> str | None:
        if command == "QUIT":
            self.streaming = False
            return "BYE"
        if not is_master or (command == "START" and self.streaming):
            return protocol.CANNOT_COMPLETE
        self._unsent_rows = self._unsent_rows[:0]
        self.streaming = command == "START" and not self.settings.awaits_trigger
        if command == "START" and not self.settings.answers_start:
            return None
        return "OK"

    def _about_sensor(self, slot: int, query: str) -> str:
        sensor = self._sensors.get(slot)
        if query == "PAIRED" and 1 <= slot <= protocol.SLOTS:
            return _yes_or_no(sensor is not None)
        if sensor is None:
            return protocol.CANNOT_COMPLETE
        if self.settings.is_legacy:
            return {"TYPE": "A", "MODE": "MODE 1 (1.5g)"}.get(query, protocol.INVALID_COMMAND)
        replies = {
            "ACTIVE": _yes_or_no(sensor.is_active),
            "TYPE": sensor.type,
            "MODE": sensor.mode,
            "STARTINDEX": self._first_columns[slot] + self.settings.first_start_index,
            "CHANNELCOUNT": sensor.emg_count + _AXES,
            "EMGCHANNELCOUNT": sensor.emg_count,
            "AUXCHANNELCOUNT": _AXES,
        }
        for number in range(1, sensor.emg_count + _AXES + 1):
            is_emg = number <= sensor.emg_count
            aux_rate_hz = protocol.row_rate_hz(protocol.AUX_ROWS_PER_FRAME)
            replies[f"CHANNEL {number} UNITS"] = "Volts" if is_emg else "g"
            replies[f"CHANNEL {number} RATE"] = sensor.native_rate_hz if is_emg else aux_rate_hz
        return str(replies.get(query, protocol.INVALID_COMMAND))


def _first_columns(sensors: tuple[EmulatedSensor, ...]) -> dict[int, int]:
    """A sensor with several channels takes adjacent columns, and pushes the next ones along."""
    columns = {}
    free = 0
    for sensor in sensors:
        columns[sensor.slot] = max(free, sensor.slot - 1)
        free = columns[sensor.slot] + sensor.emg_count
    return columns


def _in_volts(recording: Recording, count: int, rate_hz: float) -> Recording:
    """Values without a unit are taken as volts if they fit the sensors' range, and are otherwise made to."""
    channels = [recording.channels[column] for column in recording.emg_columns[:count]]
    factors = [(volts_per_unit(channel.unit) or 1.0) * channel.scale for channel in channels]
    volts = np.zeros((len(recording), count))
    volts[:, : len(channels)] = np.nan_to_num(recording.emg()[:, :count] * np.array(factors), posinf=0, neginf=0)
    peak = np.abs(volts).max(initial=0)
    if peak > _RANGE_VOLTS:
        volts *= _RANGE_VOLTS / 2 / peak
    signal = resampled_signal(recording, volts, rate_hz)
    return replace(signal, samples=signal.samples.astype(np.float32), channels=numbered_channels(count, "V"))


def _yes_or_no(is_so: bool) -> str:
    return "YES" if is_so else "NO"
