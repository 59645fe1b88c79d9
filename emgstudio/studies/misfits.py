"""Finding the sessions that would spoil a study: those unlike its protocol, and those unlike the others.

Each reason is a sentence that begins with "It", to follow the session's name.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from emgstudio.core.matching import SignalMismatch
from emgstudio.core.movements import catalogue
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording
from emgstudio.core.wording import counted, listed
from emgstudio.learning.inputs import check_same_signal, sure_signal_kind
from emgstudio.learning.training import all_movements

LEAST_REPETITIONS = 2  # One to train on and one to test.
_LEAST_SHARE_OF_PLANNED = 2 / 3
_CUE_TOLERANCE = 0.25

Key = TypeVar("Key")


def repetition_counts(recording: Recording) -> Counter[str]:
    """How many accepted repetitions each movement has, by its id."""
    made = {(trial.movement, trial.repetition) for trial in recording.trials if trial.accepted and trial.span.length}
    return Counter(recording.movement(number).id for number, _ in made)


def usable_movements(recording: Recording) -> frozenset[str]:
    """The ids of the movements that have enough repetitions to train and to test on."""
    return frozenset(name for name, count in repetition_counts(recording).items() if count >= LEAST_REPETITIONS)


def is_comparable(recording: Recording, protocol: Protocol) -> bool:
    """Whether its movements can be matched with the protocol's. Not so in an import that has only labels of its own."""
    known = catalogue().keys() | {movement.id for movement in protocol.movements}
    return not recording.provenance.files or any(movement.id in known for movement in recording.movements)


def as_performed(protocol: Protocol, recordings: Sequence[Recording]) -> Protocol:
    """The protocol without the movements that most of one subject's sessions skip, as they cannot make them."""
    skips: Counter[str] = Counter()
    for recording in recordings:
        skips.update(recording.movement(number).id for number in recording.skipped_movements)
    kept = tuple(movement for movement in protocol.movements if skips[movement.id] <= len(recordings) / 2)
    return replace(protocol, movements=kept) if kept else protocol


def protocol_misfit(recording: Recording, protocol: Protocol) -> str:
    """Why the session cannot stand for the protocol; empty if it can."""
    counts = repetition_counts(recording)
    lacking = [movement.name for movement in protocol.movements if not counts[movement.id]]
    if lacking:
        planned = counted(len(protocol.movements), "movement")
        return f"It lacks {len(lacking)} of the plan's {planned}: {listed(lacking)}."
    needed = max(LEAST_REPETITIONS, math.ceil(_LEAST_SHARE_OF_PLANNED * protocol.repetitions))
    fewest = min(protocol.movements, key=lambda movement: counts[movement.id])
    if counts[fewest.id] < needed:
        return (
            f"It has {counted(counts[fewest.id], 'accepted repetition')} of {fewest.name}. "
            f"The plan asks for {protocol.repetitions}, and a study needs at least {needed} of them."
        )
    return ""


def protocol_differences(recording: Recording, protocol: Protocol, skipped_ids: Collection[str]) -> list[str]:
    """How a session that fits still differs from the protocol. A trial rejected here and there is no difference.

    `skipped_ids` are the plan's movements that were taken out of `protocol` for this subject.
    """
    counts = repetition_counts(recording)
    planned = {movement.id for movement in protocol.movements}
    differences = []
    usual_count = round(np.median([counts[name] for name in planned]))
    if usual_count != protocol.repetitions:
        differences.append(f"It has {usual_count} repetitions of most movements, not {protocol.repetitions}.")
    cue_s = np.median([trial.cue.length for trial in recording.trials if trial.accepted]) / recording.rate_hz
    if abs(cue_s - protocol.movement_s) > _CUE_TOLERANCE * protocol.movement_s:
        differences.append(f"Its movements last {cue_s:.1f} s, not {protocol.movement_s:g} s.")
    expected = {*planned, *skipped_ids}
    further = [movement.name for movement in recording.movements if counts[movement.id] and movement.id not in expected]
    if further:
        differences.append(f"It has movements that the plan lacks, which are not used: {listed(further)}.")
    return differences


def simulated_among_real(recordings: Mapping[Key, Recording]) -> dict[Key, str]:
    """The simulated sessions of subjects who also have real ones."""
    real_subjects = {recording.info.subject for recording in recordings.values() if not recording.info.simulated}
    return {
        key: "It is simulated, and this subject has real sessions."
        for key, recording in recordings.items()
        if recording.info.simulated and recording.info.subject in real_subjects
    }


def unlike_in_signal(recordings: Mapping[Key, Recording]) -> dict[Key, str]:
    """The sessions whose electrodes, rate or kind of signal differ from those of most. In a tie, the earlier win."""
    groups: list[list[Recording]] = []
    for recording in recordings.values():
        group = next((group for group in groups if not _signal_difference(group[0], recording)), None)
        if group is None:
            groups.append([recording])
        else:
            group.append(recording)
    if len(groups) < 2:
        return {}
    usual = max(groups, key=len)[0]
    differences = {key: _signal_difference(usual, recording) for key, recording in recordings.items()}
    return {key: f"It has {text} as {usual.title} has." for key, text in differences.items() if text}


def lacking_movements(recordings: Mapping[Key, Recording]) -> dict[Key, str]:
    """The sessions that lack so many movements that the study has more data without them.

    A study uses only the movements that all its sessions have, so its data is sessions x common movements. The set of
    movements that makes this largest is chosen, and the sessions that lack one of them are returned.
    """
    if not recordings:
        return {}
    usable = {key: usable_movements(recording) for key, recording in recordings.items()}

    def amount_of_data(movement_ids: frozenset[str]) -> int:
        complete_sessions = [key for key, ids in usable.items() if movement_ids <= ids]
        return len(movement_ids) * len(complete_sessions)

    common_to_all = frozenset.intersection(*usable.values())
    wanted = max([common_to_all, *usable.values()], key=amount_of_data)
    movements = [movement for movement in all_movements(list(recordings.values())) if movement.id in wanted]
    reasons = {}
    for key, ids in usable.items():
        lacking = listed(movement.name for movement in movements if movement.id not in ids)
        if lacking and ids & wanted:
            reasons[key] = f"It has too few repetitions, or none, of {lacking}."
        elif lacking:
            reasons[key] = f"It has no movement in common with the others, which have {lacking}."
    return reasons


def _signal_difference(expected: Recording, recording: Recording) -> str:
    if recording is expected:
        return ""
    try:
        check_same_signal(expected, recording.channels, recording.rate_hz, sure_signal_kind(recording))
    except SignalMismatch as mismatch:
        return mismatch.difference
    return ""
