"""A depth-buffered scanline rasteriser that draws all of a mesh's triangles at once."""

import numpy as np

_DEPTH_STEPS_PER_UNIT = 1024


def rasterise(points: np.ndarray, triangles: np.ndarray, values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """An image of `size` (width, height) with the points' values spread over the nearest triangles, else zero.

    A point is its column, its row and its nearness. Pixel centres have whole coordinates. Only triangles that look
    anticlockwise are drawn.
    """
    width, height = size
    x, y, nearness = (np.take(coordinate, triangles.T) for coordinate in points.T)
    twice_area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
    facing = np.flatnonzero(twice_area < -1e-6)
    x = x[:, facing]
    y = y[:, facing]
    nearness = nearness[:, facing]
    twice_area = twice_area[facing]

    triangle, row = _ranges(np.ceil(y.min(axis=0)), np.ceil(y.max(axis=0)), height)
    span, column = _ranges(*_crossings(x.take(triangle, axis=1), y.take(triangle, axis=1), row), width)
    triangle = triangle[span]
    row = row[span]
    right = column.astype(x.dtype) - x[0][triangle]
    down = row.astype(x.dtype) - y[0][triangle]
    # The barycentric weights of the second and third corners.
    second = right * ((y[2] - y[0]) / twice_area)[triangle] - down * ((x[2] - x[0]) / twice_area)[triangle]
    third = down * ((x[1] - x[0]) / twice_area)[triangle] - right * ((y[1] - y[0]) / twice_area)[triangle]
    weights = np.array([1 - second - third, second, third]).clip(0, 1)

    pixel = row * width + column
    shown = _nearest(pixel, (weights * nearness.take(triangle, axis=1)).sum(axis=0), width * height)
    corners = triangles.take(facing[triangle[shown]], axis=0)
    image = np.zeros((height * width, values.shape[1]), np.float32)
    image[pixel[shown]] = np.einsum("cp,pcv->pv", weights.take(shown, axis=1), values.take(corners, axis=0))
    return image.reshape(height, width, -1)


def _ranges(starts: np.ndarray, stops: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number of every range, between 0 and `limit`, beside the index of its range."""
    starts = starts.clip(0, limit).astype(np.intp)
    stops = stops.clip(0, limit).astype(np.intp)
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def _crossings(x: np.ndarray, y: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first column inside each triangle on its row, and the first beyond it."""
    above = y - row.astype(y.dtype)
    left = np.zeros(len(row), x.dtype)
    right = np.zeros(len(row), x.dtype)
    for one, other in ((0, 1), (1, 2), (2, 0)):
        with np.errstate(divide="ignore", invalid="ignore"):
            # Swapping the ends gives the very same number, so no pixel falls between two neighbours.
            crossing = (x[one] * above[other] - x[other] * above[one]) / (above[other] - above[one])
        left = np.where((above[one] <= 0) & (above[other] > 0), crossing, left)
        right = np.where((above[one] > 0) & (above[other] <= 0), crossing, right)
    return np.ceil(left), np.ceil(right)


def _nearest(pixel: np.ndarray, nearness: np.ndarray, pixel_count: int) -> np.ndarray:
    """The index of the nearest fragment on each covered pixel."""
    steps = ((nearness - nearness.min(initial=0)) * _DEPTH_STEPS_PER_UNIT).astype(np.int64)
    best = np.full(pixel_count, -1)
    # With the depth in the high bits and the index in the low ones, one maximum finds both.
    np.maximum.at(best, pixel, steps << 32 | np.arange(len(pixel)))
    return best[best >= 0] & 0xFFFFFFFF
