"""Cameras and lights: from a mesh to a shaded, anti-aliased picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from hand_renderer.mesh import Mesh, incidence, join_meshes
from hand_renderer.raster import rasterise
from hand_renderer.skeleton import Vector, Z, basis, normalised, point_to_parent, to_local

_SUPERSAMPLING = 1.5
_MARGIN = 0.035  # The forearm fades out in the side margins, so that it does not butt against the next picture.
_DISTANCE_MM = 900
_SHADOW_CELL_MM = 2.2
_SKY_AXES = 12
# Three-point lighting. Towards each lamp, with x to the camera's right, y up and z towards the camera.
_KEY = normalised([-0.45, 0.6, 0.66])
_KEY_SPREAD = 0.16 * np.vstack([np.eye(3), -np.eye(3)])
_FILL = normalised([0.75, -0.1, 0.65])
_RIM = normalised([0.7, 0.45, -0.55])


@dataclass(frozen=True)
class Camera:
    frame: np.ndarray  # At the point looked at, with x to the right, y up and z towards the camera.
    px_per_mm: float
    size: tuple[int, int]

    def project(self, points: np.ndarray) -> np.ndarray:
        """Column, row and nearness."""
        x, y, z = to_local(self.frame.astype(np.float32), points).T
        scale = self.px_per_mm * _DISTANCE_MM / (_DISTANCE_MM - z)
        return np.column_stack([self.size[0] / 2 + x * scale, self.size[1] / 2 - y * scale, z])

    def to_front(self, points: np.ndarray) -> np.ndarray:
        """Points that look the same from here, and are nearer than anything else."""
        eye = point_to_parent(self.frame, (0, 0, _DISTANCE_MM))
        return eye + (points - eye) * 0.8


def aim_cameras(points: np.ndarray, directions: Sequence[Vector], up: Vector, size: tuple[int, int]) -> list[Camera]:
    """A camera in each direction from the points, all at the largest scale that keeps every point in every picture."""
    frames = []
    scales = []
    for direction in directions:
        frame = basis(np.cross(direction, np.cross(up, direction)), direction)
        for _ in range(3):  # Perspective moves the outline a little each time the camera moves.
            seen = to_local(frame, points)
            seen[:, :2] *= _DISTANCE_MM / (_DISTANCE_MM - seen[:, 2:])
            frame[:3, 3] += frame[:3, :3] @ (seen.min(axis=0) + seen.max(axis=0)) / 2
        frames.append(frame)
        scales.append(np.min(size / np.ptp(seen[:, :2], axis=0)))
    return [Camera(frame, (1 - 2 * _MARGIN) * float(min(scales)), size) for frame in frames]


def render_views(mesh: Mesh, cameras: Sequence[Camera], overlays: Sequence[Sequence[Mesh]]) -> Image.Image:
    """The cameras' pictures side by side, on a clear background. Each has its own overlays, which cast no shadow."""
    faces = incidence(mesh.triangles, len(mesh.points))
    light = np.column_stack([_ambient_occlusion(mesh), *(_key_light_reaches(mesh, camera) for camera in cameras)])
    light = np.column_stack([light, np.ones(len(light))]).astype(np.float32)
    for _ in range(3):  # Spreading light over neighbours hides the cells of the shadow maps.
        light = faces @ (faces.T @ light)
    sky, *keys = (light[:, :-1] / light[:, -1:].clip(1)).T
    width, height = cameras[0].size
    picture = Image.new("RGBA", (width * len(cameras), height))
    for number, (camera, key, own_overlays) in enumerate(zip(cameras, keys, overlays, strict=True)):
        seen = join_meshes([mesh, *own_overlays])
        lit = np.pad([sky, key], ((0, 0), (0, len(seen.points) - len(mesh.points))), constant_values=1)
        points = camera.project(seen.points) * np.array([_SUPERSAMPLING, _SUPERSAMPLING, 1], np.float32)
        colours = _shade(seen, camera, *lit[..., None])
        pixels = rasterise(
            points, seen.triangles, colours, (round(width * _SUPERSAMPLING), round(height * _SUPERSAMPLING))
        )
        columns = np.arange(pixels.shape[1]) / _SUPERSAMPLING
        pixels[..., 3] *= (np.minimum(columns, columns[::-1]) / (_MARGIN * width)).clip(max=1)
        view = Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).resize(camera.size, Image.Resampling.BICUBIC)
        picture.paste(view, (number * width, 0))
    return picture


def _shade(mesh: Mesh, camera: Camera, sky: np.ndarray, key: np.ndarray) -> np.ndarray:
    """RGBA for each point: Lambertian light from the lamps, ambient light, and a Blinn-Phong highlight."""
    normals = mesh.normals @ camera.frame[:3, :3].astype(np.float32)
    lamps = np.array([_KEY, _FILL, _RIM, normalised(_KEY + Z)], np.float32)
    to_key, to_fill, to_rim, to_highlight = (normals @ lamps.T).clip(0).T[..., None]
    albedo = mesh.colours[:, :3]
    # Light that bounces in a fold takes the surface's colour, which keeps shadows on skin warm.
    ambient = sky + (1 - sky) * 0.55 * albedo
    diffuse = 0.74 * key * to_key + ambient * (0.3 + 0.07 * normals[:, 1:2] + 0.17 * to_fill * sky)
    sheen = 0.055 * key * to_highlight**28 + 0.2 * sky * to_rim**2
    rgb = (albedo * diffuse + sheen).clip(0, 1) ** (1 / 2.2)
    return 255 * np.column_stack([rgb, mesh.colours[:, 3]])


def _ambient_occlusion(mesh: Mesh) -> np.ndarray:
    """The share of light from all around that reaches each point, sampled along axes on a Fibonacci spiral."""
    heights = (np.arange(_SKY_AXES) + 0.5) / _SKY_AXES
    angles = np.arange(_SKY_AXES) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    reached = np.zeros(len(mesh.points), np.float32)
    total = np.zeros(len(mesh.points), np.float32)
    for axis in np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights]).astype(np.float32):
        facing = mesh.normals @ axis
        reached += np.abs(facing) * np.where(facing > 0, *_unshadowed(mesh, axis))
        total += np.abs(facing)
    return reached / total.clip(1e-6)


def _key_light_reaches(mesh: Mesh, camera: Camera) -> np.ndarray:
    return np.mean([_unshadowed(mesh, camera.frame[:3, :3] @ (_KEY + part))[0] for part in _KEY_SPREAD], axis=0)


def _unshadowed(mesh: Mesh, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shadow mapping: how lit each point is, from 0 to 1, by a light in `direction` and by one opposite it."""
    axes = (basis(direction, (0.36, 0.48, 0.81))[:3, :3].T / _SHADOW_CELL_MM).astype(np.float32)
    casters = axes @ mesh.points.T
    casters -= casters.min(axis=1, keepdims=True) - 3
    receivers = casters + (1.2 * _SHADOW_CELL_MM * axes) @ mesh.normals.T
    rows = int(casters[2].max()) + 4
    cast_on = casters[0].astype(np.intp) * rows + casters[2].astype(np.intp)
    read_at = receivers[0].astype(np.intp) * rows + receivers[2].astype(np.intp)
    highest = np.zeros((int(casters[0].max()) + 4) * rows, np.float32)
    lowest = np.full_like(highest, np.inf)
    np.maximum.at(highest, cast_on, casters[1])
    np.minimum.at(lowest, cast_on, casters[1])
    return (1 + receivers[1] - highest[read_at]).clip(0, 1), (1 + lowest[read_at] - receivers[1]).clip(0, 1)
