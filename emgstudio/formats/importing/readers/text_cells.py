"""Numbers and clock times as people write them."""

import math
import re
from collections.abc import Iterable
from datetime import date

SPREADSHEET_ERRORS = ("#n/a", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!")
_MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "?", *SPREADSHEET_ERRORS}
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+−]?\d{1,3}([.,'’\xa0\u202f]\d{3})+([.,]\d+)?", re.I)
_COULD_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u202f](?=\d{3}(?!\d))")
_CLOCK = re.compile(
    r"(?:(?:(\d{4})[-/](\d\d?)[-/](\d\d?)|\w{1,4}[-/.]\w{1,3}[-/.]\d{2,4}"
    r"|\d\d?\.? [a-z]+\.? \d{4}|[a-z]+\.? \d\d?,? \d{4}|0 days)[ T_]+)?"
    r"(?:(\d{1,3}):)?(\d\d?):(\d\d)(?:[.,:](\d+))? ?([AP]M)? ?(?:Z|UTC|([-+])(\d\d):?(\d\d))?",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"([-+−]?[\d.,]+(?:e[-+]?\d+)?) ?([mµμun]?(?:s|secs?|v)|(?:milli)?seconds)", re.IGNORECASE)
_ENOUGH_PROOF = 200  # Numbers.
_EPOCH = date(1970, 1, 1).toordinal()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or cell.lower().lstrip("+-") == "inf"


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def padded(cells: list[str], count: int) -> list[str]:
    """The first `count` cells, with empty ones for any that are lacking."""
    return (cells + [""] * count)[:count]


def split_quantity(cell: str) -> tuple[str, str] | None:
    """A cell's number and unit, such as ("0.004", "s") for "0.004 s". None if it has no unit."""
    match = _QUANTITY.fullmatch(cell)
    return (match[1], match[2]) if match else None


def parse_quantity(cell: str, decimal: str, unit: str) -> float:
    """Raises ValueError for another unit than the column's."""
    number, own_unit = split_quantity(cell.strip()) or (cell, unit)
    if own_unit != unit:
        raise ValueError(cell)
    return parse_number(number, decimal)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these numbers prove. None if all that they show is of the kind 1,234."""
    proven = {".": 0, ",": 0}
    undecided = set()
    for cell in cells:
        if max(proven.values()) >= _ENOUGH_PROOF:
            break
        marks = re.findall(r"[.,]", cell)
        if not marks or not is_number(cell):
            continue
        if _COULD_BE_GROUPED.fullmatch(cell):
            undecided.add(marks[0])
        elif marks.count(marks[-1]) > 1:  # Only the mark between thousands is repeated.
            proven[other_mark(marks[-1])] += 1
        else:
            proven[marks[-1]] += 1
    if any(proven.values()):
        return max(proven, key=proven.__getitem__)
    return None if undecided else "."


def other_mark(mark: str) -> str:
    """The mark between thousands for a decimal mark, and the other way round."""
    return "," if mark == "." else "."


def parse_number(cell: str, decimal: str) -> float:
    """NaN for a missing value. Raises ValueError for anything else that is no number."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    cell = cell.strip()
    if is_missing(cell):
        return math.nan
    cell = _SPACED_THOUSANDS.sub("", cell.replace("−", "-"))
    if not is_number(cell):
        raise ValueError(cell)
    thousands = other_mark(decimal)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{decimal}\d*)?", cell):
        cell = cell.replace(thousands, "")
    return float(cell.replace(",", "."))


def parse_clock(cell: str) -> float:
    """Seconds since 1970 or, without a date in year-month-day order, since midnight: 01/02/2024 is never guessed."""
    cell = cell.strip()
    if is_missing(cell):
        return math.nan
    match = _CLOCK.fullmatch(cell)
    if not match:
        raise ValueError(cell)
    year, month, day, hours, minutes, seconds, fraction, half, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours or 0)
    if half:
        hour %= 12
        if half.upper() == "PM":
            hour += 12
    days = date(int(year), int(month), int(day)).toordinal() - _EPOCH if year else 0
    offset_minutes = 60 * int(zone_hours or 0) + int(zone_minutes or 0)
    if sign == "-":
        offset_minutes = -offset_minutes
    total_minutes = (days * 24 + hour) * 60 + int(minutes) - offset_minutes
    return total_minutes * 60 + int(seconds) + float(f"0.{fraction or 0}")
