"""How far a ring of electrodes is turned: a circular cross-correlation of log amplitudes.

A pattern is movements x the ring's electrodes, with NaN for an electrode that is not used. The reference is
interpolated between its electrodes by a periodic cubic spline, so a turn may be a fraction of a place.
"""

from typing import NamedTuple

import numpy as np

from emgstudio.core.electrode_layout import LEAST_RING, USUAL_RING
from emgstudio.core.placement import RingFinding

LEAST_SIMILARITY = 0.75
_LEAST_TURN_PLACES = 0.25  # Of a ring of eight. An unmoved band reads up to about this from day to day.
_LEAST_MARGIN = 0.08  # In correlation, of the best fit over any that lies a place or more from it.
_LEAST_ELECTRODE_SHARE = 0.6
_STEP_PLACES = 0.05
# An electrode's mean level belongs partly to the muscles under it and partly to its own gain and contact.
_OWN_SHARE_OF_LEVEL = 0.6


class TurnEstimate(NamedTuple):
    finding: RingFinding
    places: float  # Electrode i lies where i + places did; on a ring that is back to front, where places - i did.
    similarity: float
    is_mirrored: bool


def least_turn_places(ring_size: int) -> float:
    """The smallest turn that can be told from the subject's own variation."""
    return _LEAST_TURN_PLACES * max(1, ring_size / USUAL_RING)


def find_turn(reference: np.ndarray, today: np.ndarray) -> TurnEstimate | None:
    """The turn that best takes one pattern of log amplitudes to another. None if either has too few electrodes."""
    size = reference.shape[1]
    least_electrodes = max(LEAST_RING, _LEAST_ELECTRODE_SHARE * size)
    if min(_has_values(reference).sum(), _has_values(today).sum()) < least_electrodes:
        return None
    turns = np.arange(-size / 2, size / 2, _STEP_PLACES)
    plain_fits = _similarities(reference, today, turns, is_mirrored=False)
    mirrored_fits = _similarities(reference, today, turns, is_mirrored=True)
    is_mirrored = bool(mirrored_fits.max() > plain_fits.max())
    fits = mirrored_fits if is_mirrored else plain_fits
    other_side_fits = plain_fits if is_mirrored else mirrored_fits
    places = _best_turn(turns, fits)
    similarity = float(fits.max())
    is_far = np.abs(_shortest_turn(turns - places, size)) >= max(1, size / USUAL_RING)
    rival = max(fits[is_far].max(), other_side_fits.max())
    finding: RingFinding
    if similarity < LEAST_SIMILARITY:
        finding = "unlike"
    elif similarity - rival < _LEAST_MARGIN:
        finding = "ambiguous"
    elif is_mirrored:
        finding = "back-to-front"
    elif abs(places) < least_turn_places(size):
        finding = "in-place"
    elif _survives_jackknife(reference, today, turns, places):
        finding = "turned"
    else:
        finding = "ambiguous"
    if is_mirrored and finding != "back-to-front":  # A doubtful mirror image is less likely than the plain reading.
        return TurnEstimate(finding, _best_turn(turns, plain_fits), float(plain_fits.max()), is_mirrored=False)
    return TurnEstimate(finding, places, similarity, is_mirrored)


def _best_turn(turns: np.ndarray, fits: np.ndarray) -> float:
    return round(float(turns[fits.argmax()]), 2) + 0.0  # Adding zero turns -0 into 0.


def turned_pattern(reference: np.ndarray, places: np.ndarray, is_mirrored: bool) -> np.ndarray:
    """What the ring would see after each of the turns `places`: turns x movements x electrodes."""
    from scipy.interpolate import CubicSpline

    size = reference.shape[1]
    knots = np.flatnonzero(_has_values(reference))
    spline = CubicSpline([*knots, knots[0] + size], reference[:, [*knots, knots[0]]], axis=1, bc_type="periodic")
    electrodes = -np.arange(size) if is_mirrored else np.arange(size)
    return spline(places[:, None] + electrodes).transpose(1, 0, 2)


def pattern_similarity(references: np.ndarray, today: np.ndarray) -> np.ndarray:
    """The cosine similarity of patterns, after each movement's mean and part of each electrode's are subtracted.

    In log amplitudes, those means are the movement's effort and the electrode's gain.
    """
    first = _centred(references)
    second = _centred(today)
    norms = np.linalg.norm(first, axis=(-2, -1)) * np.linalg.norm(second)
    return (first * second).sum(axis=(-2, -1)) / np.maximum(norms, 1e-12)


def _survives_jackknife(reference: np.ndarray, today: np.ndarray, turns: np.ndarray, places: float) -> bool:
    """Whether a turn remains with any one movement left out: a real one shows in all of them."""
    size = reference.shape[1]
    for movement in range(len(today)):
        other_references = np.delete(reference, movement, axis=0)
        others_today = np.delete(today, movement, axis=0)
        fits = _similarities(other_references, others_today, turns, is_mirrored=False)
        if abs(_shortest_turn(turns[fits.argmax()] - places, size)) >= abs(places) / 2:
            return False
    return True


def _similarities(reference: np.ndarray, today: np.ndarray, turns: np.ndarray, is_mirrored: bool) -> np.ndarray:
    used = _has_values(today)
    return pattern_similarity(turned_pattern(reference, turns, is_mirrored)[..., used], today[:, used])


def _centred(patterns: np.ndarray) -> np.ndarray:
    shapes = patterns - patterns.mean(axis=-1, keepdims=True)
    return shapes - _OWN_SHARE_OF_LEVEL * shapes.mean(axis=-2, keepdims=True)


def _has_values(pattern: np.ndarray) -> np.ndarray:
    return np.isfinite(pattern).all(axis=0)


def _shortest_turn(places: np.ndarray, size: int) -> np.ndarray:
    return (places + size / 2) % size - size / 2
