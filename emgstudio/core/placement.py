"""How the electrodes lay against a reference session, as a check found it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from emgstudio.core.clock import parse_time
from emgstudio.core.electrode_layout import LEAST_RING

RingFinding = Literal["in-place", "turned", "back-to-front", "too-few-electrodes", "unlike", "ambiguous"]
PlacementVerdict = Literal["matches", "differs", "unknown"]


@dataclass(frozen=True)
class RingTurn:
    """A place is the distance from one electrode to the next."""

    electrodes: tuple[str, ...]  # Their names, in their order round the arm.
    finding: RingFinding
    places: float | None = None  # The best estimate. At +1, the first electrode lies where the second did.
    similarity: float | None = None  # The correlation of the two patterns, once the turn is undone.

    def __post_init__(self) -> None:
        if len(self.electrodes) < LEAST_RING or (self.is_sure and self.places is None):
            raise ValueError(f"a ring needs {LEAST_RING} electrodes and, if its turn was found, that turn")

    @property
    def is_sure(self) -> bool:
        return self.finding in ("in-place", "turned", "back-to-front")


@dataclass(frozen=True)
class ElectrodeLevel:
    name: str
    share: float  # Of its level in the reference, once the change that most electrodes share is taken out.


@dataclass(frozen=True)
class ModelScore:
    name: str
    balanced_accuracy: float
    recognised: tuple[str, ...]  # Names of movements.
    missed: tuple[str, ...]


@dataclass(frozen=True)
class PlacementMatch:
    verdict: PlacementVerdict
    reference_id: str
    reference_title: str
    rings: tuple[RingTurn, ...]
    weaker: tuple[ElectrodeLevel, ...]
    stronger: tuple[ElectrodeLevel, ...]
    overall_share: float  # The median electrode's level, as a share of the reference's.
    model: ModelScore | None = None
    checked: str = ""  # ISO 8601 with its offset; empty if unknown.
    simulated: bool = False

    @property
    def checked_time(self) -> datetime | None:
        return parse_time(self.checked)
