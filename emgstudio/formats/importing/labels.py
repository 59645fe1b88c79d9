"""A file's labels, be they numbers or words, as movement numbers."""

import math
import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from emgstudio.core.movements import Movement, catalogue, numbered_movement
from emgstudio.core.protocol_file import movement_id
from emgstudio.core.recording import EXCLUDED, REST
from emgstudio.formats.importing.table import Column, FileTable, MissingFact
from emgstudio.formats.options import ImportOptions

MAX_LABEL = 255
_REST_WORDS = re.compile(
    r"|((hand-)?at-|hand-)?rest(ing)?(-position)?|relax(ed|ation)?|idle|neutral|none|baseline"
    r"|no-?(motion|move|movement|gesture)"
)
_DISOWNED = re.compile(r"bad([\W_].*)?", re.IGNORECASE)  # MNE's convention for stretches to leave out.

Label = int | str


@dataclass
class Numbering:
    movements: tuple[Movement, ...] = ()
    numbers: dict[Label, int] = field(default_factory=dict)  # The file's label: its movement, REST or EXCLUDED.

    def apply(self, column: Column, length: int) -> np.ndarray:
        """Samples past the column's end have no label, which is not the same as rest."""
        values = column.values[:length]
        distinct = np.unique(values)
        numbers = np.array([self.numbers[_label(column, value)] for value in distinct], np.int16)
        result = np.full(length, EXCLUDED, np.int16)
        for start in range(0, len(values), 1 << 20):
            block = values[start : start + (1 << 20)]
            result[start : start + len(block)] = numbers[np.searchsorted(distinct, block)]
        return result


def number_labels(table: FileTable, options: ImportOptions) -> Numbering:
    labels: dict[Label, None] = {}
    for column in table.having("label", "relabel"):
        distinct = np.unique(column.values)
        if len(distinct) > MAX_LABEL + 1 or np.any(distinct[np.isfinite(distinct)] % 1) or np.isinf(distinct).any():
            raise MissingFact(
                f"'{column.name}' in {table.path.name} cannot be labels, which are up to {MAX_LABEL} different whole "
                "numbers or names. Give it another role, or leave it out."
            )
        labels |= dict.fromkeys(_label(column, value) for value in distinct)
    rest = REST if options.rest_label is None else _parse(str(options.rest_label))
    kept = [label for label in labels if not any(is_same_label(label, other) for other in options.ignored_labels)]
    numbering = _number(kept, rest, table.movements)
    numbering.numbers = {label: numbering.numbers.get(label, EXCLUDED) for label in labels}
    return numbering


def is_same_label(label: Label, given: Label) -> bool:
    """`given` is as the user typed it."""
    given = _parse(str(given))
    if isinstance(label, int) or isinstance(given, int):
        return label == given
    return movement_id(label) == movement_id(given)


def is_rest_word(text: str) -> bool:
    return text == "0" or bool(_REST_WORDS.fullmatch(movement_id(text)))


def is_disowned(text: str) -> bool:
    return bool(_DISOWNED.fullmatch(text.strip()))


def is_catalogue_name(text: str) -> bool:
    return movement_id(text) in _catalogue_by_name()


def named_movement(name: str) -> Movement:
    return _catalogue_by_name().get(movement_id(name)) or Movement(movement_id(name), name)


def _label(column: Column, value: float) -> Label:
    if not math.isfinite(value):
        return ""
    return int(value) if column.texts is None else _parse(column.texts[int(value)])


def _parse(text: str) -> Label:
    text = " ".join(text.split())
    return int(float(text.replace(",", "."))) if re.fullmatch(r"[-+]?\d{1,15}([.,]0*)?", text) else text


def _number(labels: list[Label], rest: Label, known: tuple[Movement, ...]) -> Numbering:
    """Numbers stay as they are, counted from rest if that is 1 or negative. Names follow, in order of appearance."""
    shift = rest if isinstance(rest, int) and rest <= 1 else 0
    numbers: dict[Label, int] = {}
    others: dict[Label, Movement] = {}
    for label in labels:
        if _is_rest(label, rest):
            numbers[label] = REST
        elif isinstance(label, str):
            if is_disowned(label):
                numbers[label] = EXCLUDED
            else:
                others[label] = named_movement(label)
        elif 0 < label - shift <= MAX_LABEL:
            numbers[label] = label - shift
        elif label < 0:
            numbers[label] = EXCLUDED
        else:
            others[label] = numbered_movement(label - shift if label else 0)
    movements = [*known, *map(numbered_movement, range(len(known) + 1, max(numbers.values(), default=0) + 1))]
    for label, movement in others.items():
        ids = [other.id for other in movements]
        if movement.id not in ids:
            movements.append(movement)
            ids.append(movement.id)
        numbers[label] = ids.index(movement.id) + 1
    return Numbering(tuple(movements), {label: numbers[label] for label in labels})


def _is_rest(label: Label, rest: Label) -> bool:
    if isinstance(label, int):
        return label == rest
    return is_same_label(label, rest) or is_rest_word(label)


@cache
def _catalogue_by_name() -> dict[str, Movement]:
    return {movement_id(movement.name): movement for movement in catalogue().values()} | catalogue()
