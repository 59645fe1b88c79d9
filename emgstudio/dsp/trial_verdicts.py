"""Judging a trial against its own rest and against the session's other trials."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgstudio.core.recording import Recording, Span, Trial
from emgstudio.dsp.amplitude import BLOCK_S, block_amplitudes
from emgstudio.dsp.change_points import FIRST_REST_S
from emgstudio.dsp.wrong_movements import find_wrong_movements, movement_signature

LEAST_TRIALS_TO_FOLLOW = 4
_BEFORE_CUE_S = 1.0
_REST_S = 1.75  # At most this much of a trial's surroundings is sure to be rest.
_SUSTAINED_BLOCKS = 5  # Shorter than this, a rise is a twitch.
_EDGE_BLOCKS = 6
_LAST_REST_BLOCKS = 3
_LEAST_RISE = np.log(1.35)
_LEAST_RISE_SHARE = 0.3
_FULL_STRENGTH = 0.8
_SAME_PATTERN = 0.98
_LEAST_PEERS = 3
_UNLIKE_SPREADS = 4.0
_MOST_LOST_SHARE = 0.02
_LATE_START_SHARE = 0.6  # Of the cue.
_LEAST_LATE_START_S = 1.0
_LEAST_CUE_RISE = np.log(1.1)
_MOST_UNFOLLOWED_SHARE = 0.4


@dataclass(frozen=True)
class TrialProfile:
    """What the verdicts need to know of one trial."""

    movement: int
    repetition: int
    rises: np.ndarray  # Per channel, the log of its highest sustained amplitude over its rest.
    pattern: np.ndarray  # Per channel, the root of its share of the movement's amplitude.
    signal_flags: tuple[str, ...]  # What went wrong with the equipment.
    timing_flags: tuple[str, ...] = ()
    signature: np.ndarray | None = None
    follows_cue: bool = False  # It was louder during the cue than just before it.

    @property
    def total_rise(self) -> float:
        return float(self.rises.sum())

    @property
    def is_still(self) -> bool:
        return bool(self.rises.max() < _LEAST_RISE)

    @property
    def has_lead_fault(self) -> bool:
        return "lead-fault" in self.signal_flags

    @property
    def is_comparable(self) -> bool:
        return not (self.is_still or self.has_lead_fault)


def profile_trial(recording: Recording, trial: Trial, window: Span) -> TrialProfile:
    """Uses nothing later than `window`, the stretch in which the movement was sought."""

    def amplitudes(start: int, stop: int) -> np.ndarray:
        return block_amplitudes(recording.emg(max(0, start), stop), recording.rate_hz, recording.signal_kind)

    before = amplitudes(window.start - round(_BEFORE_CUE_S * recording.rate_hz), window.start)
    during = amplitudes(*window)
    moving = amplitudes(*trial.span)
    signal_flags = _signal_flags(recording, window)
    if len(during) < _SUSTAINED_BLOCKS or not len(moving):
        nothing = np.zeros(during.shape[1])
        return TrialProfile(trial.movement, trial.repetition, nothing, nothing, signal_flags)

    around = np.concatenate([before, during])
    rest = np.quantile(around, min(0.25, _REST_S / BLOCK_S / len(around)), axis=0)
    floor = 0.02 * rest.mean() + np.finfo(float).tiny ** 0.5
    sustained = sliding_window_view(during, _SUSTAINED_BLOCKS, axis=0).min(axis=2).max(axis=0)
    rises = np.log(np.maximum((sustained + floor) / (rest + floor), 1))

    quietest = np.quantile(around, 0.05, axis=0)
    movement = np.maximum(moving.mean(axis=0) - quietest, 0)
    timing_flags = []
    slack = 2 * FIRST_REST_S * recording.rate_hz
    reaction = trial.span.start - window.start
    if reaction < slack and _is_moving(before[-_EDGE_BLOCKS:] - quietest, movement):
        timing_flags.append("early")
    if reaction > max(_LATE_START_SHARE * trial.cue.length, _LEAST_LATE_START_S * recording.rate_hz):
        timing_flags.append("late-start")
    if window.stop - trial.span.stop < slack and _is_moving(during[-_EDGE_BLOCKS:] - quietest, movement):
        timing_flags.append("late")
    return TrialProfile(
        trial.movement,
        trial.repetition,
        rises,
        np.sqrt(movement / (movement.sum() or 1)),
        signal_flags,
        tuple(timing_flags),
        movement_signature(moving),
        _follows_cue(before, amplitudes(*trial.cue), floor),
    )


def judge(
    profiles: Mapping[int, TrialProfile], accepted: Collection[int], wanted: Collection[int]
) -> dict[int, tuple[str, ...]]:
    """The flags of the `wanted` trials, none for a good one. Only `accepted` trials are a standard for others."""
    standards = {index: profile for index, profile in profiles.items() if index in accepted and profile.is_comparable}
    is_unrelated = is_unrelated_to_cues(list(standards.values()))
    wrong = set() if is_unrelated else _wrong_movements(standards)
    flags = {}
    for index in wanted:
        profile = profiles[index]
        others = [other for at, other in standards.items() if at != index and at not in wrong]
        if profile.has_lead_fault:  # Whatever else seems wrong with it may be the lead's doing.
            flags[index] = profile.signal_flags
        elif _has_no_movement(profile, others):
            flags[index] = ("no-movement", *profile.signal_flags)
        else:
            flags[index] = (*profile.signal_flags, *profile.timing_flags)
            if is_unrelated:
                flags[index] += ("unrelated",)
            elif index in wrong:
                flags[index] += ("wrong-movement",)
            elif _is_unlike(profile, others):
                flags[index] += ("unlike-others",)
    return flags


def is_unrelated_to_cues(profiles: Sequence[TrialProfile]) -> bool:
    """A subject's signal rises with nearly every cue, and an unrelated one with fewer than half."""
    unfollowed = sum(not profile.follows_cue for profile in profiles)
    return len(profiles) >= LEAST_TRIALS_TO_FOLLOW and unfollowed > _MOST_UNFOLLOWED_SHARE * len(profiles)


def _signal_flags(recording: Recording, window: Span) -> tuple[str, ...]:
    flags = []
    names = {recording.channels[column].name for column in recording.emg_columns}
    lead_faults = [fault.span for fault in recording.faults if fault.kind == "lead" and fault.channel in names]
    if any(span.start < window.stop and span.stop > window.start for span in lead_faults):
        flags.append("lead-fault")
    gaps = [gap for gap in recording.gaps if window.start < gap.sample < window.stop]
    lost = sum(gap.lost for gap in gaps)
    invalid = np.sum(~np.isfinite(recording.emg(*window)).all(axis=1))
    has_unknown_loss = any(gap.lost == 0 for gap in gaps)
    if has_unknown_loss or lost + invalid > _MOST_LOST_SHARE * (window.length + lost):
        flags.append("samples-lost")
    return tuple(flags)


def _follows_cue(before: np.ndarray, cued: np.ndarray, floor: float) -> bool:
    if not len(before) or len(cued) < _SUSTAINED_BLOCKS:
        return True  # Nothing speaks against it.
    last_rest = np.log(before[-_LAST_REST_BLOCKS:] + floor).mean()
    later_part = np.log(cued[len(cued) // 3 :] + floor).mean()
    return bool(later_part - last_rest > _LEAST_CUE_RISE)


def _wrong_movements(standards: Mapping[int, TrialProfile]) -> set[int]:
    indices = [index for index, profile in standards.items() if profile.signature is not None]
    if not indices:
        return set()
    signatures = np.array([standards[index].signature for index in indices])
    movements = np.array([standards[index].movement for index in indices])
    repetitions = np.array([standards[index].repetition for index in indices])
    return {indices[row] for row in find_wrong_movements(signatures, movements, repetitions)}


def _has_no_movement(profile: TrialProfile, others: list[TrialProfile]) -> bool:
    peers = [other for other in others if other.movement == profile.movement]
    # A movement that is always faint is held to its own standard, not to the session's.
    usual = min((np.median([other.total_rise for other in group]) for group in (others, peers) if group), default=0)
    return bool(profile.is_still or profile.total_rise < _LEAST_RISE_SHARE * usual)


def _is_moving(blocks: np.ndarray, movement: np.ndarray) -> bool:
    """Whether every block shows the movement's pattern at about its strength."""
    along = blocks @ movement
    size = np.linalg.norm(movement)
    is_strong = along > _FULL_STRENGTH * size**2
    return bool(len(blocks) and np.all(is_strong & (along > _SAME_PATTERN * size * np.linalg.norm(blocks, axis=1))))


def _is_unlike(profile: TrialProfile, others: list[TrialProfile]) -> bool:
    """Catches what the classifier cannot: a movement that is not in the protocol, or has not been made yet."""
    peers = [other for other in others if other.movement == profile.movement]
    if len(peers) < _LEAST_PEERS or len(profile.pattern) < 2:
        return False
    session_spread = np.median(np.concatenate([_neighbour_distances(group) for group in _by_movement(others)]))
    spread = max(session_spread, np.median(_neighbour_distances(peers)), 0.02)
    return bool(min(np.linalg.norm(profile.pattern - peer.pattern) for peer in peers) > _UNLIKE_SPREADS * spread)


def _by_movement(profiles: list[TrialProfile]) -> list[list[TrialProfile]]:
    groups: dict[int, list[TrialProfile]] = {}
    for profile in profiles:
        groups.setdefault(profile.movement, []).append(profile)
    return [group for group in groups.values() if len(group) > 1]


def _neighbour_distances(group: list[TrialProfile]) -> np.ndarray:
    """From each repetition to the most similar other one."""
    patterns = np.array([profile.pattern for profile in group])
    distances = np.linalg.norm(patterns[:, None] - patterns, axis=2)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1)
