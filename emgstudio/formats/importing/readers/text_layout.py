"""How a text file is laid out: its separator, where its numbers start, and what its header says."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import volts_per_unit
from emgstudio.core.wording import counted
from emgstudio.formats.importing.readers.roles import role_by_name, split_unit
from emgstudio.formats.importing.readers.text_cells import (
    SPREADSHEET_ERRORS,
    decimal_mark,
    is_clock,
    is_missing,
    is_number,
    parse_number,
    split_quantity,
)
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.table import MAX_COLUMNS

COMMENT_MARKS = ("#", "%", "//")
_SEPARATORS = ("\t", ";", ",", "|", None)  # None is any run of white space.
_UNIT = re.compile(
    r"[(\[]?([mµμun]?(v|s|volts?|secs?)|(milli|micro)?(volts?|seconds)|g|n(\W?m?m)?|kg|[cm]?m|k?hz|(deg|°|rad)(/s)?"
    r"|mm?/\(?s.{1,3}|a\.?u\.?|counts?|adc|lsb|bits?|no[ _]?units?|unitless|n/a|none|%( ?mvc)?|#|-)?[)\]]?",
    re.IGNORECASE,
)
_RATE_OR_PERIOD = re.compile(r"(?:(?:fs ?[=:] ?)?(\d[\d.,]*(?:e[-+]?\d+)?) ?(k?hz|s))?", re.IGNORECASE)
_MANY_NUMBERS = 30
_ROWS_BELOW_RATES = 30

CellKind = Literal["number", "clock", "quantity", "text"]  # A quantity is a number with its unit.


@dataclass
class TextLayout:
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
    stop_row: int | None = None  # The line after the last row, where more follows.
    is_ragged: bool = False  # Rows may end early, and may go on with cells that belong to no column.


def split_line(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    line = line.strip() if separator is None else line.rstrip("\n")
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=(separator or " ")[0], skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def is_blank(line: str) -> bool:
    """Or a comment, or a spreadsheet's empty row."""
    start = line.lstrip(' "')
    if start.startswith(COMMENT_MARKS):
        return not start.lower().startswith(SPREADSHEET_ERRORS)
    return not line.strip(' \t\n,;|"\x00\x1a\xa0')


def separator_in(row: str) -> str:
    """Of a program that writes a comma and a space between cells, and a decimal comma where that is the custom."""
    if ";" in row or "\t" in row:
        return ";" if ";" in row else "\t"
    numbers = [cell for cell in split_line(row, ", ") if cell and not is_clock(cell)]
    has_decimal_commas = any(re.fullmatch(r"-?\d+,\d+", cell) for cell in numbers) and "." not in "".join(numbers)
    return ", " if has_decimal_commas and len(numbers) > 1 else ","


def filled_forwards(cells: list[str], count: int) -> list[str]:
    """A heading that stands above the first of several columns, for each of `count`."""
    filled: list[str] = []
    for cell in (cells + [""] * count)[:count]:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled


def layout_from(
    file: TextFile,
    first_row: int,
    separator: str | None,
    names: list[str],
    *,
    rows: list[str] | None = None,
    is_ragged: bool = False,
) -> TextLayout:
    """Where a program's description says where the rows begin and what the columns are called."""
    lines = [line for line in rows or file.first_lines[first_row:] if not is_blank(line)]
    if not lines or not names:
        raise _no_rows(file.path)
    _check_width(len(names), file.path)
    body = [(split_line(line, separator) + [""] * len(names))[: len(names)] for line in lines[:50]]
    kinds = ["number" if is_ragged or not any(cells) else _kind(cells) for cells in zip(*body, strict=True)]
    cells = [cell for row in body for cell in row]
    decimal = decimal_mark(cells) or ("," if any("," in cell for cell in cells) else ".")
    preamble = file.first_lines[:first_row]
    layout = TextLayout(separator, decimal, first_row, len(names), kinds, preamble, list(names), is_ragged=is_ragged)
    layout.units = [""] * len(names)
    layout.rates_hz = [None] * len(names)
    return layout


def find_layout(lines: list[str], path: Path) -> TextLayout:
    """From the first lines of the file."""
    numbers = [number for number, line in enumerate(lines) if not is_blank(line)]
    separator = _separator([lines[number] for number in numbers])
    rows = {number: split_line(lines[number], separator) for number in numbers}
    widths = Counter(
        len(cells) for cells in list(rows.values())[len(rows) // 2 :] if any(map(_is_value_or_quantity, cells))
    )
    if not widths:
        raise _no_rows(path)
    width = widths.most_common(1)[0][0]
    _check_width(width, path)
    body = [cells for cells in rows.values() if len(cells) == width and any(map(_is_value_or_quantity, cells))]
    kinds = [_kind(cells) for cells in zip(*body[len(body) // 2 :], strict=True)]
    starts = [number for number, cells in rows.items() if len(cells) >= width and _is_row(cells, kinds)]
    if not starts:
        raise _no_rows(path)
    first = starts[1] if len(starts) > 1 and _counts_columns(rows[starts[0]]) else starts[0]
    cells = [_number_in(cell) for number in starts for cell in rows[number]]
    layout = TextLayout(separator, decimal_mark(cells) or "", first, width, kinds, lines[:first])
    if not layout.decimal:
        _settle_mark(layout, [list(map(_number_in, rows[number])) for number in starts])
    samples = [number for number in starts if number >= first]
    _read_header(layout, [rows[number] for number in samples], path)
    if layout.names and _states_rates([rows[number] for number in samples[:_ROWS_BELOW_RATES]], layout.decimal):
        layout.first_row = samples[1]
        layout.warnings.append(f"line {first + 1} is left out, since it looks like the channels' rates.")
    for place, kind in enumerate(kinds):
        if kind == "quantity":
            layout.units[place] = next(split[1] for row in body if (split := split_quantity(row[place])))
    return layout


def _no_rows(path: Path) -> EmgStudioError:
    return EmgStudioError(f"{path} holds no rows of numbers, so it is not a recording that can be imported.")


def _check_width(width: int, path: Path) -> None:
    if width > MAX_COLUMNS:
        raise EmgStudioError(
            f"{path} has {width:,} columns; emgstudio reads up to {MAX_COLUMNS}. It needs a row for each sample."
        )


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _is_value_or_quantity(cell: str) -> bool:
    return _is_value(cell) or bool(split_quantity(cell))


def _number_in(cell: str) -> str:
    return (split_quantity(cell) or (cell,))[0] if cell[-1:].isalpha() else cell


def _separator(lines: list[str]) -> str | None:
    """The one that leaves the least text that is no value, and then the most columns."""
    sample = lines[len(lines) // 2 :][:50]

    def faults(separator: str | None) -> tuple[int, int]:
        cells = [cell for line in sample for cell in split_line(line, separator) if cell]
        words = [cell for cell in cells if not _is_value_or_quantity(cell)]
        return sum(len(word) + 1 for word in words), len(words) - len(cells)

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
    numbers: set[str] = set()
    kinds: Counter[CellKind] = Counter()
    for cell in cells:
        if is_number(cell):
            numbers.add(cell)
            kinds["number"] += 1
        elif not is_missing(cell):
            kinds["clock" if is_clock(cell) else "quantity" if split_quantity(cell) else "text"] += 1
        if len(numbers) > _MANY_NUMBERS:
            return "number"  # However much text is among them, which is then reported.
    return kinds.most_common(1)[0][0] if kinds else "text"


def _is_row(cells: list[str], kinds: list[CellKind]) -> bool:
    cells = [_number_in(cell) if kind == "quantity" else cell for cell, kind in zip(cells, kinds, strict=False)]
    values = [cell for cell, kind in zip(cells, kinds, strict=True) if kind != "text" and not is_missing(cell)]
    words = [cell for cell in values if not _is_value(cell)]
    # One word among numbers is a damaged row, which must be reported and not passed over as a title.
    return bool(values) and (not words or (len(words) == 1 and len(values) > 2 and not role_by_name(words[0])))


def _counts_columns(cells: list[str]) -> bool:
    """The header that pandas gives unnamed columns."""
    cells = cells if cells[0] else cells[1:]
    return len(cells) > 2 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _states_rates(rows: list[list[str]], decimal: str) -> bool:
    """Whether the first row is one round number, such as 2000, in every cell, and far above the values below it."""
    stated = set(filter(None, rows[0]))
    if len(rows) < _ROWS_BELOW_RATES or len(rows[0]) < 2 or len(stated) > 1:
        return False
    if not re.fullmatch(r"[1-9]\d{1,3}0", rate := stated.pop()):
        return False
    below = [cell for row in rows[1:] for cell in row if re.fullmatch(rf"-?\d+(\{decimal}\d+)?", cell)]
    return bool(below) and all(20 * abs(parse_number(cell, decimal)) < int(rate) for cell in below)


def _settle_mark(layout: TextLayout, rows: list[list[str]]) -> None:
    """Every mark has three digits after it. Thousands would stand among plain numbers below 1000."""
    example = next(cell for row in rows for cell in row if is_number(cell) and re.search(r"[.,]", cell))
    mark = "," if "," in example else "."
    other = "." if mark == "," else ","
    marked = [cells for cells in zip(*rows, strict=False) if any(mark in cell and is_number(cell) for cell in cells)]
    is_thousands = any(re.fullmatch(r"-?\d{3}", cell) for cells in marked for cell in cells)
    layout.decimal = other if is_thousands else mark
    if is_thousands or mark == "," or layout.separator == ";":
        layout.warnings.append(f"'{example}' is read as {parse_number(example, layout.decimal):g}.")


def _read_header(layout: TextLayout, rows: list[list[str]], path: Path) -> None:
    """Upwards from the first row: any rows of units and rates, then the names."""
    width = layout.row_cells
    layout.units = [""] * width
    layout.rates_hz = [None] * width
    for number in reversed(range(layout.first_row)):
        line = layout.preamble[number]
        text = re.sub(r"^\s*(#+|%+|//)\s*", "", line)
        whole = split_line(line, layout.separator)
        if layout.separator and whole[0] == "#" and len(whole) == width:  # The heading of the rows' numbers.
            text = line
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
                f"Line {number + 1} of {path} names {counted(len(cells), 'column')}, but its rows have {width}. "
                "Correct the header or, if the numbers have decimal commas, save the file with semicolons between "
                "columns."
            )
        if not is_comment and all(map(_is_value, filter(None, cells))):
            layout.warnings.append(f"line {number + 1} is incomplete and is left out.")


def _read_units_or_rates(layout: TextLayout, cells: list[str], *, is_top: bool) -> bool:
    cells = (cells + [""] * layout.row_cells)[: max(layout.row_cells, len(cells))]
    rates = [_RATE_OR_PERIOD.fullmatch(cell) for cell in cells]
    rates_hz = [_rate_hz(match, layout.decimal) for match in rates]
    # The cell under the times, or under a label, may hold a word.
    if all(rates) or (not is_top and any(rates_hz) and rates.count(None) <= 2):
        layout.rates_hz = rates_hz if any(rates_hz) else layout.rates_hz
        return True
    units = [cell.strip("()[]-") if _UNIT.fullmatch(cell) else None for cell in cells]
    has_voltage = any(volts_per_unit(unit or "") for unit in units)
    if is_top:  # Short names, such as s, v and g, look like units too.
        is_units = None not in units and has_voltage and any(len(unit or "") > 1 for unit in units)
    else:
        is_units = None not in units or (has_voltage and 2 * units.count(None) < len(units))
    if is_units:
        layout.units = [unit or "" for unit in units]
    return is_units


def _rate_hz(match: re.Match[str] | None, decimal: str) -> float | None:
    if not match or not match[1] or not is_number(match[1]):
        return None
    factor = {"hz": 1, "khz": 1000}.get(match[2].lower())
    return factor * parse_number(match[1], decimal) if factor else None


def _are_names(cells: list[str], layout: TextLayout, is_comment: bool) -> bool:
    named = [cell for cell in cells if cell]
    is_known = any(role_by_name(*split_unit(cell)) for cell in named)
    if len(cells) < layout.row_cells or all(map(_is_value, named)) or (is_comment and "=" in "".join(named)):
        return False
    if layout.row_cells == 1:
        return len(cells) == 1 and not is_comment and not re.search(r"[:=]\s*\d", cells[0])
    if len(cells) > layout.row_cells and any(cells[layout.row_cells :]):
        return is_known and not is_comment and layout.separator is not None
    return 2 * len(named) >= layout.row_cells and (len(named) > 1 or is_known) and (is_known or not is_comment)


def _name_columns(layout: TextLayout, cells: list[str], rows: list[list[str]]) -> None:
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
