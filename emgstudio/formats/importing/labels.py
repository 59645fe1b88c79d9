"""A file's labels, be they numbers or words, as movement numbers."""

import math
import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from emgstudio.core.movements import Movement, catalogue, movement_id, numbered_movement
from emgstudio.core.recording import EXCLUDED, REST
from emgstudio.formats.importing.table import Column, FileTable, ImportOptionNeeded
from emgstudio.formats.options import ImportOptions

MAX_LABEL = 255
_BLOCK_ROWS = 2**20
_REST_WORDS = re.compile(
    r"|((hand-)?at-|hand-)?rest(ing)?(-position)?|relax(ed|ation)?|idle|neutral|none|baseline"
    r"|no-?(motion|move|movement|gesture)"
)
_MARKED_BAD = re.compile(r"bad([\W_].*)?", re.IGNORECASE)  # MNE's convention for stretches to leave out.

FileLabel = int | str


@dataclass
class LabelNumbering:
    movements: tuple[Movement, ...] = ()
    numbers: dict[FileLabel, int] = field(default_factory=dict)  # The file's label: its movement, REST or EXCLUDED.

    def apply(self, column: Column, length: int) -> np.ndarray:
        """The movement number of each of `length` samples. Those past the column's end are EXCLUDED, not rest."""
        values = column.values[:length]
        distinct = np.unique(values)
        numbers = np.array([self.numbers[_label_of_value(column, value)] for value in distinct], np.int16)
        result = np.full(length, EXCLUDED, np.int16)
        for start in range(0, len(values), _BLOCK_ROWS):
            block = values[start : start + _BLOCK_ROWS]
            result[start : start + len(block)] = numbers[np.searchsorted(distinct, block)]
        return result


def number_labels(table: FileTable, options: ImportOptions) -> LabelNumbering:
    labels: dict[FileLabel, None] = {}
    for column in table.having("label", "relabel"):
        distinct = np.unique(column.values)
        has_fractions = np.any(distinct[np.isfinite(distinct)] % 1)
        if len(distinct) > MAX_LABEL + 1 or has_fractions or np.isinf(distinct).any():
            raise ImportOptionNeeded(
                f"'{column.name}' in {table.path.name} cannot be labels, which are up to {MAX_LABEL} different whole "
                "numbers or names. Give it another role, or leave it out."
            )
        labels |= dict.fromkeys(_label_of_value(column, value) for value in distinct)
    rest = REST if options.rest_label is None else _parse_label(str(options.rest_label))
    kept = [label for label in labels if not _is_ignored(label, options)]
    numbering = _assign_numbers(kept, rest, table.movements)
    numbering.numbers = {label: numbering.numbers.get(label, EXCLUDED) for label in labels}
    return numbering


def is_same_label(label: FileLabel, given: FileLabel) -> bool:
    """Whether a file's label is the one that the user typed as `given`, whatever its case and spacing."""
    given = _parse_label(str(given))
    if isinstance(label, int) or isinstance(given, int):
        return label == given
    return movement_id(label) == movement_id(given)


def is_rest_word(text: str) -> bool:
    return text == "0" or bool(_REST_WORDS.fullmatch(movement_id(text)))


def is_marked_bad(text: str) -> bool:
    return bool(_MARKED_BAD.fullmatch(text.strip()))


def is_catalogue_name(text: str) -> bool:
    return movement_id(text) in _catalogue_by_name()


def named_movement(name: str) -> Movement:
    return _catalogue_by_name().get(movement_id(name)) or Movement(movement_id(name), name)


def _is_ignored(label: FileLabel, options: ImportOptions) -> bool:
    return any(is_same_label(label, ignored) for ignored in options.ignored_labels)


def _label_of_value(column: Column, value: float) -> FileLabel:
    if not math.isfinite(value):
        return ""
    return int(value) if column.texts is None else _parse_label(column.texts[int(value)])


def _parse_label(text: str) -> FileLabel:
    """A whole number where the text is one, such as "3" or "3,0". Otherwise the text."""
    text = " ".join(text.split())
    if re.fullmatch(r"[-+]?\d{1,15}([.,]0*)?", text):
        return int(float(text.replace(",", ".")))
    return text


def _assign_numbers(labels: list[FileLabel], rest: FileLabel, known: tuple[Movement, ...]) -> LabelNumbering:
    """Numbers stay as they are, counted from rest if that is 1 or negative. Names follow, in order of appearance."""
    shift = rest if isinstance(rest, int) and rest <= 1 else 0
    numbers: dict[FileLabel, int] = {}
    others: dict[FileLabel, Movement] = {}
    for label in labels:
        if _is_rest(label, rest):
            numbers[label] = REST
        elif isinstance(label, str):
            if is_marked_bad(label):
                numbers[label] = EXCLUDED
            else:
                others[label] = named_movement(label)
        elif 0 < label - shift <= MAX_LABEL:
            numbers[label] = label - shift
        elif label < 0:
            numbers[label] = EXCLUDED
        else:
            others[label] = numbered_movement(label - shift if label else 0)
    highest = max(numbers.values(), default=0)
    movements = [*known, *map(numbered_movement, range(len(known) + 1, highest + 1))]
    for label, movement in others.items():
        ids = [other.id for other in movements]
        if movement.id not in ids:
            movements.append(movement)
            ids.append(movement.id)
        numbers[label] = ids.index(movement.id) + 1
    return LabelNumbering(tuple(movements), {label: numbers[label] for label in labels})


def _is_rest(label: FileLabel, rest: FileLabel) -> bool:
    if isinstance(label, int):
        return label == rest
    return is_same_label(label, rest) or is_rest_word(label)


@cache
def _catalogue_by_name() -> dict[str, Movement]:
    return {movement_id(movement.name): movement for movement in catalogue().values()} | catalogue()
