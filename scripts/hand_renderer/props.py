"""The objects that the hand grasps, put together from rods, boxes and balls."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hand_renderer.mesh import Mesh, isosurface
from hand_renderer.skeleton import basis, to_local, translation


@dataclass(frozen=True)
class PropPart:
    frame: np.ndarray  # At its centre, with y along a rod.
    half_size_mm: np.ndarray
    end_radii_mm: tuple[float, float] | None  # None for a box.
    rounding_mm: float
    colour: tuple[int, int, int]
    fixed: bool  # It stays where it is while the hand works the other parts.

    def distance(self, points: np.ndarray) -> np.ndarray:
        """Signed, in millimetres, from points in the prop's frame."""
        return self._own_distance(to_local(self.frame, points))

    def mesh(self) -> Mesh:
        step_mm = float(np.clip(self.half_size_mm.min() / 3, 0.9, 1.8))
        axes = [np.arange(-half - 2.3 * step_mm, half + 3 * step_mm, step_mm) for half in self.half_size_mm]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        return isosurface(self._own_distance(grid), grid[0, 0, 0], step_mm, self.colour).moved(self.frame)

    def _own_distance(self, points: np.ndarray) -> np.ndarray:
        """The signed distance function of a rounded box or cone, in the part's own frame."""
        if self.end_radii_mm is None:
            beyond = np.abs(points) - self.half_size_mm
        else:
            x, y, z = np.moveaxis(points, -1, 0)
            half = self.half_size_mm[1]
            beyond = np.stack([np.hypot(x, z) - np.interp(y, (-half, half), self.end_radii_mm), np.abs(y) - half], -1)
        beyond += self.rounding_mm
        return np.linalg.norm(beyond.clip(0), axis=-1) + beyond.max(axis=-1).clip(max=0) - self.rounding_mm


Prop = tuple[PropPart, ...]


def distance_to(prop: Prop, points: np.ndarray) -> np.ndarray:
    return np.min([part.distance(points) for part in prop], axis=0)


def read_part(table: dict[str, Any], colours: dict[str, Any]) -> PropPart:
    frame = translation(table.get("at", (0, 0, 0)))
    radii = None
    rounding = table.get("round", 1.0)
    if "ball" in table:
        half_size = np.full(3, table["ball"] / 2)
        rounding = table["ball"] / 2
    elif "box" in table:
        half_size = np.array(table["box"]) / 2
    else:
        start, end = np.array([table["from"], table["to"]], float)
        near, far = np.broadcast_to(table["rod"], 2) / 2
        frame = translation((start + end) / 2) @ basis(end - start, (0.36, 0.48, 0.8))
        radii = (near, far)
        half_size = np.array([max(radii), np.linalg.norm(end - start) / 2, max(radii)])
    return PropPart(frame, half_size, radii, rounding, tuple(colours[table["colour"]]), table.get("fixed", False))
