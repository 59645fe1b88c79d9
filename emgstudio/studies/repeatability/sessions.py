"""Making recordings ready for a study: a place for each, one list of movements, and a split."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import match_electrodes
from emgstudio.core.movements import Movement
from emgstudio.core.recording import Channel, Recording, Trial, electrode_columns
from emgstudio.learning.examples import renumbering
from emgstudio.learning.training import all_movements, check_repetitions, common_channels
from emgstudio.studies.cache import recording_digest
from emgstudio.studies.inputs import refuse_copies, session_warnings
from emgstudio.studies.repeatability.design import Split, split_repetitions
from emgstudio.studies.workers import samples_and_labels

UNNAMED_SUBJECT = "subject"
VALIDATION, _HIDDEN = 30_001, 30_002  # Repetition numbers that no recording has.


class Slot(NamedTuple):
    subject: str
    day: int
    session: int

    def __str__(self) -> str:
        return f"{self.subject}, day {self.day}, session {self.session}"

    @property
    def short(self) -> str:
        return f"D{self.day} S{self.session}"


@dataclass(frozen=True, eq=False)
class Prepared:
    slot: Slot
    recording: Recording
    split: Split
    digest: str
    shared_channels: tuple[Channel, ...]  # Those of the subject's first session, in whose order results are given.

    def for_training(self) -> Recording:
        """Numbered so that one list of repetitions suits sessions with different splits, and can name no test one."""
        numbers = {n: n for n in self.split.training} | dict.fromkeys(self.split.validation, VALIDATION)
        trials = tuple(replace(t, repetition=numbers.get(t.repetition, _HIDDEN)) for t in self.recording.trials)
        return replace(self.recording, trials=trials)


def prepare(recordings: Sequence[Recording], *, validate: bool) -> tuple[list[Prepared], list[str]]:
    """The sessions by subject, day and number, and notes on whatever was assumed or left out."""
    notes = [f"{r.title} is a recalibration, and is left out." for r in recordings if r.info.purpose != "session"]
    recordings = [recording for recording in recordings if recording.info.purpose == "session"]
    if not recordings:
        raise EmgStudioError("A study needs at least one session that is not a recalibration.")
    check_repetitions(recordings, None)
    placed = sorted(_place(recordings, notes).items())
    recordings = [recording for _, recording in placed]
    refuse_copies(recordings)
    common_channels(recordings)
    movements = _common_movements(recordings, notes)
    sessions = []
    for subject, group in groupby(placed, key=lambda entry: entry[0].subject):
        own = dict(group)
        channels = common_channels(list(own.values()))
        if excluded := [channel.name for channel in channels if channel.role == "excluded"]:
            notes.append(f"Left out of all of {subject}'s sessions, since one excludes them: {', '.join(excluded)}.")
        for slot, recording in own.items():
            match = match_electrodes(channels, recording.channels)
            notes += [f"{slot}: {assumption}" for assumption in match.assumptions]
            recording = _restricted(samples_and_labels(recording), movements, channels)
            split = _split(recording, validate)
            sessions.append(Prepared(slot, recording, split, recording_digest(recording), channels))
    return sessions, notes + session_warnings(recordings)


def start_time(recording: Recording) -> datetime | None:
    try:
        return datetime.fromisoformat(recording.info.started).astimezone()
    except (ValueError, OSError, OverflowError):
        return None


def placed_at(recording: Recording, slot: Slot) -> Recording:
    return replace(recording, info=replace(recording.info, **slot._asdict()))


def _place(recordings: Sequence[Recording], notes: list[str]) -> dict[Slot, Recording]:
    """A session that does not say its day or number follows the others of its date, or of the first day."""
    placed: dict[Slot, Recording] = {}
    is_timed = all(map(start_time, recordings))
    in_order = sorted(recordings, key=lambda r: start_time(r) or datetime.min) if is_timed else recordings
    for recording in sorted(in_order, key=lambda r: not (r.info.day and r.info.session)):
        info, subject = recording.info, recording.info.subject or UNNAMED_SUBJECT
        dates = sorted({r.info.started[:10] for r in recordings if r.info.subject == info.subject})
        day = info.day or (1 + dates.index(info.started[:10]) if is_timed else 1)
        last = max((slot.session for slot in placed if slot[:2] == (subject, day)), default=0)
        slot = Slot(subject, day, info.session or last + 1)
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


def _common_movements(recordings: Sequence[Recording], notes: list[str]) -> tuple[Movement, ...]:
    made = [{recording.movement(trial.movement).id for trial in _made(recording)} for recording in recordings]
    listed = [movement for movement in all_movements(recordings) if movement.id in set().union(*made)]
    common = tuple(movement for movement in listed if all(movement.id in ids for ids in made))
    if not common:
        raise EmgStudioError("These sessions have no movement in common. Use sessions of one protocol.")
    if lacking := [movement.name for movement in listed if movement not in common]:
        notes.append(
            f"The sessions' movements differ, so only the {len(common)} that all have are used. "
            f"Left out: {', '.join(lacking)}."
        )
    return common


def _made(recording: Recording) -> list[Trial]:
    return [trial for trial in recording.trials if trial.accepted and trial.span.length]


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


def _split(recording: Recording, validate: bool) -> Split:
    """A repetition that most movements lack, such as a stray eleventh, is not used."""
    counts = Counter(repetition for _, repetition in {(t.movement, t.repetition) for t in _made(recording)})
    numbers = sorted(number for number, count in counts.items() if 2 * count >= len(recording.movements))
    if len(numbers) < 2 + validate:
        raise EmgStudioError(
            f"{recording.title} has too few repetitions to keep training{', validation' * validate} and test apart: "
            f"{len(numbers)}, where {2 + validate} are needed. Leave it out, or record more."
        )
    return split_repetitions(numbers, validate=validate)
