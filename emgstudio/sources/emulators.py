"""The device's side of each serial protocol, without any I/O."""

import re
from abc import ABC, abstractmethod
from dataclasses import replace
from fractions import Fraction

import numpy as np

from emgstudio.core.matching import unit_factor
from emgstudio.core.recording import Channel, Gap, Recording, numbered_channels
from emgstudio.formats.exporting.channels import exported_channels
from emgstudio.sources.cyton_wiring import CHANNEL_LETTERS
from emgstudio.sources.decoders import chords, cyton, spikershield
from emgstudio.sources.decoders.counted_frames import COUNTER_RANGE


class SerialEmulator(ABC):
    """A serial device that plays a recording. `signal` is the EMG as this kind of device would deliver it."""

    signal: Recording
    streaming = True

    def greeting(self) -> bytes:
        """What the device says when its port is opened."""
        return b""

    def answer(self, received: bytes) -> bytes:
        """Obey the commands in `received`, and return the replies."""
        return b""

    @abstractmethod
    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        """Rows of `signal` as they go down the wire."""


class TextEmulator(SerialEmulator):
    def __init__(self, recording: Recording) -> None:
        channels = tuple(recording.channels[column] for column in recording.emg_columns)
        self.signal = replace(recording, samples=recording.emg(), channels=channels)

    def greeting(self) -> bytes:
        names = [re.sub(r"[\s,;:=]+", " ", channel.name) for channel in self.signal.channels]
        return (",".join(names) + "\r\n").encode()

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        lines = [",".join(map(repr, row)) + "\r\n" for row in samples.tolist()]
        return "".join(lines).encode()


class CytonEmulator(SerialEmulator):
    """It has a Daisy if the recording has more than 8 channels."""

    def __init__(self, recording: Recording) -> None:
        self._boards = 2 if len(recording.emg_columns) > cyton.BOARD_CHANNELS else 1
        values = counts_of(recording, cyton.UV_PER_COUNT)
        count = cyton.BOARD_CHANNELS * self._boards
        rate_hz = cyton.PACKET_RATE_HZ / self._boards
        self.signal = digitised(recording, values, count, rate_hz, -cyton.FULL_SCALE - 1, cyton.FULL_SCALE)
        self.streaming = False
        self.on_srb2 = [True] * count  # For each channel, whether it measures against the common reference.
        self._counter = 0
        self._settings: str | None = None  # What has come of a command for a channel's settings.

    def answer(self, received: bytes) -> bytes:
        return b"".join(self._run_command(chr(command)) for command in received)

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        counts = samples.reshape(-1, cyton.BOARD_CHANNELS).astype(">i4")
        count_bytes = counts.view(np.uint8).reshape(-1, cyton.BOARD_CHANNELS, 4)
        payloads = count_bytes[..., 1:].reshape(len(counts), -1)  # The lower 24 bits of each.
        first = self._counter + lost_before * self._boards
        self._counter = first + len(counts)
        return _frames(cyton.HEADER, first, payloads, bytes(cyton.AUX_BYTES) + bytes(cyton.FOOTERS[:1]))

    def _set_channel(self, settings: str) -> bytes:
        """`settings` has a character each for channel, power, gain, input, bias, SRB2 and SRB1, and then an X."""
        index = CHANNEL_LETTERS.find(settings[0])
        if not (0 <= index < len(self.on_srb2) and settings.endswith("X")):
            return b"Failure: Err: 9th char not X$$$"
        self.on_srb2[index] = settings[5] == "1"
        return b"" if self.streaming else b"Success: Channel set for %d$$$" % (index + 1)

    def _run_command(self, command: str) -> bytes:
        if self._settings is not None:
            settings = self._settings + command
            if len(settings) < 8:
                self._settings = settings
                return b""
            self._settings = None
            return self._set_channel(settings)
        if command == "x":
            self._settings = ""
        if command in "dv":
            self.on_srb2 = [True] * len(self.on_srb2)
        if command == "b" and not self.streaming:
            self.streaming = True
            self._counter = 0
            if self._boards == 2:  # With a Daisy, the first packet is invalid.
                return self.encode(np.full(cyton.BOARD_CHANNELS, -1))
            return b""
        if command in "sv":
            self.streaming = False
        if command == "v":
            daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self._boards == 2 else b""
            return b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%bFirmware: v3.1.2\n$$$" % daisy
        if command == "d" and not self.streaming:
            return b"updating channel settings to default$$$"
        return b""


class ChordsEmulator(SerialEmulator):
    """A 16-bit board at 500 Hz."""

    def __init__(self, recording: Recording) -> None:
        count = min(len(recording.emg_columns), chords.MAX_CHANNELS)
        self.signal = digitised(recording, recording.emg(), count, 500.0, 0, 2**16 - 1)
        self.streaming = False
        self._counter = 0
        self._unfinished = b""

    def answer(self, received: bytes) -> bytes:
        if received:  # Any byte stops it.
            self.streaming = False
        *commands, self._unfinished = (self._unfinished[-16:] + received).split(b"\n")
        commands = [command.strip().upper() for command in commands]
        if commands and commands[-1] == b"START":
            self.streaming = True
        return b"GIGA-R1\r\n" * commands.count(b"WHORU")

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        first = self._counter + lost_before
        self._counter = first + len(samples)
        return _frames(chords.HEADER, first, samples.astype(">u2", order="C").view(np.uint8), chords.FOOTER)


class SpikerShieldEmulator(SerialEmulator):
    """It keeps the recording's number of channels, whatever it is asked for."""

    def __init__(self, recording: Recording) -> None:
        count = min(len(recording.emg_columns), spikershield.MAX_CHANNELS)
        rate_hz = spikershield.TOTAL_RATE_HZ / count
        self.signal = digitised(recording, recording.emg(), count, rate_hz, 0, spikershield.FULL_SCALE)

    def greeting(self) -> bytes:
        return spikershield.MESSAGE_START + b"HWT:MUSCLESS;" + spikershield.MESSAGE_END

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        frames = np.stack([samples >> 7, samples & 0x7F], axis=-1).astype(np.uint8)
        frames[:, 0, 0] |= 0x80
        return frames.tobytes()


def _frames(header: bytes, first_number: int, payloads: np.ndarray, footer: bytes) -> bytes:
    return b"".join(
        header + bytes([number % COUNTER_RANGE]) + payload.tobytes() + footer
        for number, payload in enumerate(payloads, first_number)
    )


def counts_of(recording: Recording, microvolts_per_count: float) -> np.ndarray:
    """The EMG in a converter's steps. Channels that are not in a unit of voltage stay as they are."""
    factors = []
    for column in recording.emg_columns:
        channel = recording.channels[column]
        microvolts = unit_factor(channel.unit, "uV")
        factors.append(microvolts * channel.scale / microvolts_per_count if microvolts else 1.0)
    return recording.emg() * np.array(factors)


def digitised(recording: Recording, values: np.ndarray, count: int, rate_hz: float, low: int, high: int) -> Recording:
    """`count` channels of whole numbers at `rate_hz`. Values that do not suit the converter are stretched to fit."""
    values = np.nan_to_num(values[:, :count].astype(float), posinf=0, neginf=0)
    least = values.min() if values.size else 0
    most = values.max() if values.size else 0
    is_coarse = most - least < 200 and not np.array_equal(values, values.round())
    if least < low or most > high or is_coarse:
        centred = values - (least + most) / 2
        spread = most - least if most > least else 1
        values = centred * 0.9 * (high - low) / spread + (low + high) / 2
    signal = resampled_signal(recording, values, rate_hz)
    counts = np.zeros((len(signal), count), np.int32)
    counts[:, : values.shape[1]] = signal.samples.round().clip(low, high)
    return replace(signal, samples=counts, channels=numbered_channels(count))


def resampled_signal(recording: Recording, values: np.ndarray, rate_hz: float) -> Recording:
    """`values`, a row for each of the recording's, at `rate_hz` and with its gaps in their places."""
    pieces = [_resampled(values[slice(*span)], recording.rate_hz, rate_hz) for span in recording.segments()]
    starts = np.cumsum([0, *map(len, pieces)]).tolist()
    new_starts = {span.start: start for span, start in zip(recording.segments(), starts, strict=False)}
    ratio = rate_hz / recording.rate_hz
    gaps = tuple(
        Gap(new_starts[gap.sample], round(gap.lost * ratio)) for gap in recording.gaps if gap.sample in new_starts
    )
    samples = np.vstack([values[:0], *pieces])
    channels = numbered_channels(values.shape[1])
    return replace(recording, samples=samples, rate_hz=rate_hz, channels=channels, trials=(), gaps=gaps)


def auxiliary_values(recording: Recording, group: str) -> np.ndarray:
    """The channels that NinaPro would keep in the variable `group`, with a row for each of the EMG's."""
    columns = [each.values() for each in exported_channels(recording, scaled=True) if each.variable == group]
    return np.column_stack([np.empty((len(recording), 0)), *columns])


def with_auxiliary(signal: Recording, values: np.ndarray, count: int) -> Recording:
    """`signal` and then `count` more channels: `values` stretched to its length, and zeros where they are too few."""
    rows = np.arange(len(signal)) * len(values) // max(1, len(signal))
    added = np.zeros((len(signal), count), np.float32)
    added[:, : values.shape[1]] = np.nan_to_num(values[rows, :count], posinf=0, neginf=0)
    channels = tuple(Channel(f"Aux {number}", role="aux") for number in range(1, count + 1))
    samples = np.hstack([signal.samples, added], dtype=np.float32)
    return replace(signal, samples=samples, channels=signal.channels + channels)


def _resampled(values: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """Polyphase resampling, with its anti-aliasing filter."""
    if from_hz == to_hz or len(values) < 2:
        return values
    from scipy.signal import resample_poly

    ratio = Fraction(to_hz / from_hz).limit_denominator(1000)
    return resample_poly(values, ratio.numerator, ratio.denominator, padtype="mean")
