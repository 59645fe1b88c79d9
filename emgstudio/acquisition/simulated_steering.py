"""How the simulated subject plays the target test. It sees only what a person would: the cursor and the target."""

import math

from emgstudio.acquisition.target_test import UNIT_VECTORS, TargetTest
from emgstudio.core.recording import REST
from emgstudio.storage.control_test_file import Direction

_COASTING_S = 0.4  # From meaning to stop until the cursor stands still.
_SETTLING_S = 0.9  # It waits this long to see where the cursor has come to rest.


class SimulatedSteering:
    def __init__(self, test: TargetTest) -> None:
        self._test = test
        self._direction: Direction | None = None
        self._released_s = -math.inf

    def intended_label(self, time_s: float) -> int:
        """The movement that it means to make now."""
        attempt = self._test.current
        if attempt is None:
            self._direction = None
            return REST
        if self._direction and self._remaining(self._direction) <= self._coasting_distance(self._direction):
            self._direction = None
            self._released_s = time_s
        has_settled = time_s - self._released_s > _SETTLING_S
        if self._direction is None and has_settled and not attempt.target.holds(self._test.cursor):
            self._direction = max(self._test.labels, key=self._remaining)
        return self._test.labels[self._direction] if self._direction else REST

    def _remaining(self, direction: Direction) -> float:
        """How far the target's centre lies from the cursor, in `direction`."""
        assert self._test.current
        offset = [goal - at for goal, at in zip(self._test.current.target.centre, self._test.cursor, strict=True)]
        return _along(offset, direction)

    def _coasting_distance(self, direction: Direction) -> float:
        return _COASTING_S * _along(list(self._test.velocity(self._test.latest)), direction)


def _along(vector: list[float], direction: Direction) -> float:
    return sum(part * unit for part, unit in zip(vector, UNIT_VECTORS[direction], strict=True))
