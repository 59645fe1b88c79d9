"""A file's labels, be they numbers, words or markers, as movement numbers."""

import math
import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from emgstudio.core.movements import Movement, catalogue, numbered_movement
from emgstudio.core.protocol_file import movement_id
from emgstudio.core.recording import EXCLUDED, REST
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.table import Column, Marker, MissingFact, Table

MAX_LABEL = 255
_REST_WORDS = re.compile(r"|rest(ing)?|relax(ed)?|idle|neutral|none|baseline|no-?(motion|movement|gesture)")
_ENDING = re.compile(r"(^|[\W_])(end|stop|off|offset)$|^(end|stop)[\W_]|^(start|begin)$", re.IGNORECASE)
_BEGINNING = re.compile(r"[\W_]+(start|begin|on|onset)$|^(start|begin)[\W_]+", re.IGNORECASE)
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


def number_labels(table: Table, columns: list[Column], options: ImportOptions) -> Numbering:
    labels: dict[Label, None] = {}
    for column in columns:
        distinct = np.unique(column.values)
        if len(distinct) > MAX_LABEL + 1 or np.any(distinct[np.isfinite(distinct)] % 1) or np.isinf(distinct).any():
            raise MissingFact(
                f"'{column.name}' in {table.path.name} cannot be labels, which are up to {MAX_LABEL} different whole "
                "numbers or names. Give it another role, or leave it out."
            )
        labels |= dict.fromkeys(_label(column, value) for value in distinct)
    rest = REST if options.rest_label is None else _parse(str(options.rest_label))
    numbering = _number(list(labels), rest, table.movements)
    if labels and REST not in numbering.numbers.values() and len(labels) > 1 and not table.partial:
        found = ", ".join(map(str, list(labels)[:12]))
        if options.rest_label is not None:
            raise MissingFact(f"{table.path.name} has no label '{rest}'. Its labels are {found}.", "rest_label")
        table.warn(f"none of the labels ({found}) means rest. If one does, name it as the rest label.", ["rest_label"])
    return numbering


def named_movement(name: str) -> Movement:
    return _catalogue_by_name().get(movement_id(name)) or Movement(movement_id(name), name)


def marker_column(markers: list[Marker], times_s: np.ndarray) -> Column:
    """Labels are held from marker to marker, never interpolated."""
    codes = {"": 0}
    values = np.zeros(len(times_s), np.int32)
    markers = sorted(markers, key=lambda marker: marker.time_s)
    # A marker written with few decimals must not slip to the next sample.
    slack_s = 1e-3 * (times_s[-1] - times_s[0]) / len(times_s)
    starts = np.searchsorted(times_s, [marker.time_s - slack_s for marker in markers] + [math.inf])
    for marker, start, stop in zip(markers, starts, starts[1:], strict=False):
        if marker.duration_s:
            stop = np.searchsorted(times_s, marker.time_s + marker.duration_s - slack_s)
        text = marker.text.strip()
        if stop > start:
            values[start:stop] = codes.setdefault("" if _ENDING.search(text) else _BEGINNING.sub("", text), len(codes))
    return Column("markers", values, "label", texts=tuple(codes))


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
            if _DISOWNED.fullmatch(label):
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
        if movement.id not in (ids := [other.id for other in movements]):
            movements.append(movement)
            ids.append(movement.id)
        numbers[label] = ids.index(movement.id) + 1
    return Numbering(tuple(movements), {label: numbers[label] for label in labels})


def _is_rest(label: Label, rest: Label) -> bool:
    if isinstance(label, int):
        return label == rest
    return movement_id(label) == movement_id(str(rest)) or bool(_REST_WORDS.fullmatch(movement_id(label)))


@cache
def _catalogue_by_name() -> dict[str, Movement]:
    return {movement_id(movement.name): movement for movement in catalogue().values()} | catalogue()
