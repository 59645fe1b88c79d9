"""A target test as it is stored. docs/live.md specifies it."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from emgstudio.storage.control_test_file import ControlTestRecord

Direction = Literal["left", "right", "up", "down"]
Coordinate = Annotated[float, Meta(ge=-1, le=1)]
Point = tuple[Coordinate, Coordinate]
Positive = Annotated[float, Meta(ge=1e-6, le=1e6)]


@dataclass(frozen=True)
class StoredTargetAttempt:
    movement: str  # The id of the one that steers towards the target.
    name: str
    direction: Direction
    distance: Positive
    width: Positive
    path: Annotated[list[Point], Meta(min_length=1)]  # The start, and the cursor after each decision.


@dataclass(frozen=True, kw_only=True)
class TargetTestRecord(ControlTestRecord):
    test_name = "Target test"
    folder_name = "target-tests"
    version = 1

    step_s: Positive  # Between decisions.
    dwell_s: Positive
    time_limit_s: Positive
    speed_per_s: Positive  # At a strength of 1.
    attempts: list[StoredTargetAttempt]
