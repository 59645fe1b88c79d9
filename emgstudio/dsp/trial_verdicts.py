"""Flags suspect trials, by comparing each with its own rest and with the session's other trials.

These are our own threshold rules on amplitudes in blocks of 0.1 s. Only `wrong_movements` uses a classifier.
"""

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
_EDGE_BLOCKS = 6  # A movement that fills this many before the cue is early, and at the window's end is late,
_FULL_STRENGTH = 0.8  # if each has this share of its strength
_SAME_PATTERN = 0.98  # and this cosine similarity with its pattern.
_LAST_REST_BLOCKS = 3
_LEAST_RISE = np.log(1.35)  # There was no movement if no channel rises by this much,
_LEAST_RISE_SHARE = 0.3  # or if all together rise by less than this share of what is usual.
_LEAST_PEERS = 3
_UNLIKE_SPREADS = 4.0  # Times the usual distance between a repetition and its nearest neighbour.
_LEAST_SPREAD = 0.02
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
    """Measure a trial. It uses nothing later than `window`, the stretch in which the movement was sought."""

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
    resting_share = min(0.25, _REST_S / BLOCK_S / len(around))
    rest = np.quantile(around, resting_share, axis=0)
    floor = 0.02 * rest.mean() + np.finfo(float).tiny ** 0.5  # Keeps the ratios of a silent channel finite.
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
    shares = movement / movement.sum() if movement.any() else movement
    return TrialProfile(
        trial.movement,
        trial.repetition,
        rises=rises,
        pattern=np.sqrt(shares),
        signal_flags=signal_flags,
        timing_flags=tuple(timing_flags),
        signature=movement_signature(moving),
        follows_cue=_follows_cue(before, amplitudes(*trial.cue), floor),
    )


def flag_trials(
    profiles: Mapping[int, TrialProfile], accepted: Collection[int], wanted: Collection[int]
) -> dict[int, tuple[str, ...]]:
    """The flags of the `wanted` trials, none for a good one. They are compared only with `accepted` trials."""
    references = {index: profile for index, profile in profiles.items() if index in accepted and profile.is_comparable}
    is_unrelated = is_unrelated_to_cues(list(references.values()))
    wrong = set() if is_unrelated else _wrong_movements(references)
    flags = {}
    for index in wanted:
        profile = profiles[index]
        others = [other for at, other in references.items() if at != index and at not in wrong]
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
    """Whether the signal ignores the cues. A subject's rises with nearly every cue, and another's with under half."""
    unfollowed = [profile for profile in profiles if not profile.follows_cue]
    return len(profiles) >= LEAST_TRIALS_TO_FOLLOW and len(unfollowed) > _MOST_UNFOLLOWED_SHARE * len(profiles)


def _signal_flags(recording: Recording, window: Span) -> tuple[str, ...]:
    flags = []
    names = {recording.channels[column].name for column in recording.emg_columns}
    lead_faults = [fault.span for fault in recording.faults if fault.kind == "lead" and fault.channel in names]
    if any(span.start < window.stop and span.stop > window.start for span in lead_faults):
        flags.append("lead-fault")
    gaps = [gap for gap in recording.gaps if window.start < gap.sample < window.stop]
    lost = sum(gap.lost for gap in gaps)
    invalid = np.count_nonzero(~np.isfinite(recording.emg(*window)).all(axis=1))
    has_unknown_loss = any(gap.lost == 0 for gap in gaps)
    if has_unknown_loss or lost + invalid > _MOST_LOST_SHARE * (window.length + lost):
        flags.append("samples-lost")
    return tuple(flags)


def _follows_cue(before: np.ndarray, cued: np.ndarray, floor: float) -> bool:
    """Whether the mean log amplitude is higher in the cue's last two thirds than just before the cue."""
    if not len(before) or len(cued) < _SUSTAINED_BLOCKS:
        return True  # Nothing speaks against it.
    last_rest = np.log(before[-_LAST_REST_BLOCKS:] + floor).mean()
    later_part = np.log(cued[len(cued) // 3 :] + floor).mean()
    return bool(later_part - last_rest > _LEAST_CUE_RISE)


def _wrong_movements(references: Mapping[int, TrialProfile]) -> set[int]:
    indices = [index for index, profile in references.items() if profile.signature is not None]
    if not indices:
        return set()
    signatures = np.array([references[index].signature for index in indices])
    movements = np.array([references[index].movement for index in indices])
    repetitions = np.array([references[index].repetition for index in indices])
    return {indices[row] for row in find_wrong_movements(signatures, movements, repetitions)}


def _has_no_movement(profile: TrialProfile, others: list[TrialProfile]) -> bool:
    peers = [other for other in others if other.movement == profile.movement]
    # A movement that is always faint is held to its own standard, not to the session's.
    usual = _median_rise(others)
    if peers:
        usual = min(usual, _median_rise(peers))
    return profile.is_still or profile.total_rise < _LEAST_RISE_SHARE * usual


def _median_rise(profiles: list[TrialProfile]) -> float:
    if not profiles:
        return 0.0
    return float(np.median([profile.total_rise for profile in profiles]))


def _is_moving(blocks: np.ndarray, movement: np.ndarray) -> bool:
    """Whether every block shows the movement's pattern at about its strength."""
    if not len(blocks):
        return False
    along = blocks @ movement
    size = np.linalg.norm(movement)
    is_strong = along > _FULL_STRENGTH * size**2
    has_its_pattern = along > _SAME_PATTERN * size * np.linalg.norm(blocks, axis=1)
    return bool(np.all(is_strong & has_its_pattern))


def _is_unlike(profile: TrialProfile, others: list[TrialProfile]) -> bool:
    """A nearest-neighbour outlier test. Patterns are roots of shares, so it goes by their Hellinger distance.

    It catches what the classifier cannot: a movement that is not in the protocol, or has not been made yet.
    """
    peers = [other for other in others if other.movement == profile.movement]
    if len(peers) < _LEAST_PEERS or len(profile.pattern) < 2:
        return False
    session_spread = np.median(np.concatenate([_neighbour_distances(group) for group in _by_movement(others)]))
    spread = max(session_spread, np.median(_neighbour_distances(peers)), _LEAST_SPREAD)
    nearest = min(np.linalg.norm(profile.pattern - peer.pattern) for peer in peers)
    return bool(nearest > _UNLIKE_SPREADS * spread)


def _by_movement(profiles: list[TrialProfile]) -> list[list[TrialProfile]]:
    groups: dict[int, list[TrialProfile]] = {}
    for profile in profiles:
        groups.setdefault(profile.movement, []).append(profile)
    return [group for group in groups.values() if len(group) > 1]


def _neighbour_distances(group: list[TrialProfile]) -> np.ndarray:
    """The distance from each repetition's pattern to the most similar other one."""
    patterns = np.array([profile.pattern for profile in group])
    distances = np.linalg.norm(patterns[:, None] - patterns, axis=2)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1)
