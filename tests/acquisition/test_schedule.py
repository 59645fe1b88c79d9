import numpy as np
import pytest

from emgstudio.acquisition.schedule import Schedule
from emgstudio.acquisition.trial_log import TrialLog
from tests.sessions import short_protocol


class Played:
    """A schedule on a clock of our own, shown `paint_delay_s` after each step falls due."""

    def __init__(self, protocol, paint_delay_s=0.0):
        self.log = TrialLog(protocol.movements, None, [])
        self.time_s = 0.0
        self.paint_delay_s = paint_delay_s
        self.schedule = Schedule(protocol, protocol.plan(), self.log, 0.0)
        self.schedule.resume(0.0)

    def until(self, stop_s=1000):
        while self.time_s < stop_s and self.schedule.step.phase != "done":
            self.schedule.advance(self.time_s)
            if self.time_s - self.schedule.step.due_s >= self.paint_delay_s:
                self.schedule.shown(self.schedule.step.number, self.time_s)
            self.time_s += 1 / 64
        return self

    @property
    def trials(self):
        return [(*trial.planned, trial.status) for trial in self.log.trials]


def test_it_takes_as_long_as_the_protocol_says_and_counts_down_truly():
    protocol = short_protocol(3, 2, 2.0, 1.5, break_every=2, break_s=10)
    played = Played(protocol)
    for stop_s in np.arange(0.5, protocol.duration_s, 0.75):
        played.until(stop_s)
        assert played.schedule.time_left_s(played.time_s) == pytest.approx(
            protocol.duration_s - played.time_s, abs=0.05
        )
    assert played.until().time_s == pytest.approx(protocol.duration_s, abs=0.05)
    assert played.trials == [(*planned, "accepted") for planned in protocol.plan()]


@pytest.mark.parametrize("order", ["blocked", "interleaved"])
def test_a_movement_can_be_skipped_and_taken_back_in_at_any_moment(order):
    protocol = short_protocol(2, 2, 1.0, 0.5, order=order, break_every=2, break_s=1)
    for skip_s in np.arange(0, protocol.duration_s - 1, 0.11):
        played = Played(protocol, paint_delay_s=0.12).until(skip_s)
        played.schedule.skip(1, played.time_s)
        played.until()
        assert all(trial.cue_start_s <= skip_s + 0.02 for trial in played.log.trials if trial.planned.movement == 1)
        assert [each for each in played.trials if each[0] == 2] == [(2, 1, "accepted"), (2, 2, "accepted")]
        played.schedule.unskip(1, played.time_s)
        assert sorted(each[:2] for each in played.until().trials if each[2] == "accepted") == sorted(protocol.plan())


def test_a_cue_is_stamped_when_painted_and_never_shortened():
    trial = Played(short_protocol(1, 1, 2.0, 1.5), paint_delay_s=0.25).until().log.trials[0]
    assert (trial.cue_start_s, trial.cue_stop_s) == (0.25 + 1.5 + 0.25, 2.0 + 2.0 + 0.25)


def test_a_cue_whose_end_was_never_shown_is_played_again():
    played = Played(short_protocol(1, 1, 2.0, 1.5)).until(2)
    played.paint_delay_s = np.inf
    played.until(20)
    played.paint_delay_s = 0
    assert played.until().trials == [(1, 1, "interrupted"), (1, 1, "accepted")]


def test_a_pause_breaks_off_the_trial_and_resumes_with_a_whole_rest():
    played = Played(short_protocol(2, 1, 2.0, 1.5)).until(2)
    played.schedule.pause(2.0)
    played.until(30).schedule.resume(30.0)
    assert played.until().trials == [(1, 1, "interrupted"), (1, 1, "accepted"), (2, 1, "accepted")]
    assert played.log.trials[1].cue_start_s == 31.5


def test_a_trial_that_ended_after_the_signal_did_is_played_again():
    played = Played(short_protocol(1, 1, 2.0, 1.5)).until(3.8)
    played.schedule.pause(3.8, signal_until_s=3.1)
    played.schedule.resume(4.0)
    assert played.until().trials == [(1, 1, "interrupted"), (1, 1, "accepted")]


@pytest.mark.parametrize("pressed_s", [2.0, 4.0])
def test_redo_during_or_after_a_cue_plays_it_once_more_however_often_it_is_pressed(pressed_s):
    played = Played(short_protocol(2, 1, 2.0, 1.5)).until(pressed_s)
    for _ in range(3):
        played.schedule.redo(0, played.time_s)
    assert played.until().trials == [(1, 1, "redone"), (1, 1, "accepted"), (2, 1, "accepted")]


@pytest.mark.parametrize("seed", range(20))
def test_whatever_is_pressed_each_planned_trial_is_accepted_once(seed):
    rng = np.random.default_rng(seed)
    protocol = short_protocol(2, 2, break_every=2, break_s=2)
    played = Played(protocol, paint_delay_s=0.1)
    for action in rng.choice(["pause", "resume", "redo"], 25):
        played.until(played.time_s + rng.uniform(0, 3))
        if action != "redo":
            getattr(played.schedule, action)(played.time_s)
        elif played.log.trials:
            played.schedule.redo(rng.integers(len(played.log.trials)), played.time_s)
    played.schedule.resume(played.time_s)
    assert sorted(trial[:2] for trial in played.until().trials if trial[2] == "accepted") == protocol.plan()
    assert all(t.cue_stop_s - t.cue_start_s >= 1.5 for t in played.log.trials if t.status == "accepted")
