"""Turning a roughly written pose into one in which the fingers touch what they should and pass through nothing."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from hand_renderer.flesh import PALM, PHALANX, SPOTS
from hand_renderer.poses import Gesture
from hand_renderer.props import Prop, distance_to
from hand_renderer.skeleton import (
    FINGERS,
    HIGHEST_DEG,
    JOINTS,
    LOWEST_DEG,
    Frames,
    X,
    Y,
    Z,
    bone_frames,
    into,
    point_in,
    shift,
    turn,
)

# The cost of each departure from what is wanted, where a millimetre of gap at a contact costs 1.
_PER_MM_INSIDE = 2.0
_PER_MM_OFF_AIM = 0.5
_PER_PROP_MM_OR_DEG = 0.12
_PER_DEG = np.full(len(LOWEST_DEG), 0.06)
_PER_DEG[[JOINTS[finger].stop - 1 for finger in FINGERS]] = 0.25  # Fingers bend more readily than they spread.
_PER_DEG[JOINTS["wrist"].start :] = 10
_SOFTNESS_MM = 2.0  # How far flesh gives way to flesh.

# For collisions, each mass of flesh is a row of balls.
_MASSES = [("palm0", mass) for mass in PALM] + [(bone, mass) for bone, masses in PHALANX.items() for mass in masses]
_STATIONS = np.linspace(0, 1, 4)
_RADII_MM = np.concatenate([np.linspace(m.start_radius_mm, m.end_radius_mm, 4) * m.flatness for _, m in _MASSES])


def _may_collide(one: str, other: str) -> bool:
    if one[:-1] == other[:-1]:
        return False
    if other == "palm0":
        return not one.endswith("1")
    return one != "palm0" and one < other and (one[-1] + other[-1] != "11" or "thumb1" in (one, other))


_PAIRS = np.array([[_may_collide(one, other) for other, _ in _MASSES] for one, _ in _MASSES])
_PAIRS = _PAIRS.repeat(len(_STATIONS), axis=0).repeat(len(_STATIONS), axis=1)


def settle(gesture: Gesture) -> tuple[np.ndarray, np.ndarray]:
    """The pose and the prop's frame nearest to those written that make the gesture's contacts."""
    joints = len(gesture.pose)

    def prop_frame(nudges: np.ndarray) -> np.ndarray:
        tilt = turn(X, nudges[..., 3]) @ turn(Y, nudges[..., 4]) @ turn(Z, nudges[..., 5])
        return gesture.prop_frame @ shift(nudges[..., :3]) @ tilt

    def costs(trials: np.ndarray) -> list[np.ndarray]:
        poses = trials[:, :joints]
        nudges = trials[:, joints:]
        frames = bone_frames(poses)
        held = prop_frame(nudges)
        return [
            (poses - gesture.pose) * _PER_DEG,
            nudges * _PER_PROP_MM_OR_DEG,
            overlaps_mm(frames, gesture.prop, held) * _PER_MM_INSIDE,
            *_misses(gesture, frames, held),
        ]

    free = np.full(6, np.inf)
    best = _minimise(
        costs, np.append(gesture.pose, np.zeros(6)), np.append(LOWEST_DEG, -free), np.append(HIGHEST_DEG, free)
    )
    return best[:joints], prop_frame(best[joints:])


def keep_clear(pose: np.ndarray, guess: np.ndarray, prop: Prop, prop_frame: np.ndarray) -> np.ndarray:
    """The pose nearest to `pose` in which nothing overlaps, searched for from `guess`."""

    def costs(poses: np.ndarray) -> list[np.ndarray]:
        return [(poses - pose) * _PER_DEG, overlaps_mm(bone_frames(poses), prop, prop_frame) * _PER_MM_INSIDE / 2]

    return _minimise(costs, guess, LOWEST_DEG, HIGHEST_DEG)


def overlaps_mm(frames: Frames, prop: Prop, prop_frame: np.ndarray) -> np.ndarray:
    """For each of a stack of much the same poses, how deep each ball is in other flesh, and then in the prop."""
    ends = np.array([[mass.start.position(frames), mass.end.position(frames)] for _, mass in _MASSES])
    centres = np.einsum("se,mepx->pmsx", np.column_stack([1 - _STATIONS, _STATIONS]), ends).reshape(
        -1, len(_RADII_MM), 3
    )
    reach = _RADII_MM[:, None] + _RADII_MM - _SOFTNESS_MM
    one, other = np.nonzero(_PAIRS & (cdist(centres[0], centres[0]) < reach + 1))
    depths = reach[one, other] - np.linalg.norm(centres[:, one] - centres[:, other], axis=-1)
    in_flesh = np.zeros(centres.shape[:2])
    np.maximum.at(in_flesh.T, one, depths.T)
    if not prop:
        return in_flesh
    return np.hstack([in_flesh, (_RADII_MM - 0.3 - distance_to(prop, into(prop_frame, centres))).clip(0)])


def _misses(gesture: Gesture, frames: Frames, prop_frame: np.ndarray) -> list[np.ndarray]:
    misses = [
        distance_to(gesture.prop, into(prop_frame, SPOTS[name].position(frames)[:, None])) for name in gesture.touches
    ]
    for name, aim in gesture.aims.items():
        target = SPOTS[aim].position(frames) if isinstance(aim, str) else point_in(prop_frame, aim)
        misses.append((SPOTS[name].position(frames) - target) * _PER_MM_OFF_AIM)
    return misses


def _minimise(
    costs: Callable[[np.ndarray], list[np.ndarray]], start: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """`costs` takes a stack of trials, so that one call gives every slope."""
    step = 0.01

    def slopes(at: np.ndarray) -> np.ndarray:
        stacked = np.hstack(costs(np.vstack([at, at + step * np.eye(len(at))])))
        return (stacked[1:] - stacked[0]).T / step

    start = start.clip(lowest + step, highest - step)
    return least_squares(
        lambda at: np.hstack(costs(at[None]))[0], start, slopes, (lowest, highest), ftol=1e-4, max_nfev=80
    ).x
