"""Joining recordings end to end, and cutting a part out of one."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate

import msgspec
import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import is_same_rate
from emgstudio.core.movements import Movement, numbered_movement
from emgstudio.core.recording import OVERRUN_S, AuxStream, Channel, Gap, Recording, Span, Trial
from emgstudio.core.session_info import Provenance
from emgstudio.core.wording import counted


def remap_samples(recording: Recording, new_index: Callable[[int], int]) -> Recording:
    """A copy with every trial, gap, pause, note and fault moved to the sample that `new_index` gives for it."""

    def new_span(span: Span) -> Span:
        return Span(new_index(span.start), new_index(span.stop))

    def new_trial(trial: Trial) -> Trial:
        found = None if trial.found is None else new_span(trial.found)
        return replace(trial, cue=new_span(trial.cue), found=found)

    return replace(
        recording,
        trials=tuple(map(new_trial, recording.trials)),
        gaps=tuple(replace(gap, sample=new_index(gap.sample)) for gap in recording.gaps),
        pauses=tuple(pause for pause in map(new_span, recording.pauses) if pause.length),
        notes=tuple(replace(note, sample=new_index(note.sample)) for note in recording.notes),
        faults=tuple(replace(fault, span=new_span(fault.span)) for fault in recording.faults),
    )


def cut_recording(recording: Recording, rows: Span, movements: tuple[Movement, ...]) -> Recording:
    """These rows of a recording, numbered by `movements`. Trials of any other movement become pauses."""
    numbers = {movement.id: number for number, movement in enumerate(movements, start=1)}
    trials = []
    pauses = list(recording.pauses)
    for trial in recording.trials:
        start, stop = trial_extent(trial)
        starts_inside = rows.start <= start < rows.stop
        reaches_in = start < rows.start < stop
        starts_at_the_end = start == rows.stop == len(recording)
        if not (starts_inside or reaches_in or starts_at_the_end):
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
        faults=tuple(
            fault for fault in recording.faults if fault.span.start <= rows.stop and fault.span.stop >= rows.start
        ),
    )
    return remap_samples(part, lambda sample: min(max(sample - rows.start, 0), rows.length))


def _skipped(recordings: Sequence[Recording], numbers: dict[str, int]) -> tuple[int, ...]:
    """Their skipped movements, in the numbering that `numbers` gives to each id."""
    skipped_ids: set[str] = set()
    for recording in recordings:
        skipped_ids.update(recording.movement(number).id for number in recording.skipped_movements)
    return tuple(number for movement_id, number in numbers.items() if movement_id in skipped_ids)


def trial_extent(trial: Trial) -> Span:
    """The span that covers both the cue and the movement."""
    return Span(min(trial.cue.start, trial.span.start), max(trial.cue.stop, trial.span.stop))


def label_columns_digest(recording: Recording) -> str:
    """A hash that changes with any edit that NinaPro's label columns would show. It is stored, so it must stay."""
    trials = [(trial.movement, trial.repetition, trial.cue, trial.found, trial.status) for trial in recording.trials]
    facts = [trials, sorted(recording.pauses), recording.segments()]
    return hashlib.sha256(json.dumps(facts, default=np.generic.item).encode()).hexdigest()[:16]


def join_recordings(parts: Sequence[Recording], *, renumber_repetitions: bool = True) -> Recording:
    """One recording, with a gap where each part meets the next. Movements are matched by id.

    With `renumber_repetitions`, a repetition whose number an earlier part has used gets a later one.
    """
    first = parts[0]
    if len(parts) == 1:
        return first
    _check_alike(parts)
    channels = tuple(dict.fromkeys(channel for part in parts for channel in part.channels))
    movements = _merged_movements(parts)
    numbers = {movement.id: number for number, movement in enumerate(movements, start=1)}
    starts = list(accumulate((len(part) for part in parts[:-1]), initial=0))
    shifted = [_shifted_by_rows(part, start) for part, start in zip(parts, starts, strict=True)]
    gaps = [Gap(start, 0, "the next file begins") for start in starts[1:]]
    for part in shifted:
        gaps += part.gaps
    provenance, extras = _joined_originals(parts, starts)
    is_one_session = all(part.id == first.id for part in parts)
    joined = replace(
        first,
        samples=_joined_samples(parts, channels, starts),
        channels=channels,
        movements=movements,
        skipped_movements=_skipped(parts, numbers),
        trials=_joined_trials(shifted, numbers, renumber_repetitions),
        gaps=tuple(sorted(gaps, key=lambda gap: gap.sample)),
        pauses=tuple(pause for part in shifted for pause in part.pauses),
        notes=tuple(note for part in shifted for note in part.notes),
        faults=tuple(fault for part in shifted for fault in part.faults),
        info=first.info if is_one_session else replace(first.info, id=""),
        provenance=provenance,
        extras=extras,
    )
    return _on_one_clock(joined, parts)


def _shifted_by_rows(recording: Recording, offset: int) -> Recording:
    return remap_samples(recording, lambda sample: sample + offset)


def _joined_trials(
    parts: Sequence[Recording], numbers: dict[str, int], renumber_repetitions: bool
) -> tuple[Trial, ...]:
    """`numbers` gives each movement's id its number in the joined recording."""
    joined: list[Trial] = []
    highest: Counter[int] = Counter()  # The last repetition of each movement in the parts so far.
    for part in parts:
        trials = [replace(trial, movement=numbers[part.movement(trial.movement).id]) for trial in part.trials]
        if renumber_repetitions:
            clashing = {trial.movement for trial in trials if trial.repetition <= highest[trial.movement]}
            for index, trial in enumerate(trials):
                if trial.movement in clashing:
                    trials[index] = replace(trial, repetition=trial.repetition + highest[trial.movement])
        for trial in trials:
            highest[trial.movement] = max(highest[trial.movement], trial.repetition)
        joined += trials
    return tuple(joined)


def _joined_originals(parts: Sequence[Recording], starts: list[int]) -> tuple[Provenance, dict[str, np.ndarray]]:
    """What it takes to write each part back as the NinaPro file that it was: the provenance, and the extras."""
    originals = []
    extras = {}
    for number, (part, start) in enumerate(zip(parts, starts, strict=True), start=1):
        prefix = f"{number}/"
        for original in part.provenance.ninapro:
            rows = (start + original.rows[0], start + original.rows[1])
            originals.append(msgspec.structs.replace(original, rows=rows, prefix=prefix))
        for name, values in part.extras.items():
            extras[prefix + name] = values
    if len(originals) != len(parts):
        return Provenance(), extras
    return Provenance(ninapro=tuple(originals)), extras


def _check_alike(parts: Sequence[Recording]) -> None:
    first = parts[0]
    for part in parts[1:]:
        if _electrode_channels(part) != _electrode_channels(first) or not is_same_rate(part.rate_hz, first.rate_hz):
            raise EmgStudioError(
                f"{_signal_in_words(first)} and {_signal_in_words(part)} differ in channels or rate, so they cannot "
                "be one session. Import them as separate sessions, or give the rate.",
                options=["separate", "rate_hz"],
            )


def _signal_in_words(recording: Recording) -> str:
    return f"{recording.path} ({counted(len(recording.emg_columns), 'EMG channel')}, {recording.rate_hz:g} Hz)"


def _electrode_channels(recording: Recording) -> list[Channel]:
    return [channel for channel in recording.channels if channel.role != "aux"]


def _merged_movements(parts: Sequence[Recording]) -> tuple[Movement, ...]:
    """Numbered movements stay at their numbers."""
    merged = {movement.id: movement for part in parts for movement in part.movements}
    numbered: list[Movement] = []
    for number in range(1, len(merged) + 1):
        movement_id = numbered_movement(number).id
        if movement_id not in merged:
            break
        numbered.append(merged.pop(movement_id))
    return (*numbered, *merged.values())


def _joined_samples(parts: Sequence[Recording], channels: tuple[Channel, ...], starts: list[int]) -> np.ndarray:
    """An auxiliary channel is NaN in the files that lack it."""
    if all(part.channels == parts[0].channels == channels for part in parts):
        return np.concatenate([part.samples for part in parts])
    dtype = np.result_type(np.float32, *(part.samples.dtype for part in parts))
    samples = np.full((sum(map(len, parts)), len(channels)), np.nan, dtype)
    for part, start in zip(parts, starts, strict=True):
        columns = [channels.index(channel) for channel in part.channels]
        samples[start : start + len(part), columns] = part.samples
    return samples


def _on_one_clock(joined: Recording, parts: Sequence[Recording]) -> Recording:
    """Each file's times go on from the last one's, and its further streams move with them."""
    if all(part.stamps_s is None for part in parts):
        return joined
    stamps: list[np.ndarray] = []
    streams: dict[tuple[Channel, ...], AuxStream] = {}
    for part in parts:
        times_s = np.arange(len(part)) / part.rate_hz if part.stamps_s is None else part.stamps_s
        shift_s = 0
        if stamps:
            next_sample_s = stamps[-1][-1] + 1 / part.rate_hz
            shift_s = max(next_sample_s - times_s[0], 0)
        stamps.append(times_s + shift_s)
        for stream in part.streams:
            inside = (stream.stamps_s >= times_s[0]) & (stream.stamps_s <= times_s[-1])
            samples = stream.samples[inside]
            stamps_s = stream.stamps_s[inside] + shift_s
            if earlier := streams.get(stream.channels):
                samples = np.r_[earlier.samples, samples]
                stamps_s = np.r_[earlier.stamps_s, stamps_s]
            streams[stream.channels] = replace(stream, samples=samples, stamps_s=stamps_s)
    return replace(joined, stamps_s=np.concatenate(stamps), streams=tuple(streams.values()))
