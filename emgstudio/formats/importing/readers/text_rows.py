"""Reading a text file's rows into columns, a block at a time and in little more memory than the values need."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import counted
from emgstudio.formats.importing.readers.text_cells import (
    is_clock,
    is_missing,
    is_number,
    parse_clock,
    parse_number,
    parse_quantity,
    split_quantity,
)
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_layout import TextLayout, is_blank, split_line
from emgstudio.formats.importing.table import Column, FileTable, check_value_count

_MOST_DAMAGED = 0.01


def read_rows(file: TextFile, layout: TextLayout, format: str) -> FileTable:
    """A table whose columns have no roles yet. `format` is its name for the user."""
    reader = _RowReader(file, layout)
    table = FileTable(file.path, format, reader.read(), headerless=not layout.names, partial=file.is_partial)
    for message in layout.warnings + reader.warnings:
        table.warn(message)
    return table


class BadCell(EmgStudioError):
    def __init__(self, place: str, holds: str) -> None:
        super().__init__(f"{place}, which holds {holds}. Correct that value or delete the line.")
        self.place = place


class _RowReader:
    def __init__(self, file: TextFile, layout: TextLayout) -> None:
        self.file = file
        self.layout = layout
        self.warnings: list[str] = []
        self._codes: list[dict[str, int]] = [{} for _ in layout.kinds]
        self._parsers = [self._parser(place) for place in range(len(layout.kinds))]
        self._headings = {line.strip().lstrip("\ufeff") for line in layout.preamble}
        self._damaged: list[int] = []
        self._doubt: BadCell | None = None  # About a line that is only a footer if no row follows it.

    def read(self) -> list[Column]:
        layout = self.layout
        capacity = self.file.line_count - layout.first_row
        check_value_count(capacity * len(layout.kinds), self.file.path)
        stores: list[np.ndarray] = [np.empty(capacity, np.float32) for _ in layout.kinds]
        line = layout.first_row
        count = 0
        for lines in self.file.blocks(layout.first_row, layout.stop_row):
            self.file.progress(line / self.file.line_count, f"Reading {self.file.path.name}")
            if not lines[-1].endswith("\n") and self._is_cut_off(lines):
                self.warnings.append(f"its last line, {line + len(lines)}, is cut off and is left out.")
                lines = lines[:-1]
            block = self._parse_quickly(lines)
            block = self._parse_carefully(lines, line) if block is None else block
            for place, values in enumerate(block.T):
                if stores[place].dtype == np.float32 and not _fits_single(values):
                    earlier = stores[place][:count]
                    stores[place] = np.empty(capacity)
                    stores[place][:count] = earlier
                stores[place][count : count + len(block)] = values
            line += len(lines)
            count += len(block)
        self._report(count)
        if not count:
            raise self._doubt or EmgStudioError(f"{self.file.path} has no whole row under its header.")
        return [self._column(place, stores[place][:count]) for place in range(len(stores))]

    def _parser(self, place: int) -> Callable[[str], float]:
        codes = self._codes[place]
        if self.layout.kinds[place] == "text":
            return lambda cell: codes.setdefault(cell.strip(), len(codes))
        if self.layout.kinds[place] == "clock":
            return parse_clock
        if self.layout.kinds[place] == "quantity":
            return partial(parse_quantity, decimal=self.layout.decimal, unit=self.layout.units[place])
        return partial(parse_number, decimal=self.layout.decimal)

    def _parse_quickly(self, lines: list[str]) -> np.ndarray | None:
        """None if anything in the block is out of the ordinary."""
        layout = self.layout
        if all(map(is_blank, lines)) or self._doubt:
            return None
        separator = layout.separator
        if separator == ", ":
            separator = ";"
            lines = [line.replace(", ", separator) for line in lines]
        if layout.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        if layout.is_ragged and separator:
            lines = _with_empty_cells_filled(lines, separator)
        elif separator and layout.kinds[-1] != "text" and lines[0].rstrip(" \n").endswith(separator):
            lines = [line.rstrip(f"{separator} \n") for line in lines]
        converters: dict[Any, Callable[[str], float]] = {
            place: self._parsers[place] for place, kind in enumerate(layout.kinds) if kind != "number"
        }
        known = [len(codes) for codes in self._codes]
        try:
            block = np.loadtxt(
                lines,
                delimiter=separator,
                comments=None,
                quotechar='"',
                converters=converters,
                usecols=range(len(layout.kinds)) if layout.is_ragged else None,
                ndmin=2,
            )
            if block.shape[1] == len(layout.kinds):
                return block
        except ValueError:
            pass
        for codes, count in zip(self._codes, known, strict=True):
            while len(codes) > count:
                codes.popitem()
        return None

    def _parse_carefully(self, lines: list[str], first_line: int) -> np.ndarray:
        width = len(self.layout.kinds)
        rows = []
        least = 1 if self.layout.is_ragged or any(self.layout.rates_hz) else self.layout.row_cells
        for number, line in enumerate(lines, start=first_line + 1):
            line = line.strip("\ufeff\x00\x1a")
            if is_blank(line) or line.strip() in self._headings:
                continue
            cells = split_line(line, self.layout.separator)
            while len(cells) > width and (self.layout.is_ragged or not cells[-1]):
                cells.pop()
            if len(cells) == least - 1 and self.layout.kinds[least - 1] == "text":
                cells.append("")
            if not least <= len(cells) <= width:
                self._damaged.append(number)
                if any(map(is_number, cells)):
                    rows.append([math.nan] * width)
                continue
            try:
                row = self._parse_row(cells + [""] * (width - len(cells)), number)
            except BadCell as error:
                self._doubt = self._doubt or error
                continue
            if self._doubt:
                raise self._doubt
            rows.append(row)
        return np.array(rows, float).reshape(-1, width)

    def _parse_row(self, cells: list[str], line: int) -> list[float]:
        row = []
        for place, (parse, cell) in enumerate(zip(self._parsers, cells, strict=True)):
            try:
                row.append(parse(cell))
            except ValueError:
                where = f"Line {line} of {self.file.path} has '{cell[:40]}' in column {place + 1}"
                raise BadCell(where, "times" if self.layout.kinds[place] == "clock" else "numbers") from None
        return row

    def _is_cut_off(self, lines: list[str]) -> bool:
        """A last line without a line end is whole unless it stops short of the lines above it."""
        *above, last = (split_line(line.rstrip("\x00\x1a"), self.layout.separator) for line in lines[-30:])
        above = [cells for cells in above if len(cells) >= self.layout.row_cells]
        if is_blank(lines[-1]) or not above:
            return False
        if len(last) < min(map(len, above)):
            return True
        ends = [cells[-1] for cells in above]
        if not last[-1] and not any(ends):  # Every row ends with a separator.
            return False
        if self.layout.kinds[-1] == "text":
            return last[-1] not in ends and any(end.startswith(last[-1]) for end in ends) and "" not in ends
        if self.layout.kinds[-1] == "quantity":
            return not split_quantity(last[-1])
        if not (is_number(last[-1]) or is_clock(last[-1])):
            return all(ends)
        decimals = {len(end.partition(self.layout.decimal)[2]) for end in ends}
        return len(decimals) == 1 and len(ends) > 10 and len(last[-1].partition(self.layout.decimal)[2]) < min(decimals)

    def _report(self, row_count: int) -> None:
        if self._doubt:
            self.warnings.append(f"what follows its last row is left out. {self._doubt.place}.")
        if not self._damaged:
            return
        count = len(self._damaged)
        columns = counted(self.layout.row_cells, "column")
        fault = f"lines that do not have {columns} ({count:,}, the first being line {self._damaged[0]})"
        if count > max(_MOST_DAMAGED * row_count, 5):
            raise EmgStudioError(f"{self.file.path} has {fault}. Give every row the same columns.")
        self.warnings.append(f"it has {fault}. They are left out.")

    def _column(self, place: int, values: np.ndarray) -> Column:
        layout = self.layout
        name = (layout.names[place] if layout.names else "") or f"Column {place + 1}"
        unit = "s" if layout.kinds[place] == "clock" else layout.units[place]
        column = Column(name, values, unit=unit, rate_hz=layout.rates_hz[place])
        texts = tuple("" if is_missing(text) and text.lower() != "none" else text for text in self._codes[place])
        if layout.kinds[place] == "text" and all(is_number(text) for text in texts if text):
            numbers = np.array([*(parse_number(text, layout.decimal) for text in texts), math.nan])
            column.values = numbers[np.nan_to_num(values, nan=-1).astype(int)]
        elif layout.kinds[place] == "text":
            column.texts = texts
        return column


def _with_empty_cells_filled(lines: list[str], separator: str) -> list[str]:
    """NumPy reads no empty cell, and a ragged file is mostly those."""
    text = "\n" + "".join(lines).replace(" ", "")
    for _ in range(2):  # Once fills only every other one.
        text = text.replace(separator * 2, f"{separator}nan{separator}")
    text = text.replace(f"\n{separator}", f"\nnan{separator}").replace(f"{separator}\n", f"{separator}nan\n")
    return text.split("\n")


def _fits_single(values: np.ndarray) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(values.astype(np.float32), values, equal_nan=True)
