"""Stamps and losses on a made-up clock, which lets half an hour pass in seconds."""

import numpy as np
import pytest

from emgstudio.sources.sample_rate import measured_rate_hz
from emgstudio.sources.stamping import HOLD_S, SampleStamper
from tests.sources.stand_ins import joined


def deliver(taken_s, reads_s, rate_hz, *, kept=None, counter_range=1, arrive_s=None):
    """Rows taken at `taken_s` and read at `reads_s`. Each row holds its own number."""
    numbers = np.arange(len(taken_s)) if kept is None else np.flatnonzero(kept)
    known_lost = (np.diff(numbers, prepend=-1) - 1) % counter_range
    stops = np.searchsorted((taken_s if arrive_s is None else arrive_s)[numbers], reads_s)
    stamper = SampleStamper(rate_hz, counter_range)
    chunks = []
    start = 0
    for read_s, stop in zip(reads_s, stops, strict=True):
        rows = numbers[start:stop, None]
        chunks += stamper.push(rows, np.full(len(rows), read_s), known_lost[start:stop], read_s)
        start = stop
    got = joined(chunks + stamper.flush())
    np.testing.assert_array_equal(got.samples[:, 0], numbers[:start])
    return got, got.stamps_s - taken_s[numbers[:start]]


def busy_reads_s(duration_s, seed=0, every_s=0.01):
    """A reader on a busy computer: uneven, with a stall of up to 0.8 s now and then."""
    random = np.random.default_rng(seed)
    count = int(duration_s / every_s)
    stalls_s = random.uniform(0.05, 0.8, count) * (random.random(count) < 0.005)
    reads_s = np.cumsum(random.exponential(every_s, count) + stalls_s)
    return reads_s[reads_s < duration_s]


@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_a_clock_one_percent_off_stays_within_20_ms_for_30_minutes(error):
    taken_s = np.arange(1850 * 500) / (500 * (1 + error))
    latency_s = 0.002 + np.random.default_rng(0).exponential(0.003, len(taken_s))
    arrive_s = np.maximum.accumulate(taken_s + latency_s)
    got, errors_s = deliver(taken_s, busy_reads_s(1800, every_s=0.1), 500, arrive_s=arrive_s)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.02


@pytest.mark.parametrize("seed", range(8))
def test_bursts_and_stalls_are_not_loss(seed):
    got, errors_s = deliver(np.arange(15_000) / 500, busy_reads_s(30, seed), 500)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.01


def test_an_outage_is_a_gap_even_before_the_clock_has_settled():
    taken_s = np.arange(4000) / 500
    got, _ = deliver(taken_s, np.arange(0.005, 8, 0.01), 500, kept=(taken_s < 0.6) | (taken_s >= 2.6))
    assert got.gaps == {300: pytest.approx(1000, abs=10)}


def test_a_radio_that_delivers_twice_a_second_loses_nothing():
    taken_s = np.arange(5000) / 250
    got, errors_s = deliver(taken_s, np.arange(0, 20, 0.01), 250, arrive_s=np.ceil(taken_s * 2) / 2)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.02


def test_a_backlog_that_drains_slowly_is_not_loss():
    taken_s = np.arange(5000) / 500
    arrive_s = np.where(taken_s > 4, np.maximum(taken_s, 4.5 + (taken_s - 4) / 1.5), taken_s)
    got, errors_s = deliver(taken_s, np.arange(0, 10, 0.01), 500, arrive_s=arrive_s)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.01


@pytest.mark.parametrize("true_hz", [125, 400, 1000, 5000])
def test_stamps_follow_the_true_rate_whatever_was_declared(true_hz):
    got, errors_s = deliver(np.arange(10 * true_hz) / true_hz, np.arange(0, 10, 0.01), 500)
    assert not got.gaps
    assert np.abs(errors_s[2 * true_hz :]).max() < 0.02


def test_a_loop_that_slows_down_for_a_while_is_not_loss():
    periods_s = np.where(np.arange(10_000) // 2000 % 2, 0.0022, 0.002)
    got, errors_s = deliver(np.cumsum(periods_s), np.arange(0, 20, 0.01), 500)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.15


@pytest.mark.parametrize("count", [3, 255, 256, 257, 300, 512, 2000])
def test_the_clock_counts_the_turns_of_a_counter(count):
    numbers = np.arange(5000)
    kept = (numbers < 1000) | (numbers >= 1000 + count)
    got, errors_s = deliver(numbers / 252, np.arange(0, 19, 0.011), 250, kept=kept, counter_range=256)
    assert got.gaps == {1000: count}
    assert np.abs(errors_s).max() < 0.02


@pytest.mark.parametrize("count", [75, 250, 3000])
def test_without_a_counter_the_clock_alone_shows_a_loss(count):
    numbers = np.arange(8000)
    kept = (numbers < 2000) | (numbers >= 2000 + count)
    got, errors_s = deliver(numbers / 500, np.arange(0, 15, 0.011), 500, kept=kept)
    assert got.gaps == {2000: pytest.approx(count, abs=3)}
    assert np.abs(errors_s).max() < 0.01


def test_a_pause_that_the_counter_denies_moves_the_stamps_and_loses_nothing():
    taken_s = np.arange(2500) / 250 + 0.3 * (np.arange(2500) >= 1000)
    got, errors_s = deliver(taken_s, np.arange(0, 10, 0.01), 250, counter_range=256)
    assert not got.gaps
    assert np.abs(errors_s).max() < 0.01


def test_late_rows_are_held_only_briefly():
    stamper = SampleStamper(100)
    for number in range(300):
        assert stamper.push(np.zeros((1, 1)), np.array([number / 100]), 0, number / 100)
    assert not stamper.push(np.ones((1, 1)), np.array([4.0]), 0, 4.0)
    [chunk] = stamper.push(np.empty((0, 1)), np.empty(0), 0, 4.001 + HOLD_S)
    assert chunk.samples.tolist() == [[1]] and HOLD_S < 0.25


@pytest.mark.parametrize(("true_hz", "expected_hz"), [(497, 500), (1008, 1000), (868, 868), (93.4, 93.4)])
def test_a_measured_rate_is_rounded_to_a_usual_one_if_it_is_close(true_hz, expected_hz):
    reads_s = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.02, 400))
    seen_s = reads_s[np.searchsorted(reads_s, np.arange(int(2 * true_hz)) / true_hz)]
    assert measured_rate_hz(seen_s) == pytest.approx(expected_hz, rel=0 if expected_hz != true_hz else 0.003)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("delay", ["uniform", "exponential", "wandering"])
def test_a_radio_whose_delay_varies_by_a_tenth_of_a_second_loses_nothing(delay, seed):
    random = np.random.default_rng(seed)
    delays_s = {  # For each packet of 10 samples.
        "uniform": random.uniform(0, 0.2, 750),
        "exponential": random.exponential(0.1, 750),
        "wandering": np.repeat(random.uniform(0, 0.15, 75), 10),
    }[delay]
    taken_s = np.arange(7500) / 250
    arrive_s = np.maximum.accumulate(np.repeat(taken_s[9::10] + delays_s, 10))
    got, errors_s = deliver(taken_s, np.arange(0, 30, 0.02), 250, arrive_s=arrive_s)
    assert not got.gaps
    assert np.abs(errors_s[500:]).max() < 0.2


def test_a_real_loss_on_such_a_radio_is_still_found():
    taken_s = np.arange(5000) / 250
    arrive_s = np.maximum.accumulate(np.repeat(taken_s[9::10] + np.random.default_rng(0).uniform(0, 0.1, 500), 10))
    kept = (taken_s < 10) | (taken_s >= 11)
    got, _ = deliver(taken_s, np.arange(0, 20, 0.02), 250, arrive_s=arrive_s, kept=kept)
    assert got.gaps == {2500: pytest.approx(250, abs=25)}


@pytest.mark.parametrize("declared_hz", [500, 1000])
def test_a_missing_burst_is_a_gap_in_its_place_whatever_was_declared(declared_hz):
    taken_s = np.arange(15_000) / 500
    kept = (taken_s < 15) | (taken_s >= 16)
    got, errors_s = deliver(taken_s, np.arange(0.005, 30, 0.01), declared_hz, arrive_s=np.floor(taken_s) + 1, kept=kept)
    assert got.gaps == {7500: pytest.approx(500, abs=10)}
    assert np.abs(errors_s[5000:]).max() < 0.02
