"""How NinaPro names its files and numbers its movements."""

import re
from collections.abc import Collection
from typing import NamedTuple

from emgstudio.core.movements import Movement, exercises, numbered_movement
from emgstudio.core.subject_details import DETAILS

DESCRIPTION_VARIABLE = "emgstudio"
SUBJECT_DETAILS = (*DETAILS, "sensor")  # Each is a variable.
NUMERIC_CLASSES = {"double": "f8", "single": "f4", "logical": "?"} | {  # MATLAB's, with NumPy's type for each.
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_FORCE_PATTERNS = 9
_NAME = re.compile(r"(?<![a-z\d])S(\d+)_(?:A(\d+)_E(\d+)|E(\d+)_A(\d+))(?!\d)", re.IGNORECASE)


class FileName(NamedTuple):
    subject: int
    acquisition: int
    exercise: int
    naming: str  # db1 for S1_A1_E1, db2 for S1_E1_A1.

    def __str__(self) -> str:
        parts = [f"A{self.acquisition}", f"E{self.exercise}"]
        return "_".join([f"S{self.subject}", *(parts if self.naming == "db1" else parts[::-1])]) + ".mat"


class Exercise(NamedTuple):
    """One file of a database."""

    numbering: str  # db1: labels restart in each file, as in DB5 too. db2: they continue.
    number: int
    first_label: int
    movements: tuple[Movement, ...]  # Of labels 1, 2 and so on, those of earlier files included.

    @property
    def own_movements(self) -> tuple[Movement, ...]:
        return self.movements[self.first_label - 1 :]

    @property
    def ids(self) -> set[str]:
        return {movement.id for movement in self.own_movements}


def parse_name(name: str) -> FileName | None:
    match = _NAME.search(name)
    if not match:
        return None
    if match[2]:
        return FileName(int(match[1]), int(match[2]), int(match[3]), "db1")
    return FileName(int(match[1]), int(match[5]), int(match[4]), "db2")


def all_exercises() -> list[Exercise]:
    a, b, c = exercises().values()
    forces = tuple(numbered_movement(len(b + c) + n + 1) for n in range(_FORCE_PATTERNS))
    return [
        *(Exercise("db1", number, 1, movements) for number, movements in enumerate((a, b, c), start=1)),
        Exercise("db2", 1, 1, b),
        Exercise("db2", 2, len(b) + 1, b + c),
        Exercise("db2", 3, len(b + c) + 1, b + c + forces),
    ]


def find_exercise(numbering: str | None, number: int | None, labels: Collection[int]) -> Exercise | None:
    """The one exercise that agrees with all that is known."""
    fitting = [
        exercise
        for exercise in all_exercises()
        if numbering in (None, exercise.numbering)
        and number in (None, exercise.number)
        and all(exercise.first_label <= label <= len(exercise.movements) for label in labels)
    ]
    if len(fitting) > 1:
        fitting = [exercise for exercise in fitting if len(exercise.movements) == max(labels, default=0)]
    return fitting[0] if len(fitting) == 1 else None
