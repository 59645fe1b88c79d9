"""A recording: samples, trials and gaps. Labels are derived from them and never stored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from emgstudio.core.effort import EffortPercent
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.session_info import Provenance, SessionInfo
from emgstudio.core.wording import counted

REST = 0
EXCLUDED = -1
"""The label of samples that are neither rest nor a valid movement: pauses, and trials that were not accepted."""

OVERRUN_S = 1.0
"""How long a movement may outlast its cue."""

AS_SENT = "as-sent"
"""The group of a stream that keeps what one of several joined devices sent. Only the export 'as-sent' has it."""

SignalKind = Literal["raw", "envelope"]
ChannelRole = Literal["emg", "aux", "excluded"]
TrialStatus = Literal["accepted", "rejected", "redone", "interrupted"]
FoundBy = Literal["online", "offline", "edit", "import"]
FaultKind = Literal["lead", "link", "clock", "stream", "storage"]

TRIAL_FLAGS = {
    "no-movement": "No movement found",
    "early": "Started early",
    "late-start": "Started late",
    "late": "Ran late",
    "samples-lost": "Samples lost",
    "lead-fault": "A lead failed",
    "unrelated": "The signal does not follow the cues",
    "wrong-movement": "Looks like another movement",
    "unlike-others": "Unlike the other repetitions",
}


class Span(NamedTuple):
    """Sample indices; `stop` is exclusive."""

    start: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str = ""
    role: ChannelRole = "emg"
    group: str = ""  # For an auxiliary channel, its NinaPro variable: glove, inclin, acc or force.
    scale: float = 1.0  # Stored value x scale = value in `unit`.


@dataclass(frozen=True)
class Trial:
    """One cued repetition. It is known by its index in `Recording.trials`."""

    movement: int
    repetition: int
    cue: Span
    found: Span | None = None  # The real movement. None until relabelled; empty if a file's labels hold none.
    found_by: FoundBy | None = None
    status: TrialStatus = "accepted"
    flags: tuple[str, ...] = ()  # Keys of TRIAL_FLAGS. A flagged trial is suspect, and counts until it is rejected.
    effort_percent: EffortPercent | None = None  # Of the maximal contraction in the session's electrode check.
    checked_flags: tuple[str, ...] = ()  # Those that the operator has looked into, and found harmless.

    @property
    def span(self) -> Span:
        return self.cue if self.found is None else self.found

    @property
    def accepted(self) -> bool:
        return self.status == "accepted"

    @property
    def is_suspect(self) -> bool:
        return self.accepted and not set(self.flags) <= set(self.checked_flags)

    @property
    def is_checked(self) -> bool:
        """It has flags, and the operator has passed them all."""
        return self.accepted and bool(self.flags) and not self.is_suspect


@dataclass(frozen=True)
class Gap:
    """Samples are missing just before index `sample`. Nothing is stored in their place."""

    sample: int
    lost: int  # 0 where two files were joined and the time between them is unknown.
    reason: str = ""


RESUMED = "recording resumed"
"""The stored `Gap.reason` for the time between stopping a session and resuming it."""


@dataclass(frozen=True)
class Note:
    sample: int
    text: str


@dataclass(frozen=True)
class Fault:
    """Something that went wrong while recording, kept so that every later page and result can repeat it."""

    kind: FaultKind
    span: Span
    text: str  # A sentence that can stand alone.
    channel: str = ""  # The name of the lead or the further stream, if it is about one.


@dataclass(frozen=True, eq=False)
class AuxStream:
    """A further device, such as a glove, at its own rate but stamped on the recording's clock."""

    name: str
    channels: tuple[Channel, ...]
    samples: np.ndarray
    stamps_s: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """A session's signal with its channels, movements and trials."""

    samples: np.ndarray  # Samples x channels in the source's own type; often a read-only memory map.
    rate_hz: float
    channels: tuple[Channel, ...]
    signal_kind: SignalKind
    movements: tuple[Movement, ...] = ()
    trials: tuple[Trial, ...] = ()
    gaps: tuple[Gap, ...] = ()
    pauses: tuple[Span, ...] = ()
    notes: tuple[Note, ...] = ()
    info: SessionInfo = field(default_factory=SessionInfo)
    stamps_s: np.ndarray | None = None  # A time per sample, never decreasing. None if the source had no clock.
    streams: tuple[AuxStream, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # Kept so that an import exports unchanged.
    path: Path | None = None
    faults: tuple[Fault, ...] = ()
    skipped_movements: tuple[int, ...] = ()  # By number. Their unplayed trials are not missing.
    read_warnings: tuple[str, ...] = ()  # On damage to the session's files that did not keep it from opening.

    def __repr__(self) -> str:
        signal = f"{counted(len(self.emg_columns), 'EMG channel')}, {self.signal_kind}, {self.rate_hz:g} Hz"
        labels = f"{counted(len(self.movements), 'movement')}, {counted(len(self.trials), 'trial')}"
        return f"<Recording {self.title!r}: {signal}, {self.duration_s:.1f} s, {labels}>"

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def id(self) -> str:
        return self.info.id

    @property
    def losses(self) -> list[Gap]:
        """The gaps within recording time. Nothing was lost while the session was stopped."""
        return [gap for gap in self.gaps if gap.reason != RESUMED]

    @property
    def duration_s(self) -> float:
        return len(self) / self.rate_hz

    @property
    def title(self) -> str:
        """A short name for lists and messages."""
        info = self.info
        if info.purpose == "recalibration" and info.day and self.path:
            return f"{info.subject}, day {info.day}, {self.path.name.replace('-', ' ')}"
        if info.subject and info.day and info.session:
            return f"{info.subject}, day {info.day}, session {info.session}"
        if self.path:
            return self.path.name
        return info.subject or "recording"

    @property
    def emg_columns(self) -> list[int]:
        return emg_columns(self.channels)

    def emg(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """The stored values of the channels that are classified. A view when that is all of them."""
        rows = np.asarray(self.samples[start:stop])
        columns = self.emg_columns
        return rows if len(columns) == len(self.channels) else rows[:, columns]

    def movement(self, number: int) -> Movement:
        return REST_MOVEMENT if number == REST else self.movements[number - 1]

    def segments(self) -> list[Span]:
        """The stretches between gaps. No window may span two."""
        edges = sorted({0, len(self)} | {gap.sample for gap in self.gaps if 0 < gap.sample < len(self)})
        return [Span(*pair) for pair in pairwise(edges)]

    def measured_rate_hz(self) -> float | None:
        """The device's true rate by the stamps, gaps left out."""
        if self.stamps_s is None:
            return None
        segments = self.segments()
        seconds = sum(float(self.stamps_s[stop - 1] - self.stamps_s[start]) for start, stop in segments)
        return sum(segment.length - 1 for segment in segments) / seconds if seconds > 0 else None

    def labels(self) -> np.ndarray:
        """The real movement at each sample: its number, REST or EXCLUDED."""
        labels = self._rest_or_excluded()
        for trial in self.trials:
            if trial.accepted:
                labels[slice(*trial.span)] = trial.movement
        return labels

    def cues(self) -> np.ndarray:
        """The movement that was shown at each sample: its number, REST or EXCLUDED."""
        cues = self._rest_or_excluded()
        for trial in self.trials:
            if trial.accepted:
                cues[slice(*trial.cue)] = trial.movement
        return cues

    def repetitions(self) -> np.ndarray:
        """The repetition of each sample, for splits. Rest goes with the movement after it, the end with the last.

        Where files were joined, those that hold only rest are shared out among the repetitions in their order.
        """
        numbers = np.zeros(len(self), np.int16)
        start = 0
        last = 0
        for trial in sorted(self.trials, key=lambda trial: trial.span):
            if trial.accepted and trial.span.length:
                last = trial.repetition
                numbers[start : trial.span.stop] = last
                start = trial.span.stop
        numbers[start:] = last
        for span, repetition in self._repetitions_of_rest_files():
            numbers[slice(*span)] = repetition
        return numbers

    def _repetitions_of_rest_files(self) -> Iterator[tuple[Span, int]]:
        """The n-th file of rest goes with the n-th trial of a movement. If there are too few, they are divided."""
        seams = sorted({gap.sample for gap in self.gaps if not gap.lost and 0 < gap.sample < len(self)})
        if not seams or not self.trials:
            return
        is_free = self._rest_or_excluded() == REST
        for trial in self.trials:
            is_free[slice(*trial.cue)] = False
            is_free[slice(*trial.span)] = False
        edges = [0, *seams, len(self)]
        files = [Span(start, stop) for start, stop in pairwise(edges) if is_free[start:stop].all()]
        # By trials and not by their numbers, so that renumbering them for a split moves no rest across it.
        accepted = Counter(trial.movement for trial in self.trials if trial.accepted)
        if not files or not accepted:
            return
        movement, _ = accepted.most_common(1)[0]
        trials = sorted((trial for trial in self.trials if trial.movement == movement), key=lambda trial: trial.cue)
        repetitions = [trial.repetition for trial in trials if trial.status != "redone"]
        if len(files) >= len(repetitions):
            yield from zip(files, cycle(repetitions))
            return
        for file, share in zip(files, np.array_split(repetitions, len(files)), strict=True):
            edges = np.linspace(file.start, file.stop, len(share) + 1).astype(int).tolist()
            for (start, stop), repetition in zip(pairwise(edges), share.tolist(), strict=True):
                yield Span(start, stop), repetition

    def repetition_numbers(self) -> list[int]:
        return sorted({trial.repetition for trial in self.trials if trial.accepted and trial.span.length})

    def _rest_or_excluded(self) -> np.ndarray:
        labels = np.full(len(self), REST, np.int16)
        for pause in self.pauses:
            labels[slice(*pause)] = EXCLUDED
        overrun = round(OVERRUN_S * self.rate_hz)
        for trial in self.trials:
            if not trial.accepted:
                start = min(trial.cue.start, trial.span.start)
                stop = max(trial.cue.stop + overrun, trial.span.stop)
                labels[start:stop] = EXCLUDED
        return labels


def verdict_text(status: TrialStatus, flags: tuple[str, ...]) -> str:
    """Such as "Good", "Rejected" or "Started early, ran late"."""
    if status != "accepted":
        return status.capitalize()
    words = ", ".join(TRIAL_FLAGS.get(flag, flag) for flag in flags)
    return words.capitalize() or "Good"


def emg_columns(channels: tuple[Channel, ...]) -> list[int]:
    return [column for column, channel in enumerate(channels) if channel.role == "emg"]


def electrode_columns(channels: Sequence[Channel]) -> list[int]:
    """EMG columns, excluded or not. Devices are matched by these, so a glove may come and go."""
    return [column for column, channel in enumerate(channels) if channel.role != "aux"]


def check_has_emg(channels: tuple[Channel, ...]) -> None:
    if not emg_columns(channels):
        raise EmgStudioError("Every channel is excluded or auxiliary. Use at least one as EMG.")


def numbered_channels(count: int, unit: str = "", scale: float = 1.0) -> tuple[Channel, ...]:
    return tuple(Channel(f"EMG {number}", unit, scale=scale) for number in range(1, count + 1))


def runs(values: np.ndarray) -> list[tuple[int, Span]]:
    """Each stretch of equal whole numbers, with its value."""
    if not len(values):
        return []
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    edges = [0, *changes.tolist(), len(values)]
    return [(int(values[start]), Span(start, stop)) for start, stop in pairwise(edges)]


def as_sent_streams(recording: Recording) -> list[AuxStream]:
    """What each of the joined devices sent. Empty for a recording from one device."""
    return [stream for stream in recording.streams if any(channel.group == AS_SENT for channel in stream.channels)]
