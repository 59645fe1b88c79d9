"""The colours of the skin: a paler palm, flushed fingertips and knuckles, creases and nails."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from hand_renderer.flesh import FOREARM_MM, RADII_MM
from hand_renderer.mesh import Mesh, linear
from hand_renderer.skeleton import LENGTH_MM, PHALANGES, Frames, into

SKIN_SRGB = (212, 160, 128)
_PALM = linear((230, 180, 156))
_FLUSH = linear((220, 142, 124))
_CREASE = linear((160, 96, 80))
_NAIL = linear((228, 174, 160))
_NAIL_EDGE = linear((246, 226, 212))
# Where the heart, head and life lines pass, as x and y on the palm.
_PALM_LINES_MM = (
    ((-41, 63), (-22, 67), (-2, 75), (13, 87)),
    ((35, 74), (14, 68), (-8, 58), (-25, 46)),
    ((35, 72), (14, 61), (1, 40), (1, 14)),
)


def complexion(mesh: Mesh, frames: Frames) -> np.ndarray:
    colours = mesh.colours.copy()
    rgb = colours[:, :3]
    arm = into(frames["forearm"].astype(np.float32), mesh.points)
    colours[:, 3] = _ramp(arm[:, 1], 4 - FOREARM_MM, 44 - FOREARM_MM)
    _paint_palm(rgb, mesh, arm)
    local = {bone: into(frames[bone].astype(np.float32), mesh.points) for bone in RADII_MM}
    gaps = np.array([_gap_mm(bone, points) for bone, points in local.items()])
    nearest = gaps.argmin(axis=0)
    for number, (bone, points) in enumerate(local.items()):
        own = np.flatnonzero((nearest == number) & (gaps[number] < 5))
        painted = _phalanx_colours(bone, points[own], mesh.normals[own] @ frames[bone][:3, 2])
        root = _ramp(points[own, 1], 2, 14) if bone.endswith("1") else 1
        rgb[own] += (painted - rgb[own]) * (root * _ramp(gaps[number, own], 5, 2.5))[:, None]
    return colours


def taped(mesh: Mesh, frames: Frames, digit: str, srgb: Sequence[float], strength: float) -> Mesh:
    """The hand with a band of tape around one digit, to pick it out."""
    bone = PHALANGES[digit][-2]
    x, y, z = into(frames[bone], mesh.points).T
    band = _ramp(np.abs(y - LENGTH_MM[bone] + 11), 5.6, 4.4) * _ramp(np.hypot(x, z - 1) - RADII_MM[bone][0], 2.5, 1.5)
    colours = mesh.colours.copy()
    _mix(colours[:, :3], linear(srgb), strength * band)
    return replace(mesh, colours=colours)


def _gap_mm(bone: str, points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    beyond = y - np.clip(y, 0, LENGTH_MM[bone] - (RADII_MM[bone][1] if _has_nail(bone) else 0))
    return np.sqrt(x * x + beyond * beyond + z * z) - sum(RADII_MM[bone]) / 2


def _has_nail(bone: str) -> bool:
    return bone == PHALANGES[bone[:-1]][-1]


def _paint_palm(rgb: np.ndarray, mesh: Mesh, arm: np.ndarray) -> None:
    x, y, z = mesh.points.T
    front = _ramp(mesh.normals[:, 2], -0.2, 0.5) * _ramp(z, -4, 6)
    _mix(rgb, _PALM, front * (0.45 + 0.55 * _ramp(y, -10, 15)))
    _mix(rgb, _FLUSH, 0.35 * front * (_line(np.hypot(x + 24, y - 36), 18) + _line(np.hypot(x - 20, y - 32), 16)))
    _mix(rgb, _FLUSH, 0.25 * _line(y - 90 + 0.008 * (x - 8) ** 2, 9))
    for level in (1, -6):
        _mix(rgb, _CREASE, 0.2 * front * _line(arm[:, 1] - level + 0.004 * arm[:, 0] ** 2, 0.9))
    on_palm = np.flatnonzero((front > 0) & (y > 5) & (y < 95) & (z < 30))
    course = np.linspace(0, 3, 120)
    lines = np.concatenate([CubicSpline(range(4), line)(course) for line in _PALM_LINES_MM])
    gap, sample = KDTree(lines).query(mesh.points[on_palm, :2], distance_upper_bound=4)
    depth = np.zeros(len(rgb))
    depth[on_palm] = (0.33 * _line(gap, 0.8) + 0.12 * _line(gap, 2.2)) * _ramp(course[sample % len(course)], 3, 2.2)
    _mix(rgb, _CREASE, depth * front)


def _phalanx_colours(bone: str, points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """`facing` runs from -1 on the back of the digit to 1 on its pad."""
    x, y, _ = points.T
    length = LENGTH_MM[bone]
    front = _ramp(facing, -0.3, 0.4)
    back = _ramp(facing, -0.3, -0.8)
    rgb = np.tile(linear(SKIN_SRGB), (len(points), 1))
    _mix(rgb, _PALM, front)
    joints = [0.0] * (not bone.endswith("1")) + [length] * (not _has_nail(bone))
    for joint in joints:
        _mix(rgb, _FLUSH, 0.35 * _line(y - joint, 7))
        _mix(rgb, _CREASE, 0.38 * front * _line(y - joint, 1.0))
        wrinkles = np.cos((np.abs(y - joint) + 0.035 * x * x) * 2.1) ** 2
        _mix(rgb, _CREASE, 0.25 * back * _line(y - joint, 4.5) * wrinkles)
    if bone.endswith("1"):
        _mix(rgb, _CREASE, 0.4 * front * _line(y - (0.25 if bone == "thumb1" else 0.44) * length, 1.0))
    if _has_nail(bone):
        _mix(rgb, _FLUSH, 0.5 * _ramp(y, 0.2 * length, length))
        _paint_nail(rgb, bone, points)
    return rgb


def _paint_nail(rgb: np.ndarray, bone: str, points: np.ndarray) -> None:
    x, y, z = points.T
    half_width = 0.72 * RADII_MM[bone][1]
    half_length = 0.27 * LENGTH_MM[bone]
    along = (y - LENGTH_MM[bone] + half_length + 1) / half_length
    outside_mm = (np.cbrt(np.abs(x / half_width) ** 3 + np.abs(along) ** 3) - 1) * half_width
    top = _ramp(z, 0, -2)
    nail = top * _ramp(outside_mm, 0.4, -0.5)
    _mix(rgb, _CREASE, 0.55 * top * _line(outside_mm - 0.3, 0.8))
    _mix(rgb, _NAIL, nail)
    _mix(rgb, _NAIL_EDGE, nail * (_ramp(along, 0.6, 0.85) + 0.5 * _ramp(along, -0.5, -0.75)))


def _mix(rgb: np.ndarray, colour: np.ndarray, share: np.ndarray) -> None:
    rgb += (colour - rgb) * share[:, None]


def _ramp(values: np.ndarray, zero_at: float, one_at: float) -> np.ndarray:
    share = np.clip((values - zero_at) / (one_at - zero_at), 0, 1)
    return share * share * (3 - 2 * share)


def _line(distance: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum((distance / width) ** 2, 30))
