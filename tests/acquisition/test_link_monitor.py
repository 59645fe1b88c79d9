"""Alarms, faults and warnings of a link, on a made-up clock."""

import numpy as np
import pytest

from emgstudio.acquisition.link_monitor import LinkMonitor
from emgstudio.core.recording import numbered_channels
from emgstudio.sources.source import Chunk, SourceInfo


def watch(stamps_s, arrive_s, *, until_s=0.0, auxiliary=False, rate_hz=100, **info):
    """Returns the monitor, the times at which it was in alarm, and the gaps by row."""
    monitor = LinkMonitor(SourceInfo("Board", rate_hz, numbered_channels(1), "int16", **info), auxiliary=auxiliary)
    alarms_s = []
    gaps = {}
    start = 0
    heard_s = 0.0
    for time_s in np.arange(0.005, max(until_s, arrive_s[-1] + 0.05), 0.02):
        stop = int(np.searchsorted(arrive_s, time_s))
        if stop > start:
            [chunk] = monitor.observe_delivery([Chunk(np.zeros((stop - start, 1)), stamps_s[start:stop])], time_s)
            if chunk.lost_before:
                gaps[start] = chunk.lost_before
            start = stop
            heard_s = time_s
        else:
            monitor.observe_silence(time_s, time_s - heard_s)
        if monitor.alarm:
            alarms_s.append(time_s)
    return monitor, alarms_s, gaps


TAKEN_S = np.arange(3000) / 100


@pytest.mark.parametrize("every_s", [0.5, 1, 2])
def test_bursts_are_learnt_and_told_of_and_raise_an_alarm_only_when_they_stop(every_s):
    arrive_s = (np.floor(TAKEN_S / every_s) + 1) * every_s
    monitor, alarms_s, _ = watch(TAKEN_S, arrive_s, until_s=40, burst_remedy="Do this.")
    assert 30 + every_s < alarms_s[0] < 30.3 + 2 * every_s
    assert monitor.intervals.usual_wait_s == pytest.approx(every_s, abs=0.03)
    assert f"{every_s:.1f} s apart" in monitor.burst_warning() and monitor.burst_warning().endswith("Do this.")
    assert monitor.rate_meter.rate_hz == pytest.approx(100, rel=0.005)
    assert not monitor.faults


def test_a_very_slow_rhythm_costs_nothing_while_it_is_learnt():
    monitor, alarms_s, gaps = watch(TAKEN_S, (np.floor(TAKEN_S / 5) + 1) * 5)
    assert max(alarms_s) < 10.1
    assert monitor.interrupted_at_s is None and not gaps


def test_a_stall_whose_samples_all_come_is_remembered_but_interrupts_nothing():
    arrive_s = np.where((TAKEN_S > 10) & (TAKEN_S < 12), 12, TAKEN_S)
    monitor, alarms_s, gaps = watch(TAKEN_S, arrive_s)
    assert (alarms_s[0], alarms_s[-1]) == pytest.approx((10.7, 12), abs=0.05)
    assert monitor.interrupted_at_s is None and not gaps
    [fault] = monitor.faults
    assert (fault.kind, fault.began_s, fault.ended_s) == ("link", pytest.approx(10), pytest.approx(12, abs=0.02))
    assert "all kept" in fault.text
    assert monitor.intervals.usual_wait_s == 0 and not monitor.burst_warning()


def test_outages_that_lost_samples_are_gaps_and_never_become_the_rhythm():
    taken_s = TAKEN_S[TAKEN_S % 6 < 4]
    monitor, alarms_s, gaps = watch(taken_s, taken_s, until_s=30)
    assert gaps == {400: 200, 800: 200, 1200: 200, 1600: 200}
    assert monitor.interrupted_at_s == pytest.approx(21.99)
    assert [fault.text for fault in monitor.faults] == ["No signal came from Board for 2.0 s."] * 4
    assert next(time_s for time_s in alarms_s if time_s > 28) == pytest.approx(28.7, abs=0.05)
    assert not monitor.rate_warning()


def test_the_rate_is_measured_by_arrival_whatever_the_stamps_say():
    arrive_s = np.maximum.accumulate(TAKEN_S * 1.04 + np.random.default_rng(0).uniform(0, 0.1, 3000))
    monitor, _, _ = watch(TAKEN_S, arrive_s)
    assert monitor.rate_meter.rate_hz == pytest.approx(100 / 1.04, rel=0.002)
    assert monitor.rate_warning().options == ("rate_hz",)
    assert [(fault.kind, fault.ended_s) for fault in monitor.faults] == [("clock", None)]


@pytest.mark.parametrize(("is_regular", "expected"), [(True, True), (False, False)])
def test_the_silence_of_a_further_stream_is_an_alarm_unless_it_sends_events(is_regular, expected):
    taken_s = np.arange(10.0)
    _, alarms_s, _ = watch(taken_s, taken_s, until_s=20, auxiliary=True, rate_hz=1, is_regular=is_regular)
    assert bool(alarms_s) == expected
    assert all(time_s > 11 for time_s in alarms_s)
