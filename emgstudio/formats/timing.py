"""The rate and the gaps that a column of times, or of sample numbers, shows."""

from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import MAX_RATE_HZ, MIN_RATE_HZ
from emgstudio.core.recording import Gap
from emgstudio.formats.options import TIME_UNITS_S, ImportOptions
from emgstudio.formats.table import Column, Table

_DAY_S = 86_400
_JUDGED_STEPS = 200_000


class Timing(NamedTuple):
    stamps_s: np.ndarray
    rate_hz: float
    gaps: list[Gap]


def time_unit(table: Table, column: Column, options: ImportOptions) -> str:
    """The unit that the user or the file states, or else the one that gives a possible rate."""
    if stated := options.time_unit or (column.unit if column.unit in TIME_UNITS_S else None):
        return stated
    steps = np.diff(column.values[:_JUDGED_STEPS].astype(float))
    steps = steps[steps >= 0]
    step = float(np.mean(np.minimum(steps, np.percentile(steps[steps > 0], 99)))) if np.any(steps > 0) else 1.0
    rates = {unit: 1 / (step * unit_s) for unit, unit_s in TIME_UNITS_S.items()}
    if known_hz := options.rate_hz or table.rate_hz:
        return min(rates, key=lambda unit: abs(np.log(rates[unit] / known_hz)))
    unit = next((unit for unit, rate_hz in rates.items() if 0.99 * MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ), "s")
    if unit != "s":
        table.warn(f"'{column.name}' has no unit and is read as {unit}. If that is wrong, give --time-unit or --rate.")
    return unit


def read_clock(table: Table, times_s: np.ndarray) -> Timing:
    """`times_s` becomes the stamps, mended in place where the clock was reset or passed midnight."""
    steps = np.diff(times_s)
    forward = steps[:_JUDGED_STEPS][steps[:_JUDGED_STEPS] > 0]
    if len(forward) <= np.count_nonzero(steps[:_JUDGED_STEPS] < 0):
        raise EmgStudioError(f"The times in {table.path} do not increase. Sort the rows by time, oldest first.")
    low, usual, high = np.percentile(forward, [5, 50, 95])
    is_regular = high - low < 0.2 * usual
    # Times stamped on arrival come in bursts, and a late burst has lost nothing.
    longest_s = 1.5 * usual if is_regular and _never_catches_up(steps, usual) else max(4 * high, 0.1)
    steps[(steps < -0.99 * _DAY_S) & (steps >= -_DAY_S)] += _DAY_S
    breaks = np.flatnonzero((steps > longest_s) | (steps < -longest_s))
    period_s = (steps.sum() - steps[breaks].sum()) / max(len(steps) - len(breaks), 1)
    if period_s <= 0:
        raise EmgStudioError(f"The times in {table.path} do not increase. Sort the rows by time, oldest first.")
    gaps = [
        Gap(int(at) + 1, max(round(steps[at] / period_s) - 1, 1), "the file's times jump")
        if steps[at] > 0
        else Gap(int(at) + 1, 0, "the file's clock starts again")
        for at in breaks
    ]
    steps[breaks[steps[breaks] < 0]] = period_s
    if np.any(times_s[1:] < times_s[:-1]):
        times_s[1:] = times_s[0] + np.cumsum(steps)
        np.maximum.accumulate(times_s, out=times_s)
    return Timing(times_s, _tidy(1 / period_s), gaps)


def counter_gaps(counter: np.ndarray) -> list[Gap]:
    """Skips in a sample number, which may wrap round."""
    steps = np.diff(counter.astype(np.int64))
    if not len(steps) or np.mean(steps == 1) < 0.8:
        return []
    steps[steps < 0] += int(counter.max()) - int(counter.min()) + 1
    return [Gap(int(at) + 1, int(steps[at]) - 1, "the file's sample numbers skip") for at in np.flatnonzero(steps > 1)]


def _never_catches_up(steps: np.ndarray, usual: float) -> bool:
    return bool(np.count_nonzero(np.abs(steps) < 0.5 * usual) <= 0.5 * np.count_nonzero(steps > 1.5 * usual))


def _tidy(rate_hz: float) -> float:
    """Rounded times make 2000 Hz come out as 1999.98."""
    return float(round(rate_hz) if abs(rate_hz - round(rate_hz)) < 1e-4 * rate_hz else round(rate_hz, 3))
