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
    """The reference's strong movements whose patterns differ most, since those show a turn best.

    Those in `known_ids`, the model's, are preferred. `with_media` supplies a lab's own videos.
    """
    levels, _ = made_movements(reference, reference.channels)
    if len(levels) < LEAST_MOVEMENTS:
        raise EmgStudioError(f"{reference.title} has too few movements to compare a placement with.")
    known = [name for name in levels if name in known_ids]
    candidates = known if len(known) >= min(MOVEMENT_COUNT, len(levels)) else list(levels)
    strongest = sorted(candidates, key=lambda name: -np.nanmean(levels[name]))[:_MOST_CANDIDATES]
    shapes = {name: np.nan_to_num(levels[name]) / np.linalg.norm(np.nan_to_num(levels[name])) for name in strongest}

    def least_distance(names: Sequence[str]) -> float:
        return min(float(np.linalg.norm(shapes[one] - shapes[other])) for one, other in combinations(names, 2))

    chosen = max(combinations(strongest, min(MOVEMENT_COUNT, len(strongest))), key=least_distance)
    movements = {movement.id: movement for movement in (*reference.movements, *with_media) if movement.id in chosen}
    return Protocol(NAME, tuple(movements.values()), repetitions=1, movement_s=_MOVEMENT_S, rest_s=_REST_S)
