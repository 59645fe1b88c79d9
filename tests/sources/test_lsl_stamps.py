"""A sender's timestamps against their arrival, on a made-up clock."""

import numpy as np
import pytest

from emgstudio.sources.lsl_stamps import LslStamper
from tests.sources.stand_ins import joined


def deliver(taken_s, sent_s, arrive_s, declared_hz, every_s=0.02):
    """Returns what came out, each stamp's error, and whether the sender's stamps were given up."""
    stamps = LslStamper(declared_hz)
    pulls_s = np.arange(0.001, arrive_s[-1] + 0.5, every_s)
    chunks = []
    start = 0
    for pull_s, stop in zip(pulls_s, np.searchsorted(arrive_s, pulls_s), strict=True):
        chunks += stamps.push(np.arange(start, stop)[:, None], sent_s[start:stop], pull_s)
        start = stop
    got = joined(chunks + stamps.flush())
    assert got.samples[:, 0].tolist() == list(range(len(taken_s)))
    return got, got.stamps_s - taken_s, stamps.failure is not None


def read_off_a_clock(taken_s):
    return taken_s + np.random.default_rng(0).uniform(0, 0.001, len(taken_s))


@pytest.mark.parametrize("true_hz", [1926, 1990, 2010, 2080])
def test_a_bridge_that_counts_at_the_wrong_rate_moves_no_cue(true_hz):
    numbers = np.arange(35 * true_hz)
    taken_s = numbers / true_hz
    got, errors_s, was_given_up = deliver(taken_s, numbers / 2000, taken_s + 0.003, 2000)
    assert was_given_up and not got.gaps
    assert np.abs(errors_s).max() < 0.08
    assert np.abs(errors_s[-true_hz:]).max() < 0.01


def test_stamps_that_had_drifted_before_we_joined_are_given_up_without_a_gap():
    taken_s = np.arange(5000) / 500
    got, errors_s, was_given_up = deliver(taken_s, taken_s - 1.3, taken_s + 0.003, 500)
    assert was_given_up and not got.gaps
    assert np.abs(errors_s[1000:]).max() < 0.01


def test_a_devices_own_clock_that_runs_slow_is_given_up_too():
    taken_s = np.arange(15_000) / 500
    got, errors_s, was_given_up = deliver(taken_s, read_off_a_clock(taken_s * 0.995), taken_s + 0.003, 500)
    assert was_given_up and not got.gaps
    assert np.abs(errors_s).max() < 0.1


def test_samples_that_never_reached_a_counting_bridge_are_a_gap_in_their_place():
    taken_s = np.arange(5000) / 500 + 0.8 * (np.arange(5000) >= 2500)
    got, errors_s, _ = deliver(taken_s, np.arange(5000) / 500, taken_s + 0.003, 500)
    assert got.gaps == {2500: pytest.approx(400, abs=30)}
    assert np.abs(errors_s).max() < 0.06


@pytest.mark.parametrize("stamp", [np.array, read_off_a_clock], ids=["computed", "read"])
@pytest.mark.parametrize("speed", [1.5, 1e6], ids=["slowly", "at once"])
def test_true_stamps_stay_trusted_through_a_backlog(stamp, speed):
    taken_s = np.arange(10_000) / 500
    arrive_s = np.where(taken_s > 4, np.maximum(taken_s, 7 + (taken_s - 4) / speed), taken_s) + 0.003
    got, errors_s, was_given_up = deliver(taken_s, stamp(taken_s), arrive_s, 500)
    assert not was_given_up and not got.gaps
    assert np.abs(errors_s).max() < 0.05


@pytest.mark.parametrize("stall_s", [0, 2.5])
def test_blocks_stamped_when_they_are_pushed_are_no_loss_even_if_some_are_late(stall_s):
    taken_s = np.arange(10_000) / 500
    pushed_s = taken_s[499::500] + np.random.default_rng(0).uniform(0, 0.02, 20)
    if stall_s:
        pushed_s[10:13] = pushed_s[10] + stall_s + np.array([0, 0.03, 0.06])
    arrive_s = np.repeat(pushed_s, 500)
    dated_back_s = arrive_s - np.tile(np.arange(499, -1, -1), 20) / 500
    got, errors_s, was_given_up = deliver(taken_s, dated_back_s, arrive_s + 0.001, 500)
    assert not was_given_up and not got.gaps
    assert np.abs(errors_s).max() < 0.03
