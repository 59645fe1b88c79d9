"""Reading a text file's rows into columns, a block at a time and in little more memory than the values need."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress
from emgstudio.formats.readers.text_cells import is_clock, is_missing, is_number, parse_clock, parse_number
from emgstudio.formats.readers.text_file import TextFile
from emgstudio.formats.readers.text_layout import Layout, is_blank, split_line
from emgstudio.formats.table import Column, check_value_count

_MOST_DAMAGED = 0.01


class BadCell(EmgStudioError):
    def __init__(self, place: str, holds: str) -> None:
        super().__init__(f"{place}, which holds {holds}. Correct that value or delete the line.")
        self.place = place


class RowReader:
    def __init__(self, file: TextFile, layout: Layout) -> None:
        self.file, self.layout = file, layout
        self.warnings: list[str] = []
        self._codes: list[dict[str, int]] = [{} for _ in layout.kinds]
        self._parsers = [self._parser(place) for place in range(len(layout.kinds))]
        self._headings = {line.strip().lstrip("\ufeff") for line in layout.preamble}
        self._damaged: list[int] = []
        self._doubt: BadCell | None = None  # About a line that is only a footer if no row follows it.

    def read(self, progress: Progress) -> list[Column]:
        layout, capacity = self.layout, self.file.line_count - self.layout.first_row
        check_value_count(capacity * len(layout.kinds), self.file.path)
        stores: list[np.ndarray] = [np.empty(capacity, np.float32) for _ in layout.kinds]
        line, count = layout.first_row, 0
        for lines in self.file.blocks(layout.first_row):
            progress(line / self.file.line_count, f"Reading {self.file.path.name}")
            if not lines[-1].endswith("\n") and self._is_cut_off(lines):
                self.warnings.append(f"its last line, {line + len(lines)}, is cut off and is left out.")
                lines = lines[:-1]
            block = self._parse_quickly(lines)
            block = self._parse_carefully(lines, line) if block is None else block
            for place, values in enumerate(block.T):
                if stores[place].dtype == np.float32 and not _fits_single(values):
                    stores[place], earlier = np.empty(capacity), stores[place][:count]
                    stores[place][:count] = earlier
                stores[place][count : count + len(block)] = values
            line, count = line + len(lines), count + len(block)
        self._report(count)
        return [self._column(place, stores[place][:count]) for place in range(len(stores))]

    def _parser(self, place: int) -> Callable[[str], float]:
        codes = self._codes[place]
        if self.layout.kinds[place] == "text":
            return lambda cell: codes.setdefault(cell.strip(), len(codes))
        return (
            parse_clock if self.layout.kinds[place] == "clock" else partial(parse_number, decimal=self.layout.decimal)
        )

    def _parse_quickly(self, lines: list[str]) -> np.ndarray | None:
        """None if anything in the block is out of the ordinary."""
        layout = self.layout
        if all(map(is_blank, lines)) or self._doubt:
            return None
        if layout.decimal == ",":
            if layout.separator == "," or any("." in line for line in lines):
                return None
            lines = [line.replace(",", ".") for line in lines]
        converters: dict[Any, Callable[[str], float]] = {
            place: self._parsers[place] for place, kind in enumerate(layout.kinds) if kind != "number"
        }
        known = [len(codes) for codes in self._codes]
        try:
            block = np.loadtxt(
                lines, delimiter=layout.separator, comments=None, quotechar='"', converters=converters, ndmin=2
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
        width, rows = len(self.layout.kinds), []
        least = 1 if any(self.layout.rates_hz) else self.layout.row_cells
        for number, line in enumerate(lines, start=first_line + 1):
            line = line.strip("\ufeff\x00\x1a")
            if is_blank(line) or line.strip() in self._headings:
                continue
            cells = split_line(line, self.layout.separator)
            while len(cells) > width and not cells[-1]:
                cells.pop()
            cells += [""] * (len(cells) == least - 1 and self.layout.kinds[least - 1] == "text")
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
        if self.layout.kinds[-1] == "text":
            return last[-1] not in ends and any(end.startswith(last[-1]) for end in ends) and "" not in ends
        if not (is_number(last[-1]) or is_clock(last[-1])):
            return all(ends)
        decimals = {len(end.partition(self.layout.decimal)[2]) for end in ends}
        return len(decimals) == 1 and len(ends) > 10 and len(last[-1].partition(self.layout.decimal)[2]) < min(decimals)

    def _report(self, row_count: int) -> None:
        if self._doubt:
            self.warnings.append(f"what follows its last row is left out. {self._doubt.place}.")
        if not self._damaged:
            return
        count, width = len(self._damaged), self.layout.row_cells
        fault = f"lines that do not have {width} columns ({count:,}, the first being line {self._damaged[0]})"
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


def _fits_single(values: np.ndarray) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(values.astype(np.float32), values, equal_nan=True)
