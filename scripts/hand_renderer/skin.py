"""The skin of a posed hand. It is meshed anew for each pose, so that bent joints keep their volume and pads fold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from hand_renderer.flesh import ARM, PALM, PHALANX, Capsule
from hand_renderer.mesh import Mesh, isosurface
from hand_renderer.skeleton import PHALANGES, Frames, bone_frames, normalised
from hand_renderer.skin_colours import SKIN_SRGB, skin_colours

STEP_MM = 1.3
_FAR_MM = 14.0
_ROOT_BLEND_MM = 4.0


def skin(pose: np.ndarray) -> Mesh:
    frames = bone_frames(pose)
    everything = [*ARM, *PALM, *(capsule for capsules in PHALANX.values() for capsule in capsules)]
    palm = _DistanceGrid(frames, everything, 2 * STEP_MM)
    palm.add([*ARM, *PALM])
    palm.soften_and_refine()
    whole = palm.distances.copy()
    # A digit blends into the palm at its root only. Elsewhere it meets the palm and its neighbours in a crease.
    for root, *others in PHALANGES.values():
        digit = _DistanceGrid(frames, [capsule for bone in (root, *others) for capsule in PHALANX[bone]], STEP_MM)
        digit.add(PHALANX[root])
        box = palm.box(digit.first, digit.last)
        rooted = _smooth_minimum(palm.distances[box], digit.distances, _ROOT_BLEND_MM)
        digit.add([capsule for bone in others for capsule in PHALANX[bone]])
        whole[box] = np.minimum(whole[box], np.minimum(rooted, digit.distances))
    mesh = isosurface(whole, palm.first * STEP_MM, STEP_MM, SKIN_SRGB)
    return replace(mesh, colours=skin_colours(mesh, frames))


class _DistanceGrid:
    """Signed distances in a box that has room for some capsules. Grids with one step share a lattice."""

    def __init__(self, frames: Frames, capsules: Sequence[Capsule], step_mm: float) -> None:
        self._frames = frames
        self._step_mm = step_mm
        firsts, lasts = zip(*map(self._bounds, capsules), strict=True)
        self.first = np.min(firsts, axis=0)
        self.last = np.max(lasts, axis=0) + 2
        self.distances = np.full(self.last - self.first, _FAR_MM, np.float32)

    def box(self, first: np.ndarray, last: np.ndarray) -> tuple[slice, ...]:
        return tuple(map(slice, first - self.first, last - self.first))

    def add(self, capsules: Sequence[Capsule]) -> None:
        for capsule in capsules:
            first, last = self._bounds(capsule)
            box = self.box(first, last)
            distances = self._distances_to(capsule, first, last)
            self.distances[box] = _smooth_minimum(self.distances[box], distances, capsule.blend_mm)

    def soften_and_refine(self) -> None:
        """Smooth the capsules over, as a layer of fat does, and halve the step."""
        distances = gaussian_filter(self.distances, 0.75, truncate=2.5)
        for axis in (2, 1, 0):
            distances = np.repeat(distances, 2, axis)
            rows = np.moveaxis(distances, axis, 0)
            rows[1:-1:2] = (rows[:-2:2] + rows[2::2]) / 2
        self.distances = distances
        self.first = 2 * self.first
        self.last = 2 * self.last
        self._step_mm /= 2

    def _bounds(self, capsule: Capsule) -> tuple[np.ndarray, np.ndarray]:
        ends = np.array([capsule.start.position(self._frames), capsule.end.position(self._frames)])
        radii = np.array([[capsule.start_radius_mm], [capsule.end_radius_mm]])
        reach = radii + max(capsule.blend_mm, _ROOT_BLEND_MM) + 3
        first = (ends - reach).min(axis=0) // self._step_mm
        last = (ends + reach).max(axis=0) // self._step_mm
        return first.astype(int), last.astype(int) + 1

    def _distances_to(self, capsule: Capsule, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        start = capsule.start.position(self._frames)
        span = capsule.end.position(self._frames) - start
        length = float(np.linalg.norm(span))
        along = normalised(span)
        across = normalised(np.cross(along, self._frames[capsule.start.bone][:3, 2]))
        offsets = np.ix_(*(np.arange(first[axis], last[axis]) * self._step_mm - start[axis] for axis in range(3)))
        x, y, z = (_dot(offsets, axis) for axis in (across, along, np.cross(across, along) / capsule.flatness))
        nearest = np.clip(y, 0, length)
        y -= nearest
        taper = (capsule.end_radius_mm - capsule.start_radius_mm) / length
        return np.sqrt(x * x + y * y + z * z) - (capsule.start_radius_mm + taper * nearest)


def _dot(offsets: Sequence[np.ndarray], direction: np.ndarray) -> np.ndarray:
    x, y, z = ((offset * part).astype(np.float32) for offset, part in zip(offsets, direction, strict=True))
    return x + y + z


def _smooth_minimum(one: np.ndarray, other: np.ndarray, width_mm: float) -> np.ndarray:
    """The quadratic smooth minimum of two distances: the union of two bodies, with a fillet where they meet."""
    closeness = np.maximum(width_mm - np.abs(one - other), 0)
    return np.minimum(one, other) - closeness * closeness * (0.25 / width_mm)
