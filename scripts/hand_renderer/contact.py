"""Inverse kinematics by bounded least squares: the fingers touch what they should, and pass through nothing."""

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
    point_to_parent,
    rotation,
    to_local,
    translation,
)

# The cost of each departure from what is wanted, where a millimetre of gap at a contact costs 1.
_PER_MM_INSIDE = 2.0
_PER_MM_OFF_AIM = 0.5
_PER_PROP_MM_OR_DEG = 0.12
_PER_DEG = np.full(len(LOWEST_DEG), 0.06)
_PER_DEG[[JOINTS[finger].stop - 1 for finger in FINGERS]] = 0.25  # Fingers bend more readily than they spread.
_PER_DEG[JOINTS["wrist"].start :] = 10
_SOFTNESS_MM = 2.0  # How far flesh gives way to flesh.

# For collisions, each capsule of flesh is a row of four spheres.
_CAPSULES = [("palm0", capsule) for capsule in PALM]
_CAPSULES += [(bone, capsule) for bone, capsules in PHALANX.items() for capsule in capsules]
_SPHERE_POSITIONS = np.linspace(0, 1, 4)
_RADII_MM = np.concatenate([np.linspace(m.start_radius_mm, m.end_radius_mm, 4) * m.flatness for _, m in _CAPSULES])


def _may_collide(one: str, other: str) -> bool:
    """Bones are named by digit and number, such as "index1". Each pair counts in one order only."""
    is_same_digit = one[:-1] == other[:-1]
    if is_same_digit or one == "palm0":
        return False
    if other == "palm0":
        return not one.endswith("1")  # A first phalanx grows out of the palm.
    are_webbed = one.endswith("1") and other.endswith("1") and "thumb1" not in (one, other)
    return one < other and not are_webbed


_SPHERE_BONES = np.repeat([bone for bone, _ in _CAPSULES], len(_SPHERE_POSITIONS))
_MAY_COLLIDE = np.vectorize(_may_collide)(_SPHERE_BONES[:, None], _SPHERE_BONES)


def solve_contacts(gesture: Gesture) -> tuple[np.ndarray, np.ndarray]:
    """The pose and the prop's frame nearest to those written that make the gesture's contacts."""
    joints = len(gesture.pose)

    def prop_frame(nudges: np.ndarray) -> np.ndarray:
        tilt = rotation(X, nudges[..., 3]) @ rotation(Y, nudges[..., 4]) @ rotation(Z, nudges[..., 5])
        return gesture.prop_frame @ translation(nudges[..., :3]) @ tilt

    def costs(candidates: np.ndarray) -> list[np.ndarray]:
        poses = candidates[:, :joints]
        nudges = candidates[:, joints:]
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


def avoid_overlaps(pose: np.ndarray, guess: np.ndarray, prop: Prop, prop_frame: np.ndarray) -> np.ndarray:
    """The pose nearest to `pose` in which nothing overlaps, searched for from `guess`."""

    def costs(poses: np.ndarray) -> list[np.ndarray]:
        return [(poses - pose) * _PER_DEG, overlaps_mm(bone_frames(poses), prop, prop_frame) * _PER_MM_INSIDE / 2]

    return _minimise(costs, guess, LOWEST_DEG, HIGHEST_DEG)


def overlaps_mm(frames: Frames, prop: Prop, prop_frame: np.ndarray) -> np.ndarray:
    """For each of a stack of nearly equal poses, how deep each sphere is in other flesh, and then in the prop."""
    ends = np.array([[capsule.start.position(frames), capsule.end.position(frames)] for _, capsule in _CAPSULES])
    end_weights = np.column_stack([1 - _SPHERE_POSITIONS, _SPHERE_POSITIONS])
    # Axes: s sphere, e end, c capsule, p pose, x coordinate.
    centres = np.einsum("se,cepx->pcsx", end_weights, ends).reshape(-1, len(_RADII_MM), 3)
    reach = _RADII_MM[:, None] + _RADII_MM - _SOFTNESS_MM
    one, other = np.nonzero(_MAY_COLLIDE & (cdist(centres[0], centres[0]) < reach + 1))
    depths = reach[one, other] - np.linalg.norm(centres[:, one] - centres[:, other], axis=-1)
    in_flesh = np.zeros(centres.shape[:2])
    np.maximum.at(in_flesh.T, one, depths.T)
    if not prop:
        return in_flesh
    return np.hstack([in_flesh, (_RADII_MM - 0.3 - distance_to(prop, to_local(prop_frame, centres))).clip(0)])


def _misses(gesture: Gesture, frames: Frames, prop_frame: np.ndarray) -> list[np.ndarray]:
    """How far each contact is from being made."""
    misses = [
        distance_to(gesture.prop, to_local(prop_frame, SPOTS[name].position(frames)[:, None]))
        for name in gesture.touches
    ]
    for name, aim in gesture.aims.items():
        target = SPOTS[aim].position(frames) if isinstance(aim, str) else point_to_parent(prop_frame, aim)
        misses.append((SPOTS[name].position(frames) - target) * _PER_MM_OFF_AIM)
    return misses


def _minimise(
    costs: Callable[[np.ndarray], list[np.ndarray]], start: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """`costs` takes a stack of candidates, so that one call gives the Jacobian by forward differences."""
    step = 0.01

    def jacobian(at: np.ndarray) -> np.ndarray:
        stacked = np.hstack(costs(np.vstack([at, at + step * np.eye(len(at))])))
        return (stacked[1:] - stacked[0]).T / step

    start = start.clip(lowest + step, highest - step)
    return least_squares(
        lambda at: np.hstack(costs(at[None]))[0], start, jacobian, (lowest, highest), ftol=1e-4, max_nfev=80
    ).x
