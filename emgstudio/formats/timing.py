"""The rate and the gaps that a column of times, or of sample numbers, shows."""

from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import MAX_RATE_HZ, MIN_RATE_HZ
from emgstudio.core.recording import Gap
from emgstudio.formats.options import TIME_UNITS_S, ImportOptions
from emgstudio.formats.table import Column, Table

_DAY_S = 86_400
_CATCH_UP_S = 2.0
_LEAST_IRREGULAR_GAP_S = 0.03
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
    steps = steps[np.isfinite(steps)]
    if not len(steps) or (step := _usual_step(steps)) <= 0:
        return "s"
    rates = {unit: 1 / (step * unit_s) for unit, unit_s in TIME_UNITS_S.items()}
    if known_hz := options.rate_hz or table.rate_hz:
        return min(rates, key=lambda unit: abs(np.log(rates[unit] / known_hz)))
    unit = next((unit for unit, rate_hz in rates.items() if 0.99 * MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ), "s")
    if unit != "s":
        table.warn(
            f"'{column.name}' has no unit and is read as {unit}. If that is wrong, give its unit or the rate.",
            ["time_unit", "rate_hz"],
        )
    return unit


def read_clock(table: Table, times_s: np.ndarray) -> Timing:
    """`times_s` becomes the stamps, mended in place where the clock was reset or passed midnight."""
    steps = np.diff(times_s)
    is_mended = bool(np.any(steps < 0))
    steps[(steps < -0.99 * _DAY_S) & (steps >= -_DAY_S)] += _DAY_S
    usual_s = _usual_step(steps)
    if usual_s <= 0:
        raise EmgStudioError(f"The times in {table.path} do not increase. Sort the rows by time, oldest first.")
    restarts = np.flatnonzero(steps < -min(_CATCH_UP_S, 200 * usual_s))
    steps[restarts] = usual_s
    lost_s = _lost_time(steps, usual_s)
    period_s = (steps.sum() - sum(lost_s.values())) / len(steps)
    gaps = [Gap(at + 1, max(round(seconds / period_s), 1), "the file's times jump") for at, seconds in lost_s.items()]
    gaps += [Gap(int(at) + 1, 0, "the file's clock starts again") for at in restarts]
    if is_mended:
        times_s[1:] = times_s[0] + np.cumsum(steps)
        np.maximum.accumulate(times_s, out=times_s)
    return Timing(times_s, _tidy(1 / period_s), gaps)


def _usual_step(steps: np.ndarray) -> float:
    """Holds through gaps, and through times that are coarse or come in bursts."""
    steps = steps[:_JUDGED_STEPS]
    if _is_regular(steps):
        return float(np.mean(steps[np.abs(steps / np.median(steps) - 1) <= 0.2]))
    block = max(len(steps) // 7, 1)
    means = steps[: len(steps) // block * block].reshape(-1, block).mean(axis=1)
    return float(np.median(means) or steps.mean())


def _is_regular(steps: np.ndarray) -> bool:
    usual = np.median(steps)
    off = steps[np.abs(steps - usual) > 0.2 * usual]
    # A late sample that is followed by an early one has lost nothing.
    return bool(usual > 0 and len(off) < 0.1 * len(steps) and np.count_nonzero(off < usual) <= max(len(off) / 4, 1))


def _lost_time(steps: np.ndarray, usual_s: float) -> dict[int, float]:
    """The seconds that are missing after each sample where some are."""
    if _is_regular(steps[:_JUDGED_STEPS]):
        late = np.flatnonzero(steps > 1.5 * usual_s)
        return {int(at): steps[at] - usual_s for at in late if steps[at : at + 2][-1] > 0.5 * usual_s}
    # Times stamped on arrival come in bursts. Samples are lost only if those that follow never catch up.
    least_s, reach = max(8 * usual_s, _LEAST_IRREGULAR_GAP_S), round(_CATCH_UP_S / usual_s) + 1
    lost_s, since = {}, 0
    for at in np.flatnonzero(steps > least_s).tolist():
        waited_s = np.cumsum(usual_s - steps[max(at - reach, since) : at][::-1]).min(initial=0)
        missing_s = np.cumsum(steps[at : at + reach] - usual_s).min() - waited_s
        if missing_s > max(least_s, steps[at] / 2):
            lost_s[at], since = min(missing_s, steps[at] - usual_s), at + 1
    return lost_s


def counter_gaps(counter: np.ndarray) -> list[Gap]:
    """Skips in a sample number, which may wrap round."""
    steps = np.diff(counter.astype(np.int64))
    if not len(steps) or np.mean(steps == 1) < 0.8:
        return []
    steps[steps < 0] += int(counter.max()) - int(counter.min()) + 1
    return [Gap(int(at) + 1, int(steps[at]) - 1, "the file's sample numbers skip") for at in np.flatnonzero(steps > 1)]


def _tidy(rate_hz: float) -> float:
    """Rounded times make 2000 Hz come out as 1999.98."""
    return float(round(rate_hz) if abs(rate_hz - round(rate_hz)) < 1e-4 * rate_hz else round(rate_hz, 3))
