"""Judging a trial against its own rest and against the session's other trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emgstudio.core.recording import Recording, Span, Trial
from emgstudio.dsp.amplitude import BLOCK_S, block_amplitudes
from emgstudio.dsp.change_points import FIRST_REST_S

_BEFORE_CUE_S = 1.0
_REST_S = 1.75  # At most this much of a trial's surroundings is sure to be rest.
_SUSTAINED_BLOCKS = 5  # Shorter than this, a rise is a twitch.
_EDGE_BLOCKS = 6
_LEAST_RISE = np.log(1.35)
_LEAST_EFFORT_SHARE = 0.3
_FULL_STRENGTH = 0.8
_SAME_PATTERN = 0.98
_LEAST_PEERS = 3
_UNLIKE_SPREADS = 3.5


@dataclass(frozen=True)
class TrialProfile:
    """What the verdicts need to know of one trial."""

    movement: int
    rises: np.ndarray  # Per channel, the log of its highest sustained amplitude over its rest.
    pattern: np.ndarray  # Per channel, the root of its share of the movement's amplitude.
    own_flags: tuple[str, ...]  # Those that need no other trial.

    @property
    def effort(self) -> float:
        return float(self.rises.sum())

    @property
    def is_still(self) -> bool:
        return bool(self.rises.max() < _LEAST_RISE)


def profile_trial(recording: Recording, trial: Trial, window: Span) -> TrialProfile:
    """Uses nothing later than `window`, the stretch in which the movement was sought."""

    def amplitudes(start: int, stop: int) -> np.ndarray:
        return block_amplitudes(recording.emg(max(0, start), stop), recording.rate_hz, recording.signal_kind)

    before = amplitudes(window.start - round(_BEFORE_CUE_S * recording.rate_hz), window.start)
    during, moving = amplitudes(*window), amplitudes(*trial.span)
    has_gap = any(window.start < gap.sample < window.stop for gap in recording.gaps)
    flags = ["samples-lost"] if has_gap or not np.isfinite(recording.emg(*window)).all() else []
    if len(during) < _SUSTAINED_BLOCKS or not len(moving):
        nothing = np.zeros(during.shape[1])
        return TrialProfile(trial.movement, nothing, nothing, tuple(flags))

    around = np.concatenate([before, during])
    rest = np.quantile(around, min(0.25, _REST_S / BLOCK_S / len(around)), axis=0)
    floor = 0.02 * rest.mean() + np.finfo(float).tiny ** 0.5
    sustained = sliding_window_view(during, _SUSTAINED_BLOCKS, axis=0).min(axis=2).max(axis=0)
    rises = np.log(np.maximum((sustained + floor) / (rest + floor), 1))

    quietest = np.quantile(around, 0.05, axis=0)
    movement = np.maximum(moving.mean(axis=0) - quietest, 0)
    slack = 2 * FIRST_REST_S * recording.rate_hz
    if trial.span.start - window.start < slack and _is_moving(before[-_EDGE_BLOCKS:] - quietest, movement):
        flags.append("early")
    if window.stop - trial.span.stop < slack and _is_moving(during[-_EDGE_BLOCKS:] - quietest, movement):
        flags.append("late")
    return TrialProfile(trial.movement, rises, np.sqrt(movement / (movement.sum() or 1)), tuple(flags))


def judge(profile: TrialProfile, others: Sequence[TrialProfile]) -> tuple[str, ...]:
    """The trial's flags; none if it is good."""
    others = [other for other in others if not other.is_still]
    peers = [other for other in others if other.movement == profile.movement]
    # A movement that is always faint is held to its own standard, not to the session's.
    usual = min((np.median([other.effort for other in group]) for group in (others, peers) if group), default=0)
    if profile.is_still or profile.effort < _LEAST_EFFORT_SHARE * usual:
        return ("no-movement", *(flag for flag in profile.own_flags if flag == "samples-lost"))
    return (*profile.own_flags, "unlike-others") if _is_unlike(profile, peers, others) else profile.own_flags


def _is_moving(blocks: np.ndarray, movement: np.ndarray) -> bool:
    """Whether every block shows the movement's pattern at about its strength."""
    along, size = blocks @ movement, np.linalg.norm(movement)
    is_strong = along > _FULL_STRENGTH * size**2
    return bool(len(blocks) and np.all(is_strong & (along > _SAME_PATTERN * size * np.linalg.norm(blocks, axis=1))))


def _is_unlike(profile: TrialProfile, peers: list[TrialProfile], others: list[TrialProfile]) -> bool:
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
