"""The remark in a BIDS export's channels.tsv that says where the BDF file, which has no NaN, holds 0 for no value."""

import math
import re

import numpy as np

from emgstudio.core.wording import listed
from emgstudio.formats.trials import spans_where

REMARK_COLUMN = "status_description"
_OPENING = "No values, written as 0, "
_SPAN = re.compile(r"from (\d{1,9}\.\d{3}) to (\d{1,9}\.\d{3}) s")
_UNLISTED = re.compile(r" and (\d[\d,]{0,15}) more")
_MOST_LISTED_SPANS = 100
_ROUNDING_S = 0.000501  # The times are in whole milliseconds.
_ZERO_TOLERANCE = 1e-6  # Of a channel's largest value. BDF stores 0 as the nearest of its 2**24 steps.
_LEAST_RANGE = 1e-4  # A BDF header's range is rounded outwards to four decimals.


def missing_values_remark(values: np.ndarray, rate_hz: float) -> str:
    """Empty for a channel that has all its values."""
    spans = spans_where(~np.isfinite(values))
    if not spans:
        return ""
    times = [f"from {span.start / rate_hz:.3f} to {span.stop / rate_hz:.3f} s" for span in spans]
    return f"{_OPENING}{listed(times, _MOST_LISTED_SPANS)}."


def restore_missing_values(values: np.ndarray, rate_hz: float, remark: str) -> int:
    """Put NaN in place of the zeros that the remark lists. Return how many more spans it counts and does not list."""
    if not remark.startswith(_OPENING):
        return 0
    tolerance = _ZERO_TOLERANCE * np.abs(values).max(initial=_LEAST_RANGE)
    for start_text, stop_text in _SPAN.findall(remark):
        # Above 1 kHz the times leave the edges in doubt, so only the zeros between them are taken.
        start = max(math.ceil((float(start_text) - _ROUNDING_S) * rate_hz), 0)
        stop = math.floor((float(stop_text) + _ROUNDING_S) * rate_hz)
        listed_values = values[start:stop]
        listed_values[np.abs(listed_values) <= tolerance] = np.nan
    unlisted = _UNLISTED.search(remark)
    return int(unlisted[1].replace(",", "")) if unlisted else 0
