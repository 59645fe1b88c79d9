"""Opening a session folder, whole or cut short by a crash."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.limits import check_signal
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.protocol_file import protocol_from_table
from emgstudio.core.recording import AuxStream, Channel, Gap, Note, Recording, SessionInfo, Span, Trial
from emgstudio.storage import session_header as files
from emgstudio.storage.journal import Event, read_events

_UNKNOWN_TRIAL = Trial(movement=1, repetition=0, cue=Span(0, 0), status="interrupted")


def load_session(folder: Path) -> Recording:
    """The session as its journal leaves it. Samples are mapped, not read, so this is quick at any length."""
    try:
        header = files.read_header(folder)
        events = read_events(folder)  # Before the samples: a running recorder writes them first.
        return _Replay(_unedited(folder, header)).through(events)
    except OSError as error:
        raise EmgStudioError(f"Cannot read the session {folder}: {reason(error)}.") from error
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise EmgStudioError(f"The session {folder} has a damaged header or journal ({error!r}).") from error


def session_protocol(folder: Path) -> Protocol | None:
    """The protocol that was played; None for an imported session."""
    table = files.read_header(folder)["protocol"]
    return protocol_from_table(table, folder) if table else None


def is_unfinished(folder: Path) -> bool:
    """True while a session records, and after its recorder died."""
    marks = [event["event"] for event in read_events(folder) if event["event"] in ("start", "end")]
    return marks[-1:] == ["start"]


def map_rows(path: Path, dtype: str, row_shape: tuple[int, ...] = ()) -> np.ndarray:
    """Every whole row of a raw file, read-only."""
    if np.dtype(dtype).hasobject:
        raise ValueError(f"the type {dtype} is not a plain one")
    row_bytes = np.dtype(dtype).itemsize * math.prod(row_shape)
    rows = path.stat().st_size // row_bytes if row_bytes and path.exists() else 0
    return np.memmap(path, dtype, "r", shape=(rows, *row_shape)) if rows else np.empty((0, *row_shape), dtype)


def _unedited(folder: Path, header: files.Header) -> Recording:
    channels, rate_hz = _channels(header), header["rate_hz"]
    check_signal(len(channels), rate_hz)
    samples = map_rows(folder / files.SAMPLES, header["dtype"], (len(channels),))
    return Recording(
        samples,
        rate_hz,
        channels,
        header["signal_kind"],
        movements=tuple(Movement(entry["id"], entry["name"]) for entry in header["movements"]),
        info=SessionInfo(**header["info"]),
        stamps_s=_stamps(folder / files.STAMPS, len(samples), rate_hz),
        streams=tuple(_stream(folder, *entry) for entry in enumerate(header["streams"])),
        provenance=header["provenance"],
        extras={entry["name"]: _extra(folder, index, entry) for index, entry in enumerate(header["extras"])},
        path=folder,
    )


def _channels(table: dict) -> tuple[Channel, ...]:
    return tuple(Channel(**entry) for entry in table["channels"])


def _stamps(path: Path, count: int, rate_hz: float) -> np.ndarray | None:
    if not path.exists():
        return None
    stamps_s = map_rows(path, files.STAMP_DTYPE)[:count]
    if len(stamps_s) == count:
        return stamps_s
    # A power cut can leave this file shorter than the samples; their times then go on at the declared rate.
    last_s = stamps_s[-1] if len(stamps_s) else 0.0
    return np.r_[stamps_s, last_s + np.arange(1, count - len(stamps_s) + 1) / rate_hz]


def _stream(folder: Path, index: int, entry: dict) -> AuxStream:
    samples_name, stamps_name = files.stream_files(index)
    samples = map_rows(folder / samples_name, entry["dtype"], (len(entry["channels"]),))
    stamps_s = map_rows(folder / stamps_name, files.STAMP_DTYPE)
    return AuxStream(entry["name"], _channels(entry), samples[: len(stamps_s)], stamps_s[: len(samples)])


def _extra(folder: Path, index: int, entry: dict) -> np.ndarray:
    shape = tuple(entry["shape"])
    if not math.prod(shape):
        return np.empty(shape, entry["dtype"])
    rows = map_rows(folder / files.extra_file(index), entry["dtype"], shape[1:])
    return rows.reshape(shape) if rows.size == math.prod(shape) else rows


class _Replay:
    """Applies the journal's events in order."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.trials: dict[int, Trial] = {}
        self.unended: set[int] = set()
        self.gaps: dict[int, Gap] = {}
        self.pauses: list[Span] = []
        self.notes: list[Note] = []

    def through(self, events: list[Event]) -> Recording:
        for event in events:
            if "trial" in event:
                self._apply_to_trial(event["trial"], event)
            else:
                self._apply(event)
        for index in self.unended:
            self.trials[index] = replace(self.trials[index], status="interrupted")
        return replace(
            self.recording,
            trials=tuple(self.trials.get(index, _UNKNOWN_TRIAL) for index in range(max(self.trials, default=-1) + 1)),
            gaps=tuple(gap for gap in self.gaps.values() if gap.sample <= len(self.recording)),
            pauses=tuple(pause for pause in self.pauses if pause.length > 0),
            notes=tuple(self.notes),
        )

    def _apply(self, event: Event) -> None:
        recording = self.recording
        match event["event"]:
            case "gap":
                self.gaps[event["sample"]] = Gap(event["sample"], event["lost"], event["reason"])
            case "pause":
                self._end_pause(self._sample(event))
                self.pauses.append(Span(self._sample(event), len(recording)))
            case "resume":
                self._end_pause(self._sample(event))
            case "note":
                self.notes.append(Note(self._sample(event), event["text"]))
            case "info":
                self.recording = replace(recording, info=replace(recording.info, **event["changes"]))
            case "channels":
                self.recording = replace(recording, channels=_channels(event))
            case "signal_kind":
                self.recording = replace(recording, signal_kind=event["signal_kind"])

    def _end_pause(self, sample: int) -> None:
        if self.pauses and self.pauses[-1].stop > sample:
            self.pauses[-1] = Span(self.pauses[-1].start, sample)

    def _apply_to_trial(self, index: int, event: Event) -> None:
        trial, count = self.trials.get(index), len(self.recording)
        if event["event"] == "cue":
            start = self._sample(event)
            self.trials[index] = Trial(event["movement"], event["repetition"], Span(start, count))
            self.unended.add(index)
        elif trial is None:
            return
        elif event["event"] == "cue_end":
            self.trials[index] = replace(trial, cue=Span(trial.cue.start, max(trial.cue.start, self._sample(event))))
            if self._was_reached(event):
                self.unended.discard(index)
        elif event["event"] == "found":
            found = event["span"] and Span(*(min(edge, count) for edge in event["span"]))
            self.trials[index] = replace(trial, found=found, found_by=event["by"], flags=tuple(event["flags"]))
        elif event["event"] == "status":
            self.trials[index] = replace(trial, status=event["status"])

    def _sample(self, event: Event) -> int:
        if "sample" in event:
            return min(event["sample"], len(self.recording))
        stamps_s = self.recording.stamps_s
        if stamps_s is None:
            raise EmgStudioError(f"{self.recording.path} has lost its {files.STAMPS}. Restore it from a backup.")
        return int(np.searchsorted(stamps_s, event["time_s"]))

    def _was_reached(self, event: Event) -> bool:
        count = len(self.recording)
        return event["sample"] <= count if "sample" in event else self._sample(event) < count
