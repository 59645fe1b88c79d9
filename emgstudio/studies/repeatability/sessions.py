"""Making recordings ready for a study: a place for each, one list of movements, and a split."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import match_electrodes
from emgstudio.core.movements import Movement
from emgstudio.core.recording import Channel, Recording, electrode_columns
from emgstudio.core.wording import counted, listed
from emgstudio.learning.examples import renumbering
from emgstudio.learning.training import all_movements, common_channels
from emgstudio.studies import misfits
from emgstudio.studies.cache import recording_digest
from emgstudio.studies.inputs import grouped_by_text, refuse_copies, session_warnings, sessions_text
from emgstudio.studies.repeatability.design import RepetitionSplit, split_repetitions
from emgstudio.studies.workers import samples_and_labels

UNNAMED_SUBJECT = "subject"
# Repetition numbers that no recording has.
VALIDATION = 30_001
_HIDDEN = 30_002


class SessionSlot(NamedTuple):
    subject: str
    day: int
    session: int

    def __str__(self) -> str:
        return f"{self.subject}, day {self.day}, session {self.session}"

    @property
    def short(self) -> str:
        return f"D{self.day} S{self.session}"


@dataclass(frozen=True, eq=False)
class PreparedSession:
    slot: SessionSlot
    recording: Recording
    split: RepetitionSplit
    digest: str
    shared_channels: tuple[Channel, ...]  # Those of the subject's first session, in whose order results are given.

    def for_training(self) -> Recording:
        """Numbered so that one list of repetitions suits sessions with different splits, and can name no test one."""
        numbers = {n: n for n in self.split.training} | dict.fromkeys(self.split.validation, VALIDATION)
        trials = tuple(replace(t, repetition=numbers.get(t.repetition, _HIDDEN)) for t in self.recording.trials)
        return replace(self.recording, trials=trials)


def prepare_sessions(recordings: Sequence[Recording], *, validate: bool) -> tuple[list[PreparedSession], list[str]]:
    """The sessions by subject, day and number, and notes on whatever was assumed or left out."""
    notes = [f"{r.title} is a recalibration, and is left out." for r in recordings if r.info.purpose != "session"]
    recordings = [recording for recording in recordings if recording.info.purpose == "session"]
    if not recordings:
        raise EmgStudioError("A study needs at least one session that is not a recalibration.")
    placed = _without_misfits(dict(sorted(_place(recordings, notes).items())), validate, notes)
    recordings = list(placed.values())
    refuse_copies(recordings)
    movements = _common_movements(recordings, notes)
    sessions = []
    for subject in dict.fromkeys(slot.subject for slot in placed):
        own = {slot: recording for slot, recording in placed.items() if slot.subject == subject}
        channels = common_channels(list(own.values()))
        notes += _subject_notes(own, channels)
        if len(own) == 1 and len(placed) > 1:
            notes.append(f"{subject} has one usable session, so figures across sessions do not include them.")
        for slot, recording in own.items():
            recording = _restricted(samples_and_labels(recording), movements, channels)
            numbers = _usual_repetitions(recording)
            if problem := _too_few(numbers, validate):
                raise _refusal({slot: problem})
            split = split_repetitions(numbers, validate=validate)
            sessions.append(PreparedSession(slot, recording, split, recording_digest(recording), channels))
    return sessions, notes + session_warnings(recordings)


def placed_at(recording: Recording, slot: SessionSlot) -> Recording:
    return replace(recording, info=replace(recording.info, **slot._asdict()))


def _place(recordings: Sequence[Recording], notes: list[str]) -> dict[SessionSlot, Recording]:
    """A session that does not say its day or number follows the others of its date, or of the first day."""
    placed: dict[SessionSlot, Recording] = {}
    is_timed = all(recording.info.start_time for recording in recordings)
    in_order = sorted(recordings, key=lambda r: r.info.start_time or datetime.min) if is_timed else recordings
    for recording in sorted(in_order, key=lambda r: not (r.info.day and r.info.session)):
        info = recording.info
        subject = recording.info.subject or UNNAMED_SUBJECT
        dates = sorted({r.info.started[:10] for r in recordings if r.info.subject == info.subject})
        day = info.day or (1 + dates.index(info.started[:10]) if is_timed else 1)
        last = max((slot.session for slot in placed if slot[:2] == (subject, day)), default=0)
        slot = SessionSlot(subject, day, info.session or last + 1)
        if slot in placed:
            raise EmgStudioError(
                f"Two sessions are both {slot}: {placed[slot].path or 'one'} and {recording.path or 'another'}. "
                "Leave one out, or import it again with another day or session number.",
                options=["day", "session"],
            )
        if not (info.day and info.session):
            notes.append(f"{recording.title} does not say its day or number, and is taken as {slot}.")
        placed[slot] = placed_at(recording, slot)
    return placed


def _without_misfits(
    placed: dict[SessionSlot, Recording], validate: bool, notes: list[str]
) -> dict[SessionSlot, Recording]:
    """Leaves out and names those that would spoil the study. If they are half or more, the user must choose."""

    def too_short(recordings: Mapping[SessionSlot, Recording]) -> dict[SessionSlot, str]:
        problems = {slot: _too_few(_usual_repetitions(own), validate) for slot, own in recordings.items()}
        return {slot: problem for slot, problem in problems.items() if problem}

    simulated = misfits.simulated_among_real(placed)
    kept = {slot: recording for slot, recording in placed.items() if slot not in simulated}
    problems: dict[SessionSlot, str] = {}
    for find_misfits in (too_short, misfits.unlike_in_signal, misfits.lacking_movements):
        problems |= find_misfits(kept)
        kept = {slot: recording for slot, recording in kept.items() if slot not in problems}
        if len(problems) >= len(kept):
            raise _refusal(problems)
    notes += [f"{slot} is left out. {problem}" for slot, problem in sorted((simulated | problems).items())]
    return kept


def _refusal(problems: Mapping[SessionSlot, str]) -> EmgStudioError:
    slot, problem = min(problems.items())
    others = f" Nor can {counted(len(problems) - 1, 'other session')}." if len(problems) > 1 else ""
    return EmgStudioError(f"{slot} cannot be in this study. {problem}{others} Choose sessions that go together.")


def _subject_notes(recordings: Mapping[SessionSlot, Recording], channels: Sequence[Channel]) -> list[str]:
    """On the sessions of one subject, whose shared `channels` are given."""
    subject = next(iter(recordings)).subject
    notes = grouped_by_text(
        (str(slot), assumption)
        for slot, recording in recordings.items()
        for assumption in match_electrodes(channels, recording.channels).assumptions
    )
    if excluded := [channel.name for channel in channels if channel.role == "excluded"]:
        notes.append(f"Left out of all of {subject}'s sessions, since one excludes them: {', '.join(excluded)}.")
    times = [(slot, started) for slot, recording in recordings.items() if (started := recording.info.start_time)]
    for (slot, started), (next_slot, next_started) in pairwise(times):
        if next_started < started:
            notes.append(f"{next_slot} was recorded before {slot}, but counts as later. Check their days and numbers.")
    return notes


def _common_movements(recordings: Sequence[Recording], notes: list[str]) -> tuple[Movement, ...]:
    made = {recording.title: misfits.usable_movements(recording) for recording in recordings}
    known = [movement for movement in all_movements(recordings) if any(movement.id in ids for ids in made.values())]
    common = tuple(movement for movement in known if all(movement.id in ids for ids in made.values()))
    if not common:
        raise EmgStudioError("These sessions have no movement in common. Use sessions of one protocol.")
    if lacking := [movement.name for movement in known if movement not in common]:
        incomplete = [title for title, ids in made.items() if len(ids) < len(known)]
        notes.append(
            f"Only the {counted(len(common), 'movement')} that all sessions have can be used, because of "
            f"{sessions_text(incomplete)}. Left out: {', '.join(lacking)}."
        )
    return common


def _restricted(recording: Recording, movements: tuple[Movement, ...], shared: Sequence[Channel]) -> Recording:
    """Trials of other movements count as rejected, so they are neither trained on nor taken for rest."""
    numbers = renumbering(recording, movements).tolist()
    trials = tuple(
        replace(t, movement=numbers[t.movement])
        if numbers[t.movement] > 0
        else replace(t, movement=1, status="rejected")
        for t in recording.trials
    )
    channels = list(recording.channels)
    for own, theirs in zip(match_electrodes(shared, channels).columns, electrode_columns(shared), strict=True):
        channels[own] = replace(channels[own], role=shared[theirs].role)
    return replace(recording, movements=movements, trials=trials, channels=tuple(channels))


def _usual_repetitions(recording: Recording) -> list[int]:
    """Without a repetition that most movements lack, such as a stray eleventh."""
    made = {(trial.movement, trial.repetition) for trial in recording.trials if trial.accepted and trial.span.length}
    movement_count = len({movement for movement, _ in made})
    counts = Counter(repetition for _, repetition in made)
    return sorted(number for number, count in counts.items() if 2 * count >= movement_count)


def _too_few(repetitions: Sequence[int], validate: bool) -> str:
    """Why these cannot be split; empty if they can."""
    if not repetitions:
        return "It has no accepted movements."
    parts = ["training", "validation", "test"] if validate else ["training", "test"]
    if len(repetitions) < len(parts):
        return (
            f"It has too few repetitions to keep {listed(parts)} apart: "
            f"{len(repetitions)}, where {len(parts)} are needed."
        )
    return ""
