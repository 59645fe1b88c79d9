"""Arrows that show which way a movement goes, and the axis that it turns about."""

from collections.abc import Sequence

import numpy as np

from hand_renderer.mesh import Mesh, make_mesh
from hand_renderer.motion import Keyframe
from hand_renderer.poses import Gesture, gestures
from hand_renderer.shading import Camera
from hand_renderer.skeleton import (
    JOINTS,
    LENGTH_MM,
    PHALANGES,
    Y,
    Z,
    basis,
    bone_frames,
    forearm_axis,
    hand_in_room,
    normalised,
    point_to_parent,
    to_parent,
    translation,
)

ARROW_SRGB = (255, 214, 48)
_AXIS_SRGB = (30, 210, 255)
_RING_HEIGHT_MM = 203
_SHAFT_MM = 2.6
_HEAD_MM = 7.0
_HEAD_LENGTH_MM = 16.0
_CLEARANCE_MM = 13
_SIDES = 20


def arrow_paths(gesture: Gesture, full: Keyframe) -> list[np.ndarray]:
    """The line that each arrow follows, in the room's frame."""
    paths = [_traced_path(gesture, full.pose)] if gesture.traced else []
    (supination,) = gesture.pose[JOINTS["supination"]]
    if supination:
        paths.append(to_parent(_axis_frame(gesture), _ring(34, _RING_HEIGHT_MM, supination)))
    if gesture.work and gesture.work.turn_deg:
        paths.append(to_parent(full.prop_frame, _ring(30, gesture.work.arrow_mm[1], gesture.work.turn_deg)))
    elif gesture.work:
        middle = gesture.work.arrow_mm
        reach = 38 * normalised(gesture.work.slide_mm)
        paths += [to_parent(full.prop_frame, np.array([middle, middle + way * reach])) for way in (1, -1)]
    return paths


def overlays(gesture: Gesture, full: Keyframe, cameras: Sequence[Camera], grown: float) -> list[list[Mesh]]:
    """What each camera sees of the arrows and the axis. They grow with the movement, from nothing at rest."""
    per_camera: list[list[Mesh]] = [[] for _ in cameras]
    if grown <= 0:
        return per_camera
    for path in arrow_paths(gesture, full):
        # Seen end on, an arrow shows no direction and hides the finger.
        spans = [np.ptp(camera.project(path)[:, :2], axis=0).prod() for camera in cameras]
        for meshes, span in zip(per_camera, spans, strict=True):
            if not gesture.traced or span > 0.8 * max(spans):
                meshes.append(_arrow(path, grown))
    if gesture.pose[JOINTS["supination"]].any():
        dashes = to_parent(_axis_frame(gesture), np.outer(np.linspace(-50, _RING_HEIGHT_MM + 12, 26), Y))
        for meshes, camera in zip(per_camera, cameras, strict=True):
            meshes += [_dash(ends, min(1.0, 3 * grown)) for ends in camera.to_front(dashes).reshape(-1, 2, 3)]
    return per_camera


def _axis_frame(gesture: Gesture) -> np.ndarray:
    """Level with the wrist, with y along the line that the forearm turns about."""
    knuckle, direction = forearm_axis(gesture.axis_finger)
    return translation(knuckle - knuckle[1] * direction) @ basis(direction, Z)


def _traced_path(gesture: Gesture, final: np.ndarray) -> np.ndarray:
    if gesture.traced == "wrist":
        reach_mm = max(point_to_parent(bone_frames(final)[bone], length * Y)[1] for bone, length in LENGTH_MM.items())
        frames = hand_in_room(np.linspace(0 * final, final, 40), gesture.axis_finger)
        return point_to_parent(frames, (reach_mm + 2 * _CLEARANCE_MM) * Y)
    bone = PHALANGES[gesture.traced][-1]
    frames = bone_frames(np.linspace(gestures()["rest"].pose, final, 40))[bone]
    path = point_to_parent(frames, (LENGTH_MM[bone] + _CLEARANCE_MM) * Y)
    return path[: round(len(path) * gesture.traced_share)]


def _ring(radius_mm: float, height_mm: float, sense: float) -> np.ndarray:
    """Most of a circle about y, with its head where cameras on z and on x both see it."""
    angles = np.radians(45 + np.sign(sense) * np.linspace(-250, 45, 60))
    return np.column_stack([radius_mm * np.sin(angles), np.full(60, height_mm), radius_mm * np.cos(angles)])


def _arrow(path: np.ndarray, grown: float) -> Mesh:
    """A shaft and a conical head along the first `grown` of the path, from 0 to 1."""
    travelled = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    length = travelled[-1] * grown
    scale = min(1.0, length / (1.5 * _HEAD_LENGTH_MM))
    neck = length - _HEAD_LENGTH_MM * scale
    distances = np.concatenate([[0], np.linspace(0, neck, 80), [neck] * 3, np.linspace(neck, length, 12)])
    radii = np.concatenate(
        [[0], np.full(80, _SHAFT_MM), np.linspace(_SHAFT_MM, _HEAD_MM, 3), np.linspace(_HEAD_MM, 0, 12)]
    )

    def resampled(vectors: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(distances, travelled, coordinate) for coordinate in vectors.T])

    centres = resampled(path)
    directions = resampled(np.gradient(path, axis=0))
    return _tube(centres, directions, radii * scale, ARROW_SRGB)


def _dash(ends: np.ndarray, thickness: float) -> Mesh:
    centres = np.linspace(ends[0], ends[1], 4)
    return _tube(centres, np.gradient(centres, axis=0), np.full(4, 1.5 * thickness), _AXIS_SRGB)


def _tube(centres: np.ndarray, directions: np.ndarray, radii: np.ndarray, srgb: tuple[int, int, int]) -> Mesh:
    """A circle round each centre, joined to the next by triangles."""
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    circle = np.column_stack([np.sin(angles), np.zeros(_SIDES), np.cos(angles)])
    rings = []
    side = np.array([0.36, 0.48, 0.8])  # Any direction that no path starts along.
    for centre, direction, radius in zip(centres, directions, radii, strict=True):
        frame = translation(centre) @ basis(direction, side)
        side = frame[:3, 2]  # Carried along, so that the tube does not twist.
        rings.append(to_parent(frame, radius * circle))
    here = np.arange((len(rings) - 1) * _SIDES).reshape(-1, _SIDES)
    beside = np.roll(here, -1, axis=1)
    triangles = np.stack([here, beside, beside + _SIDES, here, beside + _SIDES, here + _SIDES], axis=-1)
    return make_mesh(np.concatenate(rings), triangles.reshape(-1, 3), srgb)
