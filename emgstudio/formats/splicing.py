"""Joining recordings end to end, and cutting a part out of one."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import msgspec
import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import is_same_rate
from emgstudio.core.movements import Movement, numbered_movement
from emgstudio.core.provenance import Provenance
from emgstudio.core.recording import OVERRUN_S, AuxStream, Channel, Gap, Recording, Span, Trial
from emgstudio.core.wording import counted


def moved(recording: Recording, place: Callable[[int], int]) -> Recording:
    """With every trial, gap, pause, note and fault at the sample that `place` gives for it."""

    def span(old: Span) -> Span:
        return Span(place(old.start), place(old.stop))

    return replace(
        recording,
        trials=tuple(replace(t, cue=span(t.cue), found=t.found and span(t.found)) for t in recording.trials),
        gaps=tuple(replace(gap, sample=place(gap.sample)) for gap in recording.gaps),
        pauses=tuple(span(pause) for pause in recording.pauses if span(pause).length),
        notes=tuple(replace(note, sample=place(note.sample)) for note in recording.notes),
        faults=tuple(replace(fault, span=span(fault.span)) for fault in recording.faults),
    )


def cut(recording: Recording, rows: Span, movements: tuple[Movement, ...]) -> Recording:
    """These rows, numbered by `movements`. Trials of any other movement become pauses."""
    numbers = {movement.id: number for number, movement in enumerate(movements, start=1)}
    trials = []
    pauses = list(recording.pauses)
    for trial in recording.trials:
        start, stop = extent(trial)
        if not (rows.start <= start < rows.stop or start == rows.stop == len(recording) or start < rows.start < stop):
            continue
        if number := numbers.get(recording.movement(trial.movement).id):
            trials.append(replace(trial, movement=number))
        else:
            pauses.append(Span(start, max(stop, trial.cue.stop + round(OVERRUN_S * recording.rate_hz))))
    part = replace(
        recording,
        samples=recording.samples[slice(*rows)],
        stamps_s=None if recording.stamps_s is None else recording.stamps_s[slice(*rows)],
        movements=movements,
        skipped_movements=_skipped([recording], numbers),
        trials=tuple(trials),
        pauses=tuple(pauses),
        gaps=tuple(gap for gap in recording.gaps if rows.start < gap.sample < rows.stop),
        notes=tuple(note for note in recording.notes if rows.start <= note.sample <= rows.stop),
        faults=tuple(f for f in recording.faults if f.span.start <= rows.stop and f.span.stop >= rows.start),
    )
    return moved(part, lambda sample: min(max(sample - rows.start, 0), rows.length))


def _skipped(recordings: Sequence[Recording], numbers: dict[str, int]) -> tuple[int, ...]:
    """Their skipped movements, in the numbering that `numbers` gives to each id."""
    ids = {recording.movement(number).id for recording in recordings for number in recording.skipped_movements}
    return tuple(number for key, number in numbers.items() if key in ids)


def extent(trial: Trial) -> Span:
    return Span(min(trial.cue.start, trial.span.start), max(trial.cue.stop, trial.span.stop))


def label_digest(recording: Recording) -> str:
    """Changes with any edit that the label columns would show."""
    trials = [(trial.movement, trial.repetition, trial.cue, trial.found, trial.status) for trial in recording.trials]
    facts = [trials, sorted(recording.pauses), recording.segments()]
    return hashlib.sha256(json.dumps(facts, default=np.generic.item).encode()).hexdigest()[:16]


def join(parts: Sequence[Recording], *, count_on: bool = True) -> Recording:
    """One recording, with a gap at each seam. Movements are matched by id.

    With `count_on`, a repetition whose number an earlier part has used gets a later one.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    _check_alike(parts)
    channels = tuple(dict.fromkeys(channel for part in parts for channel in part.channels))
    movements = _merged_movements(parts)
    numbers = {movement.id: number for number, movement in enumerate(movements, start=1)}
    starts = np.cumsum([0, *map(len, parts)]).tolist()
    shifted = [moved(part, start.__add__) for part, start in zip(parts, starts, strict=False)]
    trials: list[Trial] = []
    highest: Counter[int] = Counter()
    for part in shifted:
        own = [replace(trial, movement=numbers[part.movement(trial.movement).id]) for trial in part.trials]
        repeated = {trial.movement for trial in own if count_on and trial.repetition <= highest[trial.movement]}
        own = [replace(t, repetition=t.repetition + highest[t.movement]) if t.movement in repeated else t for t in own]
        for trial in own:
            highest[trial.movement] = max(highest[trial.movement], trial.repetition)
        trials += own
    seams = [Gap(start, 0, "the next file begins") for start in starts[1:-1]]
    originals = [
        msgspec.structs.replace(entry, rows=(start + entry.rows[0], start + entry.rows[1]), prefix=f"{index + 1}/")
        for index, (part, start) in enumerate(zip(parts, starts, strict=False))
        for entry in part.provenance.ninapro
    ]
    joined = replace(
        first,
        samples=_joined_samples(parts, channels, starts),
        channels=channels,
        movements=movements,
        skipped_movements=_skipped(parts, numbers),
        trials=tuple(trials),
        gaps=tuple(sorted([*seams, *(gap for part in shifted for gap in part.gaps)], key=lambda gap: gap.sample)),
        pauses=tuple(pause for part in shifted for pause in part.pauses),
        notes=tuple(note for part in shifted for note in part.notes),
        faults=tuple(fault for part in shifted for fault in part.faults),
        info=first.info if all(part.id == first.id for part in parts) else replace(first.info, id=""),
        provenance=Provenance(ninapro=tuple(originals) if len(originals) == len(parts) else ()),
        extras={f"{index + 1}/{name}": v for index, part in enumerate(parts) for name, v in part.extras.items()},
    )
    return _on_one_clock(joined, parts)


def _check_alike(parts: Sequence[Recording]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if _electrodes(part) != _electrodes(first) or not is_same_rate(part.rate_hz, first.rate_hz):
            raise EmgStudioError(
                f"{_signal_of(first)} and {_signal_of(part)} differ in channels or rate, so they cannot be one "
                "session. Import them as separate sessions, or give the rate.",
                options=["separate", "rate_hz"],
            )


def _signal_of(recording: Recording) -> str:
    return f"{recording.path} ({counted(len(recording.emg_columns), 'EMG channel')}, {recording.rate_hz:g} Hz)"


def _electrodes(recording: Recording) -> list[Channel]:
    return [channel for channel in recording.channels if channel.role != "aux"]


def _merged_movements(parts: Sequence[Recording]) -> tuple[Movement, ...]:
    """Numbered movements stay at their numbers."""
    merged = {movement.id: movement for part in parts for movement in part.movements}
    numbered: list[Movement] = []
    while (movement := numbered_movement(len(numbered) + 1)).id in merged:
        numbered.append(merged.pop(movement.id))
    return (*numbered, *merged.values())


def _joined_samples(parts: Sequence[Recording], channels: tuple[Channel, ...], starts: list[int]) -> np.ndarray:
    """An auxiliary channel is NaN in the files that lack it."""
    if all(part.channels == parts[0].channels == channels for part in parts):
        return np.concatenate([part.samples for part in parts])
    dtype = np.result_type(np.float32, *(part.samples.dtype for part in parts))
    samples = np.full((starts[-1], len(channels)), np.nan, dtype)
    for part, start in zip(parts, starts, strict=False):
        samples[start : start + len(part), [channels.index(channel) for channel in part.channels]] = part.samples
    return samples


def _on_one_clock(joined: Recording, parts: Sequence[Recording]) -> Recording:
    """Each file's times go on from the last one's, and its further streams move with them."""
    if all(part.stamps_s is None for part in parts):
        return joined
    stamps: list[np.ndarray] = []
    streams: dict[tuple[Channel, ...], AuxStream] = {}
    for part in parts:
        own_s = np.arange(len(part)) / part.rate_hz if part.stamps_s is None else part.stamps_s
        shift_s = max(stamps[-1][-1] + 1 / part.rate_hz - own_s[0], 0) if stamps else 0
        stamps.append(own_s + shift_s)
        for stream in part.streams:
            inside = (stream.stamps_s >= own_s[0]) & (stream.stamps_s <= own_s[-1])
            samples = stream.samples[inside]
            stamps_s = stream.stamps_s[inside] + shift_s
            if earlier := streams.get(stream.channels):
                samples = np.r_[earlier.samples, samples]
                stamps_s = np.r_[earlier.stamps_s, stamps_s]
            streams[stream.channels] = replace(stream, samples=samples, stamps_s=stamps_s)
    return replace(joined, stamps_s=np.concatenate(stamps), streams=tuple(streams.values()))
