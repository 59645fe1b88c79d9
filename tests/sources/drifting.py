"""Two armbands with clocks of their own, read through the real stamping and pairing in made-up time."""

from typing import NamedTuple

import numpy as np

from emgstudio.sources.alignment import DeviceAligner
from emgstudio.sources.stamping import SampleStamper
from tests.sources.stand_ins import joined

RATE_HZ = 200
RADIO_INTERVAL_S = 0.0075


class Paired(NamedTuple):
    first_numbers: np.ndarray
    second_numbers: np.ndarray
    errors_s: np.ndarray  # In each row, how much later the second band's sample was truly taken than the first's.
    stamp_errors_s: np.ndarray  # By how much the stamps misjudge that, as they would for a further stream.
    gaps: dict
    slips: int


def paired_armbands(duration_s, clock_error, seed=0, read_every_s=0.0):
    """Each sends two samples at a time in its radio's slots, one time in ten a slot late.

    Its reader looks every 5 ms on average, and about every 5 s stalls for up to 0.3 s. With `read_every_s`, the
    arrivals keep those times but are handed over in batches, which is quicker.
    """
    random = np.random.default_rng(seed)
    taken_s = []
    arrivals_s = []
    for rate_hz in (RATE_HZ, RATE_HZ * (1 + clock_error)):
        taken_s.append(random.uniform(0, 0.01) + np.arange(int(duration_s * rate_hz) // 2 * 2) / rate_hz)
        phase = random.random()
        slots = np.ceil(taken_s[-1][1::2] / RADIO_INTERVAL_S - phase) + phase
        slots = np.maximum.accumulate(slots + (random.random(len(slots)) < 0.1))
        count = int(duration_s * 250) + 1000
        stalls_s = random.uniform(0.02, 0.3, count) * (random.random(count) < 0.001)
        looks_s = np.cumsum(random.exponential(0.005, count) + stalls_s)
        arrivals_s.append(np.repeat(looks_s[np.searchsorted(looks_s, slots * RADIO_INTERVAL_S)], 2))

    stampers = [SampleStamper(RATE_HZ, 8), SampleStamper(RATE_HZ, 8)]
    aligner = DeviceAligner(2, RATE_HZ, "int64")
    reads_s = np.arange(0, duration_s, read_every_s) if read_every_s else np.union1d(*arrivals_s)
    stops = [np.searchsorted(each, reads_s, side="right") for each in arrivals_s]
    starts = [0, 0]
    chunks = []
    second_stamps_s = []
    for place, read_s in enumerate(reads_s):
        for band, stamper in enumerate(stampers):
            numbers = np.arange(starts[band], stops[band][place])
            starts[band] = stops[band][place]
            for chunk in stamper.push(numbers[:, None], arrivals_s[band][numbers], 0, read_s):
                aligner.add(band, chunk)
                if band == 1:
                    second_stamps_s.append(chunk.stamps_s)
        chunks += aligner.take()
    got = joined(chunks)
    first, second = got.samples.T
    errors_s = taken_s[1][second] - taken_s[0][first]
    stamp_errors_s = np.concatenate(second_stamps_s)[second] - got.stamps_s - errors_s
    return Paired(first, second, errors_s, stamp_errors_s, got.gaps, aligner.slips)
