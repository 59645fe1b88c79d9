"""What every source of samples offers."""

import threading
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from emgstudio.core.effort import EffortTarget
from emgstudio.core.electrode_layout import ElectrodeLayout
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Channel, FaultKind, SignalKind

SourceKind = Literal["serial", "lsl", "trigno", "plugin", "replay", "simulate"]
Wiring = Literal["bipolar", "common"]

_MOST_SIDE_CHUNKS = 4096  # So that a side stream that nobody reads does not grow.


class SourceLost(EmgStudioError):
    """The device went away. Closing and opening the source again may bring it back."""


class WrongDevice(EmgStudioError):
    """The device that answers is not the one that is wanted, or is no longer set up as it was."""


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
    host: str | None = None  # LSL only: which of several streams of one name, by its computer
    source_id: str | None = None  # and by its source id. None accepts any.
    wiring: Wiring | None = None  # Cyton only. None for a new set-up, which is bipolar.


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
    is_regular: bool = True  # False for a stream of occasional events, whose silence is no fault.
    setup: Mapping[str, str] = field(default_factory=dict)  # Stored with a session: wiring, host, source_id.
    burst_remedy: str = ""  # What to do if its samples arrive in bursts.


@dataclass(frozen=True)
class SourceFault:
    """Something wrong with a link or a clock, to be told to the operator and kept with the session."""

    kind: FaultKind
    text: str  # A sentence that can stand alone.
    began_s: float
    ended_s: float | None = None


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
    """A device, or a stand-in for one, that delivers stamped samples.

    It is used by one thread at a time, except for `show_cue`, `ask_for_effort`, `battery_percent` and `faults`.
    """

    faults: tuple[SourceFault, ...] = ()  # What only the source itself can notice. Each is a lasting warning.
    reopen_after_s = 3.0  # The silence after which it is closed and opened again, which loses whatever was on its way.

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

    def ask_for_effort(self, target: EffortTarget | None, cue_s: float) -> None:  # noqa: B027
        """Told what effort the coming cues ask for. Only the simulated subject needs to know."""

    def side_streams(self) -> tuple["Source", ...]:
        """Once open: what the device sends at other rates. They deliver while this source is being read."""
        return ()

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        """Once open: `spec` with whatever will find this very device again on another day."""
        return spec

    def battery_percent(self) -> int | None:
        return None


class SideStream(Source):
    """What a device sends beside its EMG and at another rate, such as its accelerometers.

    It is filled by the thread that reads the device, and read like any further stream. It outlasts a reconnection.
    """

    def __init__(self, info: SourceInfo) -> None:
        self.info = info
        self._chunks: deque[Chunk] = deque(maxlen=_MOST_SIDE_CHUNKS)
        self._changed = threading.Condition()

    def put(self, chunks: Iterable[Chunk]) -> None:
        with self._changed:
            self._chunks.extend(chunks)
            if self._chunks:
                self._changed.notify()

    def open(self) -> SourceInfo:
        return self.info

    def read(self, timeout_s: float) -> list[Chunk]:
        with self._changed:
            self._changed.wait_for(lambda: self._chunks, timeout_s)
            chunks = list(self._chunks)
            self._chunks.clear()
        return chunks

    def close(self) -> None:
        """The device belongs to the source of the EMG."""


def with_distinct_names(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Add its column's number to each name that several channels share. Faults and exclusions are kept by name."""
    uses = Counter(channel.name for channel in channels)
    taken = set(uses)
    distinct = []
    for number, channel in enumerate(channels, 1):
        name = channel.name
        if uses[name] > 1:
            name = f"{name} {number}".strip()
            while name in taken:
                name = f"{name} ({number})"
            taken.add(name)
        distinct.append(replace(channel, name=name))
    return tuple(distinct)
