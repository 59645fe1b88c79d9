"""Numbers and tables as text, the same in reports, the terminal and the window."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from emgstudio.studies.statistics import Estimate

NO_VALUE = "–"


class TextTable(NamedTuple):
    """Headings and rows of finished text. `str` lays it out for the terminal."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = [self.headings, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        texts = []
        for line in lines:
            cells = [cell.ljust(width) for cell, width in zip(line, widths, strict=True)]
            texts.append("  ".join(cells).rstrip())
        return "\n".join(texts)


def number_text(value: float, decimals: int = 0) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else NO_VALUE


def percent_text(share: float) -> str:
    """A share in per cent, without the % sign."""
    return number_text(100 * share, 1)


def signed_points_text(share: float) -> str:
    """A difference of two shares in percentage points, such as "+2.5"."""
    return f"{100 * share:+z.1f}"


def interval_text(estimate: Estimate) -> str:
    """In points, such as " (95% interval 9.1 to 16.8)"; empty if there is none."""
    return (
        f" (95% interval {percent_text(estimate.low)} to {percent_text(estimate.high)})"
        if estimate.has_interval
        else ""
    )


def bounds_text(estimate: Estimate) -> str:
    """Such as "9.1 to 16.8"."""
    return f"{percent_text(estimate.low)} to {percent_text(estimate.high)}" if estimate.has_interval else NO_VALUE


def numbers_text(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers)) or NO_VALUE
