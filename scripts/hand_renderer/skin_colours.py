"""The colours of the skin: a paler palm, flushed fingertips and knuckles, creases and nails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from hand_renderer.flesh import FOREARM_MM, RADII_MM
from hand_renderer.mesh import Mesh, linear_rgb
from hand_renderer.skeleton import LENGTH_MM, PHALANGES, Frames, to_local

SKIN_SRGB = (212, 160, 128)
_PALM = linear_rgb((230, 180, 156))
_FLUSH = linear_rgb((220, 142, 124))
_CREASE = linear_rgb((160, 96, 80))
_NAIL = linear_rgb((228, 174, 160))
_NAIL_EDGE = linear_rgb((246, 226, 212))
# Where the heart, head and life lines pass, as x and y on the palm.
_PALM_LINES_MM = (
    ((-41, 63), (-22, 67), (-2, 75), (13, 87)),
    ((35, 74), (14, 68), (-8, 58), (-25, 46)),
    ((35, 72), (14, 61), (1, 40), (1, 14)),
)


def skin_colours(mesh: Mesh, frames: Frames) -> np.ndarray:
    """Linear RGB and opacity for each point. The forearm fades out towards the elbow."""
    colours = mesh.colours.copy()
    rgb = colours[:, :3]
    arm = to_local(frames["forearm"].astype(np.float32), mesh.points)
    colours[:, 3] = _smoothstep(arm[:, 1], 4 - FOREARM_MM, 44 - FOREARM_MM)
    _paint_palm(rgb, mesh, arm)
    local = {bone: to_local(frames[bone].astype(np.float32), mesh.points) for bone in RADII_MM}
    gaps = np.array([_gap_mm(bone, points) for bone, points in local.items()])
    nearest = gaps.argmin(axis=0)
    for number, (bone, points) in enumerate(local.items()):
        own = np.flatnonzero((nearest == number) & (gaps[number] < 5))
        painted = _phalanx_colours(bone, points[own], mesh.normals[own] @ frames[bone][:3, 2])
        root = _smoothstep(points[own, 1], 2, 14) if bone.endswith("1") else 1
        rgb[own] += (painted - rgb[own]) * (root * _smoothstep(gaps[number, own], 5, 2.5))[:, None]
    return colours


def taped(mesh: Mesh, frames: Frames, digit: str, srgb: Sequence[float], strength: float) -> Mesh:
    """The hand with a band of tape around one digit, to pick it out."""
    bone = PHALANGES[digit][-2]
    x, y, z = to_local(frames[bone], mesh.points).T
    within_width = _smoothstep(np.abs(y - LENGTH_MM[bone] + 11), 5.6, 4.4)
    on_this_digit = _smoothstep(np.hypot(x, z - 1) - RADII_MM[bone][0], 2.5, 1.5)
    band = within_width * on_this_digit
    colours = mesh.colours.copy()
    _mix(colours[:, :3], linear_rgb(srgb), strength * band)
    return replace(mesh, colours=colours)


def _gap_mm(bone: str, points: np.ndarray) -> np.ndarray:
    """The signed distance from points in the bone's frame to a capsule round that bone."""
    x, y, z = points.T
    tip_radius = RADII_MM[bone][1] if _has_nail(bone) else 0
    beyond = y - np.clip(y, 0, LENGTH_MM[bone] - tip_radius)
    return np.sqrt(x * x + beyond * beyond + z * z) - sum(RADII_MM[bone]) / 2


def _has_nail(bone: str) -> bool:
    return bone == PHALANGES[bone[:-1]][-1]


def _paint_palm(rgb: np.ndarray, mesh: Mesh, arm: np.ndarray) -> None:
    x, y, z = mesh.points.T
    front = _smoothstep(mesh.normals[:, 2], -0.2, 0.5) * _smoothstep(z, -4, 6)
    _mix(rgb, _PALM, front * (0.45 + 0.55 * _smoothstep(y, -10, 15)))
    hypothenar = _gaussian(np.hypot(x + 24, y - 36), 18)
    thenar = _gaussian(np.hypot(x - 20, y - 32), 16)
    _mix(rgb, _FLUSH, 0.35 * front * (hypothenar + thenar))
    _mix(rgb, _FLUSH, 0.25 * _gaussian(y - 90 + 0.008 * (x - 8) ** 2, 9))
    for level in (1, -6):
        _mix(rgb, _CREASE, 0.2 * front * _gaussian(arm[:, 1] - level + 0.004 * arm[:, 0] ** 2, 0.9))
    on_palm = np.flatnonzero((front > 0) & (y > 5) & (y < 95) & (z < 30))
    course = np.linspace(0, 3, 120)
    lines = np.concatenate([CubicSpline(range(4), line)(course) for line in _PALM_LINES_MM])
    gap, sample = KDTree(lines).query(mesh.points[on_palm, :2], distance_upper_bound=4)
    depth = np.zeros(len(rgb))
    fade_towards_end = _smoothstep(course[sample % len(course)], 3, 2.2)
    depth[on_palm] = (0.33 * _gaussian(gap, 0.8) + 0.12 * _gaussian(gap, 2.2)) * fade_towards_end
    _mix(rgb, _CREASE, depth * front)


def _phalanx_colours(bone: str, points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """`facing` runs from -1 on the back of the digit to 1 on its pad."""
    x, y, _ = points.T
    length = LENGTH_MM[bone]
    front = _smoothstep(facing, -0.3, 0.4)
    back = _smoothstep(facing, -0.3, -0.8)
    rgb = np.tile(linear_rgb(SKIN_SRGB), (len(points), 1))
    _mix(rgb, _PALM, front)
    joints = []
    if not bone.endswith("1"):
        joints.append(0.0)
    if not _has_nail(bone):
        joints.append(length)
    for joint in joints:
        _mix(rgb, _FLUSH, 0.35 * _gaussian(y - joint, 7))
        _mix(rgb, _CREASE, 0.38 * front * _gaussian(y - joint, 1.0))
        wrinkles = np.cos((np.abs(y - joint) + 0.035 * x * x) * 2.1) ** 2
        _mix(rgb, _CREASE, 0.25 * back * _gaussian(y - joint, 4.5) * wrinkles)
    if bone.endswith("1"):
        root_crease_share = 0.25 if bone == "thumb1" else 0.44
        _mix(rgb, _CREASE, 0.4 * front * _gaussian(y - root_crease_share * length, 1.0))
    if _has_nail(bone):
        _mix(rgb, _FLUSH, 0.5 * _smoothstep(y, 0.2 * length, length))
        _paint_nail(rgb, bone, points)
    return rgb


def _paint_nail(rgb: np.ndarray, bone: str, points: np.ndarray) -> None:
    x, y, z = points.T
    half_width = 0.72 * RADII_MM[bone][1]
    half_length = 0.27 * LENGTH_MM[bone]
    along = (y - LENGTH_MM[bone] + half_length + 1) / half_length
    outside_mm = (np.cbrt(np.abs(x / half_width) ** 3 + np.abs(along) ** 3) - 1) * half_width
    top = _smoothstep(z, 0, -2)
    nail = top * _smoothstep(outside_mm, 0.4, -0.5)
    _mix(rgb, _CREASE, 0.55 * top * _gaussian(outside_mm - 0.3, 0.8))
    _mix(rgb, _NAIL, nail)
    _mix(rgb, _NAIL_EDGE, nail * (_smoothstep(along, 0.6, 0.85) + 0.5 * _smoothstep(along, -0.5, -0.75)))


def _mix(rgb: np.ndarray, colour: np.ndarray, share: np.ndarray) -> None:
    rgb += (colour - rgb) * share[:, None]


def _smoothstep(values: np.ndarray, zero_at: float, one_at: float) -> np.ndarray:
    """3t² − 2t³, where t runs from 0 at `zero_at` to 1 at `one_at`."""
    share = np.clip((values - zero_at) / (one_at - zero_at), 0, 1)
    return share * share * (3 - 2 * share)


def _gaussian(distance: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum((distance / width) ** 2, 30))
