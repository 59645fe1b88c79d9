"""Coloured triangle meshes, and making them from signed distances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse
from skimage.measure import marching_cubes

from hand_renderer.skeleton import out_of, unit


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray
    triangles: np.ndarray  # Anticlockwise from outside.
    normals: np.ndarray
    colours: np.ndarray  # Linear red, green and blue, and opacity, for each point.

    def moved(self, frame: np.ndarray) -> Self:
        frame = frame.astype(np.float32)
        return replace(self, points=out_of(frame, self.points), normals=self.normals @ frame[:3, :3].T)


def linear(srgb: Sequence[float]) -> np.ndarray:
    return (np.array(srgb, np.float32) / 255) ** 2.2


def make_mesh(points: np.ndarray, triangles: np.ndarray, srgb: Sequence[float]) -> Mesh:
    points = points.astype(np.float32)
    a, b, c = (points[corner] for corner in triangles.T)
    faces = incidence(triangles, len(points))
    normals = unit(faces @ np.cross(b - a, c - a))
    normals = unit(faces @ (faces.T @ normals))
    return Mesh(points, triangles, normals, np.tile(np.append(linear(srgb), np.float32(1)), (len(points), 1)))


def incidence(triangles: np.ndarray, point_count: int) -> sparse.csc_array:
    """A row for each point, with a one in the column of each triangle that it belongs to."""
    starts = np.arange(0, triangles.size + 1, 3, dtype=np.int32)
    return sparse.csc_array(
        (np.ones(triangles.size, np.float32), triangles.ravel(), starts), (point_count, len(triangles))
    )


def surface(distances: np.ndarray, corner_mm: np.ndarray, step_mm: float, srgb: Sequence[float]) -> Mesh:
    """The surface on which a grid of signed distances is zero."""
    points, triangles, _, _ = marching_cubes(distances, 0.0, mask=np.abs(distances) < 2.5 * step_mm)
    return make_mesh(corner_mm + step_mm * points, triangles, srgb)


def joined(meshes: Sequence[Mesh]) -> Mesh:
    firsts = np.cumsum([0, *(len(mesh.points) for mesh in meshes[:-1])], dtype=np.int32)
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=True)]),
        np.concatenate([mesh.normals for mesh in meshes]),
        np.concatenate([mesh.colours for mesh in meshes]),
    )
