"""Aligns the rows of devices that have separate clocks, so that their channels can be joined."""

from dataclasses import dataclass

import numpy as np

from emgstudio.sources.source import Chunk
from emgstudio.sources.stamping import split_at_losses

SLIP_PERIODS = 0.75
"""How far two devices may drift apart. Beyond half a period, so that noise cannot cause a slip and undo it."""

LEAST_SLIP_S = 0.003
"""The same for fast devices, whose stamps are not good to a period."""

_SMOOTHING_S = 0.5  # The time constant of the moving average of the alignment error.
_JUMP_S = 0.025  # A disagreement of this size is no drift.
_BLOCK_S = 0.1
_MOST_WAITING_S = 30.0


class _UnpairedRows:
    """One device's rows that have not been used yet. Their numbers count lost rows too."""

    def __init__(self) -> None:
        self.samples = np.empty((0, 0))
        self.stamps_s = np.empty(0)
        self.numbers = np.empty(0, np.int64)
        self._last_number = -1

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, chunk: Chunk) -> None:
        numbers = self._last_number + chunk.lost_before + 1 + np.arange(len(chunk.samples))
        self._last_number = int(numbers[-1])
        self.samples = np.vstack([self.samples, chunk.samples]) if len(self) else chunk.samples
        self.stamps_s = np.concatenate([self.stamps_s, chunk.stamps_s])
        self.numbers = np.concatenate([self.numbers, numbers])
        self.drop_before(self.stamps_s[-1] - _MOST_WAITING_S)

    def drop(self, count: int) -> None:
        self.samples = self.samples[count:]
        self.stamps_s = self.stamps_s[count:]
        self.numbers = self.numbers[count:]

    def drop_before(self, time_s: float) -> None:
        """The latest row always stays, to tell where the device has got to."""
        self.drop(min(int(np.searchsorted(self.stamps_s, time_s)), len(self) - 1))


@dataclass
class _Pairing:
    """Row n of the first device goes with row n + `shift` of another."""

    rows: _UnpairedRows  # The other device's.
    shift: int = 0
    error_rows: float = 0.0  # By how much the stamps would have the shift be larger, smoothed.
    updated_s: float = -np.inf
    used_number: int = -1  # Of the other device's last row that was paired.


class DeviceAligner:
    """Pairs each row of the first device with the row of every other that was taken at nearly the same time.

    This is nearest-neighbour resampling to the slowest clock, with hysteresis.
    Nothing is interpolated, as that would damp raw EMG by a varying amount, and no row is used twice. Rows stay paired
    one to one until the clocks have drifted apart. Then a row of the faster device is left out, which is called a slip.
    A row that lacks a partner for any other reason is lost for all.
    """

    def __init__(self, device_count: int, rate_hz: float, dtype: str) -> None:
        self.slips = 0
        self.rows_paired = 0
        self._rate_hz = rate_hz
        self._dtype = dtype
        self._jump_s = max(_JUMP_S, 2 / rate_hz)
        self._first = _UnpairedRows()
        self._pairings = [_Pairing(_UnpairedRows()) for _ in range(device_count - 1)]
        self._last_number: int | None = None
        self._slipped_rows = 0  # Of the first device, left out since the last row that was paired.
        self._has_jumped = False  # Whether a shift was set anew since then.

    def add(self, device: int, chunk: Chunk) -> None:
        """`device` counts from 0."""
        if device == 0:
            self._first.add(chunk)
        else:
            self._pairings[device - 1].rows.add(chunk)

    def take(self) -> list[Chunk]:
        """The rows that every device has reached, with the stamps of the first."""
        chunks = []
        while count := self._ready_count():
            chunks += self._pair(count)
            for pairing in self._pairings:
                pairing.rows.drop_before(self._first.stamps_s[count - 1] - _BLOCK_S)
            self._first.drop(count)
        return chunks

    def _ready_count(self) -> int:
        """How many of the first device's rows can be paired now, up to its next loss. It updates the shifts."""
        first = self._first
        if not len(first):
            return 0
        for pairing in self._pairings:
            if not len(pairing.rows) or pairing.rows.stamps_s[-1] < first.stamps_s[0]:
                return 0
        numbers = first.numbers[: max(1, round(_BLOCK_S * self._rate_hz))]
        is_ready = numbers - numbers[0] == np.arange(len(numbers))
        for pairing in self._pairings:
            is_ready &= numbers + self._updated_shift(pairing) <= pairing.rows.numbers[-1]
        return int(np.count_nonzero(is_ready))

    def _updated_shift(self, pairing: _Pairing) -> int:
        """Move the shift towards the one that the stamps imply: at once after a jump, and otherwise by slips."""
        time_s = float(self._first.stamps_s[0])
        rows = pairing.rows
        nearest = int(np.argmin(np.abs(rows.stamps_s - time_s)))
        number_at_time = rows.numbers[nearest] + (time_s - rows.stamps_s[nearest]) * self._rate_hz
        ideal = number_at_time - self._first.numbers[0]
        weight = min(1.0, (time_s - pairing.updated_s) / _SMOOTHING_S)
        is_first_update = pairing.updated_s == -np.inf
        pairing.updated_s = time_s
        if is_first_update or abs(ideal - pairing.shift) > self._jump_s * self._rate_hz:
            pairing.shift = round(float(ideal))  # At the start, and after a loss whose length was misjudged.
            pairing.error_rows = 0.0
            self._has_jumped = True
        pairing.error_rows += weight * (ideal - pairing.shift - pairing.error_rows)
        excess_rows = abs(pairing.error_rows) - max(SLIP_PERIODS, LEAST_SLIP_S * self._rate_hz)
        if excess_rows > 0:
            step = int(np.copysign(np.ceil(excess_rows), pairing.error_rows))
            pairing.shift += step
            pairing.error_rows -= step
            self.slips += abs(step)
        return pairing.shift

    def _pair(self, count: int) -> list[Chunk]:
        numbers = self._first.numbers[:count]
        stamps_s = self._first.stamps_s[:count]
        parts = [self._first.samples[:count]]
        has_partners = np.ones(count, bool)
        is_partner_used = np.zeros(count, bool)
        for pairing in self._pairings:
            wanted = numbers + pairing.shift
            places = np.searchsorted(pairing.rows.numbers, wanted)
            is_partner_used |= wanted <= pairing.used_number
            has_partners &= pairing.rows.numbers[places] == wanted
            has_partners &= np.abs(pairing.rows.stamps_s[places] - stamps_s) <= self._jump_s + 1 / self._rate_hz
            parts.append(pairing.rows.samples[places])
        self._slipped_rows += int(np.count_nonzero(is_partner_used))
        is_paired = has_partners & ~is_partner_used
        if not is_paired.any():
            return []
        numbers = numbers[is_paired]
        lost = np.r_[self._lost_before(int(numbers[0])), np.diff(numbers) - 1]
        self._note_paired(numbers)
        samples = np.hstack(parts, dtype=self._dtype)[is_paired]
        return split_at_losses(samples, stamps_s[is_paired], lost)

    def _lost_before(self, number: int) -> int:
        """How many rows were lost since the last paired one. A slip is no loss, but a jump of any device is."""
        if self._last_number is None:
            return 0
        missing = number - self._last_number - 1
        if not self._has_jumped:
            return missing - self._slipped_rows
        if missing:
            return missing
        return max(number + pairing.shift - pairing.used_number - 1 for pairing in self._pairings)

    def _note_paired(self, numbers: np.ndarray) -> None:
        self.rows_paired += len(numbers)
        self._last_number = int(numbers[-1])
        self._slipped_rows = 0
        self._has_jumped = False
        for pairing in self._pairings:
            pairing.used_number = self._last_number + pairing.shift
