"""What every source of samples offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emgstudio.core.electrode_layout import ElectrodeLayout
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Channel, SignalKind

SourceKind = Literal["serial", "lsl", "trigno", "plugin", "replay", "simulate"]


class SourceLost(EmgStudioError):
    """The device went away. Closing and opening the source again may bring it back."""


class SourceEnded(Exception):
    """A replayed recording has no more samples."""


@dataclass(frozen=True)
class SourceSpec:
    """The user's choice of a source, as plain values that can be remembered."""

    kind: SourceKind
    address: str = ""  # The port, the host, the stream's name or the file.
    device: str = "text"  # The kind of serial device, or the name of a plug-in's source.
    baud: int | None = None
    rate_hz: float | None = None
    speed: float = 1.0  # Replay only.
    seed: int = 0  # The simulated subject: who it is,
    drift: float = 0.0  # and how far its signal has moved since the morning (0 to 1).
    channel_count: int | None = None  # SpikerShield and BITalino: how many channels to switch on.
    band: str = ""  # Myo only: the armband's Bluetooth address.
    usb_identity: str = ""  # What was plugged in at the serial port when the user named it.
    joined: tuple["SourceSpec", ...] = ()  # Further EMG devices, whose channels follow this one's.


@dataclass(frozen=True)
class SourceInfo:
    description: str
    rate_hz: float  # Declared, or measured where the device declares none.
    channels: tuple[Channel, ...]
    dtype: str
    signal_kind: SignalKind | None = None  # None if only the signal can tell.
    clip_range: tuple[float, float] | None = None  # The converter's limits, in stored values.
    simulated: bool = False
    protocol: Protocol | None = None  # A replayed recording's movements and typical timing, if it brings cues.
    speed: float = 1.0  # A played recording's samples are stamped at `rate_hz` x `speed`.
    layout: ElectrodeLayout | None = None  # Where such a device's electrodes usually lie.
    warnings: tuple[str, ...] = ()  # What the operator should know on connecting.


@dataclass(frozen=True)
class SourceCue:
    """A replayed recording's own cue. It holds from the first sample stamped at or after `time_s`."""

    time_s: float
    movement: int  # Its number in `SourceInfo.protocol`; 0 ends the cue.
    repetition: int = 0


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples. Samples after a loss always begin a new chunk."""

    samples: np.ndarray  # At least one row, in `SourceInfo.dtype`.
    stamps_s: np.ndarray  # When each row was sampled, on `core.clock`; never decreasing, across chunks too.
    lost_before: int = 0
    cues: tuple[SourceCue, ...] = ()


class Source(ABC):
    """Used by one thread at a time, except for `show_cue` and `battery_percent`."""

    @abstractmethod
    def open(self) -> SourceInfo:
        """Connect, or raise an `EmgStudioError` that names the remedy. May be called again after `close`."""

    @abstractmethod
    def read(self, timeout_s: float) -> list[Chunk]:
        """What has arrived, waiting at most `timeout_s` for the first of it. Raises `SourceLost` or `SourceEnded`."""

    @abstractmethod
    def close(self) -> None:
        """Release the device. Never raises, and may be called twice."""

    def show_cue(self, movement: Movement | None) -> None:  # noqa: B027
        """Told what the subject sees (None for rest). Only the simulated subject needs to know."""

    def side_streams(self) -> tuple["Source", ...]:
        """Once open: what the device sends at other rates. They deliver while this source is being read."""
        return ()

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        """Once open: `spec` with whatever will find this very device again on another day."""
        return spec

    def battery_percent(self) -> int | None:
        return None
