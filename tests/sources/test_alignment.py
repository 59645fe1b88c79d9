"""Two devices on a made-up clock, which lets half an hour pass in seconds."""

import numpy as np
import pytest

from emgstudio.sources.alignment import DeviceAligner
from emgstudio.sources.source import Chunk
from tests.sources.drifting import paired_armbands
from tests.sources.stand_ins import joined


def test_two_armbands_that_drift_by_nine_seconds_stay_within_ten_milliseconds_for_30_minutes():
    paired = paired_armbands(1800, clock_error=0.005, read_every_s=0.25)
    assert not paired.gaps
    assert set(np.diff(paired.first_numbers)) <= {1, 2}
    assert set(np.diff(paired.second_numbers)) == {1, 2}
    assert np.abs(paired.errors_s).max() < 0.01
    assert np.abs(paired.stamp_errors_s).max() < 0.01
    assert paired.slips == pytest.approx(1800 * 200 * 0.005, rel=0.01)


def test_armbands_with_the_same_clock_give_every_sample_of_both_once_when_the_stamps_have_settled():
    paired = paired_armbands(20, clock_error=0.0)
    np.testing.assert_array_equal(np.diff(paired.first_numbers[400:]), 1)
    np.testing.assert_array_equal(np.diff(paired.second_numbers[400:]), 1)
    assert np.abs(paired.errors_s[400:]).max() < 0.007


def test_no_sample_of_a_slower_armband_is_used_twice():
    paired = paired_armbands(60, clock_error=-0.005, read_every_s=0.25)
    assert not paired.gaps
    assert set(np.diff(paired.first_numbers)) == {1, 2}
    assert np.diff(paired.second_numbers).min() == 1
    assert np.abs(paired.errors_s[400:]).max() < 0.011


def rows(first, stop, lost_before=0, late_s=0.0):
    numbers = np.arange(first, stop)
    return Chunk(numbers[:, None], numbers / 200 + late_s, lost_before)


def aligned(*devices):
    aligner = DeviceAligner(len(devices), 200, "int64")
    chunks = []
    for step in range(max(map(len, devices))):
        for number, device in enumerate(devices):
            if step < len(device):
                aligner.add(number, device[step])
            chunks += aligner.take()
    return joined(chunks)


def test_a_row_that_any_device_lacks_is_a_gap_for_all_and_nothing_is_made_up():
    got = aligned([rows(0, 100), rows(104, 400, 4)], [rows(10, 200), rows(230, 400, 30)], [rows(0, 400)])
    assert got.samples[:, 0].tolist() == [*range(10, 100), *range(104, 200), *range(230, 400)]
    np.testing.assert_array_equal(got.samples, np.repeat(got.samples[:, :1], 3, axis=1))
    assert got.gaps == {90: 4, 186: 30}


@pytest.mark.parametrize("reported", [0, 40, 90])
def test_after_a_loss_of_misjudged_length_the_stamps_decide(reported):
    got = aligned([rows(0, 600)], [rows(0, 200), rows(260, 600, reported)])
    assert np.abs(got.samples[:, 0] - got.samples[:, 1]).max() <= 6
    np.testing.assert_array_equal(got.samples[-300:, 0], got.samples[-300:, 1])
    assert len(got.samples) + sum(got.gaps.values()) == 600


@pytest.mark.parametrize("unlucky", [0, 1])
def test_a_loss_that_only_the_stamps_show_is_a_gap_and_repeats_nothing(unlucky):
    devices = [[rows(0, 600)], [rows(0, 600)]]
    devices[unlucky] = [rows(0, 200), rows(200, 584, late_s=0.08)]
    got = aligned(*devices)
    steps = np.diff(got.samples, axis=0)
    assert steps.min() == 1
    assert list(got.gaps) == (np.flatnonzero(steps.max(axis=1) > 1) + 1).tolist() == [200]
    assert 16 <= got.gaps[200] <= 20
