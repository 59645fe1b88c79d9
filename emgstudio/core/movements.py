"""Movements, and the catalogue of NinaPro's 52."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from emgstudio.core.resources import RESOURCES


@dataclass(frozen=True)
class Movement:
    """Sessions and models match movements by `id`. A movement's number is its position in their list, from 1."""

    id: str
    name: str
    media: Path | None = None  # A lab's own video or picture; the catalogue's clips are found by id.


REST_MOVEMENT = Movement("rest", "Rest")


@cache
def exercises() -> dict[str, tuple[Movement, ...]]:
    """NinaPro's exercises A, B and C, each in NinaPro's order."""
    tables = tomllib.loads((RESOURCES / "movements.toml").read_text(encoding="utf-8"))
    by_letter = {}
    for letter, names in tables.items():
        by_letter[letter] = tuple(Movement(key, name) for key, name in names.items())
    return by_letter


@cache
def catalogue() -> dict[str, Movement]:
    """All 52 by id, in NinaPro's global order."""
    return {movement.id: movement for exercise in exercises().values() for movement in exercise}


def numbered_movement(number: int) -> Movement:
    """A movement of an imported file that gives only its label."""
    return Movement(f"movement-{number}", f"Movement {number}")


def movement_id(name: str) -> str:
    """The id of a lab's own movement that was given only a name."""
    return re.sub(r"[\W_]+", "-", unicodedata.normalize("NFKC", name).casefold()).strip("-") or name
