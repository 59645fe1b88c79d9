"""How a text file is laid out: its separator, where its numbers start, and what its header says."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.readers.roles import role_by_name, split_unit
from emgstudio.formats.readers.text_cells import decimal_mark, is_clock, is_missing, is_number, parse_number
from emgstudio.formats.table import MAX_COLUMNS

COMMENT_MARKS = ("#", "%", "//")
_SEPARATORS = ("\t", ";", ",", "|", None)  # None is any run of white space.
_UNIT = re.compile(
    r"[(\[]?([mµμun]?(v|s|volts?|sec)|g|nm?|kg|(deg|°)(/s)?|m/s.{1,2}|a\.?u\.?|counts?|%|-)?[)\]]?", re.I
)
_RATE_OR_PERIOD = re.compile(r"(?:([\d.,]+(?:e[-+]?\d+)?) ?(hz|s))?", re.IGNORECASE)
_MANY_NUMBERS = 30

CellKind = Literal["number", "clock", "text"]


@dataclass
class Layout:
    separator: str | None
    decimal: str
    first_row: int  # Its line, counted from 0.
    row_cells: int  # In most rows. A header may name more, which are then often empty.
    kinds: list[CellKind]
    preamble: list[str]
    names: list[str] = field(default_factory=list)  # Empty without a header.
    units: list[str] = field(default_factory=list)
    rates_hz: list[float | None] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def split_line(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    line = line.strip() if separator is None else line.rstrip("\n")
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))]
    except csv.Error:
        return [line]


def is_blank(line: str) -> bool:
    """Or a comment, or a spreadsheet's empty row."""
    return not line.strip(' \t\n,;|"\x00\x1a\xa0') or line.lstrip(' "').startswith(COMMENT_MARKS)


def find_layout(lines: list[str], path: Path) -> Layout:
    """From the first lines of the file."""
    numbers = [number for number, line in enumerate(lines) if not is_blank(line)]
    separator = _separator([lines[number] for number in numbers])
    rows = {number: split_line(lines[number], separator) for number in numbers}
    widths = Counter(len(cells) for cells in list(rows.values())[len(rows) // 2 :] if any(map(_is_value, cells)))
    if not widths:
        raise EmgStudioError(f"{path} holds no rows of numbers, so it is not a recording that can be imported.")
    width = widths.most_common(1)[0][0]
    if width > MAX_COLUMNS:
        raise EmgStudioError(
            f"{path} has {width:,} columns; emgstudio reads up to {MAX_COLUMNS}. It needs a row for each sample."
        )
    body = [cells for cells in rows.values() if len(cells) == width and any(map(_is_value, cells))]
    kinds = [_kind(cells) for cells in zip(*body[len(body) // 2 :], strict=True)]
    starts = [number for number, cells in rows.items() if len(cells) >= width and _is_row(cells, kinds)]
    if not starts:
        raise EmgStudioError(f"{path} holds no rows of numbers, so it is not a recording that can be imported.")
    first = starts[1] if len(starts) > 1 and _counts_columns(rows[starts[0]]) else starts[0]
    cells = [cell for number in starts for cell in rows[number]]
    layout = Layout(separator, decimal_mark(cells) or "", first, width, kinds, lines[:first])
    if not layout.decimal:
        _settle_mark(layout, [rows[number] for number in starts])
    _read_header(layout, [rows[number] for number in starts if number >= first], path)
    return layout


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _separator(lines: list[str]) -> str | None:
    """The one that leaves the least text that is no value, and then the most columns."""
    sample = lines[len(lines) // 2 :][:50]

    def faults(separator: str | None) -> tuple[int, int]:
        cells = [cell for line in sample for cell in split_line(line, separator) if cell]
        return sum(len(cell) + 1 for cell in cells if not _is_value(cell)), -sum(map(_is_value, cells))

    used = [separator for separator in _SEPARATORS[:-1] if 2 * sum(str(separator) in s for s in sample) > len(sample)]
    best = min(used, key=faults, default=None)
    # Spaces also occur inside dates and names, so they separate only where that leaves nothing but values.
    if used in ([], [","]) or not faults(None)[0]:
        best = None if faults(None)[0] < faults(best)[0] else best
    if best == "," and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in sample):
        # One column with a decimal comma, or two of whole numbers?
        has_one_heading = re.fullmatch(r"[^,]*[a-z][^,]*", lines[0], re.I) and role_by_name(lines[0]) == "emg"
        if has_one_heading or any(re.search(r",0\d|^-0,", line) for line in sample):
            return ";"
    return best


def _kind(cells: tuple[str, ...]) -> CellKind:
    kinds: Counter[CellKind] = Counter(
        "number" if is_number(cell) else "clock" if is_clock(cell) else "text" for cell in cells if not is_missing(cell)
    )
    if len({cell for cell in cells if is_number(cell)}) > _MANY_NUMBERS:
        return "number"  # However much text is among them, which is then reported.
    return kinds.most_common(1)[0][0] if kinds else "text"


def _is_row(cells: list[str], kinds: list[CellKind]) -> bool:
    values = [cell for cell, kind in zip(cells, kinds, strict=False) if kind != "text" and not is_missing(cell)]
    words = [cell for cell in values if not _is_value(cell)]
    # One word among numbers is a damaged row, which must be reported and not passed over as a title.
    return bool(values) and (not words or (len(words) == 1 and len(values) > 2 and not role_by_name(words[0])))


def _counts_columns(cells: list[str]) -> bool:
    """The header that pandas gives unnamed columns."""
    cells = cells if cells[0] else cells[1:]
    return len(cells) > 2 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _settle_mark(layout: Layout, rows: list[list[str]]) -> None:
    """Every mark has three digits after it. Thousands would stand among plain numbers below 1000."""
    example = next(cell for row in rows for cell in row if is_number(cell) and re.search(r"[.,]", cell))
    mark, other = (",", ".") if "," in example else (".", ",")
    marked = [cells for cells in zip(*rows, strict=False) if any(mark in cell and is_number(cell) for cell in cells)]
    is_thousands = any(re.fullmatch(r"-?\d{3}", cell) for cells in marked for cell in cells)
    layout.decimal = other if is_thousands else mark
    if is_thousands or mark == "," or layout.separator == ";":
        layout.warnings.append(f"'{example}' is read as {parse_number(example, layout.decimal):g}.")


def _read_header(layout: Layout, rows: list[list[str]], path: Path) -> None:
    """Upwards from the first row: any rows of units and rates, then the names."""
    width = layout.row_cells
    layout.units, layout.rates_hz = [""] * width, [None] * width
    for number in reversed(range(layout.first_row)):
        line = layout.preamble[number]
        text = re.sub(r"^\s*(#+|%+|//)\s*", "", line)
        cells = split_line(text, layout.separator)
        if not any(cells) or not text.strip(" \t\n-=_*|+,;"):
            continue
        is_comment = text != line
        if len(cells) != width and is_comment:
            cells = next((c for s in _SEPARATORS if len(c := split_line(text, s)) == width), cells)
        if len(cells) == width - 1 and [row[0] for row in rows[:3]] == ["1", "2", "3"]:
            cells = ["index", *cells]  # R gives its row names no heading.
        if _read_units_or_rates(layout, cells, is_top=not "".join(layout.preamble[:number]).strip()):
            continue
        if _counts_columns(cells):
            return
        if _are_names(cells, layout, is_comment):
            _name_columns(layout, cells, rows)
            return
        if not is_comment and len(cells) > 1 and layout.separator and sum(bool(role_by_name(c)) for c in cells) > 1:
            raise EmgStudioError(
                f"Line {number + 1} of {path} names {len(cells)} columns, but its rows have {width}. Correct the "
                "header or, if the numbers have decimal commas, save the file with semicolons between columns."
            )
        if not is_comment and all(map(_is_value, filter(None, cells))):
            layout.warnings.append(f"line {number + 1} is incomplete and is left out.")


def _read_units_or_rates(layout: Layout, cells: list[str], *, is_top: bool) -> bool:
    cells = (cells + [""] * layout.row_cells)[: max(layout.row_cells, len(cells))]
    if all(matches := [_RATE_OR_PERIOD.fullmatch(cell) for cell in cells]):
        rates = [parse_number(m[1], layout.decimal) if m and m[1] and m[2].lower() == "hz" else None for m in matches]
        layout.rates_hz = rates if any(rates) else layout.rates_hz
        return True
    if not is_top and all(map(_UNIT.fullmatch, cells)):
        layout.units = [cell.strip("()[]-") for cell in cells]
        return True
    return False


def _are_names(cells: list[str], layout: Layout, is_comment: bool) -> bool:
    named = [cell for cell in cells if cell]
    is_known = any(role_by_name(*split_unit(cell)) for cell in named)
    if len(cells) < layout.row_cells or all(map(_is_value, named)) or (is_comment and "=" in "".join(named)):
        return False
    if layout.row_cells == 1:
        return len(cells) == 1 and not is_comment and not re.search(r"[:=]\s*\d", cells[0])
    if len(cells) > layout.row_cells and any(cells[layout.row_cells :]):
        return is_known and not is_comment and layout.separator is not None
    return 2 * len(named) >= layout.row_cells and len(named) + is_known > 1 and (is_known or not is_comment)


def _name_columns(layout: Layout, cells: list[str], rows: list[list[str]]) -> None:
    while len(cells) > layout.row_cells and not cells[-1]:
        cells = cells[:-1]
    added = len(cells) - layout.row_cells
    layout.kinds += ["text"] * added
    layout.units = (layout.units + [""] * added)[: len(cells)]
    layout.rates_hz = (layout.rates_hz + [None] * added)[: len(cells)]
    for place, cell in enumerate(cells):
        name, unit = split_unit(cell.strip("'\ufeff"))
        layout.names.append(name)
        layout.units[place] = unit or layout.units[place]
        if role_by_name(name, unit) in ("label", "relabel") and any(
            not is_number(row[place]) for row in rows if row[place:]
        ):
            layout.kinds[place] = "text"
