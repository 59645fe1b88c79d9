"""The journal's events. docs/reference/formats.md specifies them, and `journal_replay` gives them their effect."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from emgstudio.core.effort import EffortPercent
from emgstudio.core.recording import Channel, FaultKind, FoundBy, SignalKind, Trial, TrialStatus

Count = Annotated[int, Meta(ge=0, le=2**53)]
Repetition = Annotated[int, Meta(ge=0, le=2**15 - 1)]
Seconds = Annotated[float, Meta(ge=-1e12, le=1e12)]


class Event(Struct, tag_field="event", kw_only=True, omit_defaults=True):
    """Where an event has a place, it is `sample`, or else the first row stamped at or after `time_s`."""

    sample: Count | None = None
    time_s: Seconds | None = None


class RecordingStarted(Event, tag="start"):
    """A recorder opened the session."""


class RecordingEnded(Event, tag="end"):
    completed: bool  # Whether the protocol ran to its end.


class CueBegan(Event, tag="cue"):
    trial: Count
    movement: Count
    repetition: Repetition


class CueEnded(Event, tag="cue_end"):
    trial: Count


class MovementFound(Event, tag="found"):
    trial: Count
    span: tuple[Count, Count] | None
    by: FoundBy | None
    flags: tuple[str, ...]
    effort_percent: EffortPercent | None = None


class StatusSet(Event, tag="status"):
    trial: Count
    status: TrialStatus


class TrialChecked(Event, tag="checked"):
    trial: Count
    flags: tuple[str, ...]  # Those that no longer make it suspect.


class MovementSkipped(Event, tag="skip"):
    movement: Count
    skipped: bool = True  # False takes it back.


class SamplesLost(Event, tag="gap"):
    lost: Count
    reason: str


class Paused(Event, tag="pause"):
    pass


class Resumed(Event, tag="resume"):
    pass


class NoteAdded(Event, tag="note"):
    text: str


class NoteCorrected(Event, tag="note_edit"):
    """Of the note at this sample that reads `old`. An empty `text` withdraws it."""

    old: str
    text: str


class FaultBegan(Event, tag="fault"):
    kind: FaultKind
    text: str
    channel: str = ""


class FaultEnded(Event, tag="fault_end"):
    """Ends the open fault of this kind and channel. One that is never ended lasts to the last sample."""

    kind: FaultKind
    channel: str = ""


class InfoChanged(Event, tag="info"):
    changes: dict[str, Any]  # Fields of SessionInfo.


class ChannelsChanged(Event, tag="channels"):
    channels: tuple[Channel, ...]


class SignalKindChanged(Event, tag="signal_kind"):
    signal_kind: SignalKind


EVENT_TYPES: dict[object, type[Event]] = {kind.__struct_config__.tag: kind for kind in Event.__subclasses__()}


def found_event(index: int, trial: Trial) -> MovementFound:
    return MovementFound(index, trial.found, trial.found_by, trial.flags, trial.effort_percent)
