"""The few movements that a placement check asks for."""

from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording
from emgstudio.studies.placement.matching import LEAST_MOVEMENTS, made_movements

NAME = "Placement check"
MOVEMENT_COUNT = 4
_MOVEMENT_S = 3.0
_REST_S = 1.5  # Four movements then take 19.5 s.
_MOST_CANDIDATES = 8


def placement_check_protocol(
    reference: Recording, with_media: Sequence[Movement], known_ids: Collection[str] = ()
) -> Protocol:
    """A protocol of the reference's strong movements whose patterns differ most, since those show a turn best.

    Movements in `known_ids`, the model's, are preferred. `with_media` supplies a lab's own videos.
    """
    levels, _ = made_movements(reference, reference.channels)
    if len(levels) < LEAST_MOVEMENTS:
        raise EmgStudioError(f"{reference.title} has too few movements to compare a placement with.")
    candidates = [movement_id for movement_id in levels if movement_id in known_ids]
    if len(candidates) < min(MOVEMENT_COUNT, len(levels)):
        candidates = list(levels)
    candidates.sort(key=lambda movement_id: np.nanmean(levels[movement_id]), reverse=True)
    chosen_ids = _most_distinct({movement_id: levels[movement_id] for movement_id in candidates[:_MOST_CANDIDATES]})
    by_id = {movement.id: movement for movement in (*reference.movements, *with_media)}
    movements = tuple(movement for movement in by_id.values() if movement.id in chosen_ids)
    return Protocol(NAME, movements, repetitions=1, movement_s=_MOVEMENT_S, rest_s=_REST_S)


def _most_distinct(levels: dict[str, np.ndarray]) -> tuple[str, ...]:
    """The ids of the MOVEMENT_COUNT movements whose closest pair lies furthest apart (max-min Euclidean distance).

    Each movement's levels are first scaled to a length of 1, so that effort makes no difference.
    """
    patterns = {}
    for movement_id, movement_levels in levels.items():
        known = np.nan_to_num(movement_levels)
        patterns[movement_id] = known / np.linalg.norm(known)

    def least_distance(movement_ids: Sequence[str]) -> float:
        pairs = combinations(movement_ids, 2)
        return min(float(np.linalg.norm(patterns[one] - patterns[other])) for one, other in pairs)

    return max(combinations(patterns, min(MOVEMENT_COUNT, len(patterns))), key=least_distance)
