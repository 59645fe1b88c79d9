"""Coloured triangle meshes, and making them from signed distances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from skimage.measure import marching_cubes

from hand_renderer.skeleton import normalised, to_parent


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    triangles: np.ndarray  # Anticlockwise from outside.
    normals: np.ndarray
    colours: np.ndarray  # Linear red, green and blue, and opacity, for each point.

    def moved(self, frame: np.ndarray) -> Self:
        frame = frame.astype(np.float32)
        return replace(self, points=to_parent(frame, self.points), normals=self.normals @ frame[:3, :3].T)


def linear_rgb(srgb: Sequence[float]) -> np.ndarray:
    """From 0 to 255 to linear light from 0 to 1, with a gamma of 2.2."""
    return (np.array(srgb, np.float32) / 255) ** 2.2


def make_mesh(points: np.ndarray, triangles: np.ndarray, srgb: Sequence[float]) -> Mesh:
    """In one colour. A point's normal is the area-weighted mean of its triangles', smoothed over its neighbours."""
    points = points.astype(np.float32)
    a, b, c = (points[corner] for corner in triangles.T)
    faces = incidence(triangles, len(points))
    normals = normalised(faces @ np.cross(b - a, c - a))
    normals = normalised(faces @ (faces.T @ normals))
    return Mesh(points, triangles, normals, np.tile(np.append(linear_rgb(srgb), np.float32(1)), (len(points), 1)))


def incidence(triangles: np.ndarray, point_count: int) -> sparse.csc_array:
    """A row for each point, with a one in the column of each triangle that it belongs to."""
    starts = np.arange(0, triangles.size + 1, 3, dtype=np.int32)
    return sparse.csc_array(
        (np.ones(triangles.size, np.float32), triangles.ravel(), starts), (point_count, len(triangles))
    )


def isosurface(distances: np.ndarray, corner_mm: np.ndarray, step_mm: float, srgb: Sequence[float]) -> Mesh:
    """The surface on which a grid of signed distances is zero, by marching cubes."""
    points, triangles, _, _ = marching_cubes(distances, 0.0, mask=np.abs(distances) < 2.5 * step_mm)
    return make_mesh(corner_mm + step_mm * points, triangles, srgb)


def join_meshes(meshes: Sequence[Mesh]) -> Mesh:
    firsts = np.cumsum([0, *(len(mesh.points) for mesh in meshes[:-1])], dtype=np.int32)
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=True)]),
        np.concatenate([mesh.normals for mesh in meshes]),
        np.concatenate([mesh.colours for mesh in meshes]),
    )
