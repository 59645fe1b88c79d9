from pathlib import Path

import numpy as np
import pytest

from emgstudio.acquisition.motion_test import Attempt, MotionTest, motion_metrics
from emgstudio.learning.decisions import resting
from emgstudio.storage.motion_test_file import load_motion_test


def test_the_four_metrics_by_hand():
    attempts = [
        Attempt(1, [0] * 8 + [2] * 3 + [1] * 10 + [0] * 2 + [1] * 10),  # Selected at the 4th, completed at the 25th.
        Attempt(2, [0] * 4 + [2] * 20),
        Attempt(3, [0] * 100 + [1] * 99 + [3]),
        Attempt(1, [0] * 200),
    ]
    assert motion_metrics(attempts) == pytest.approx(
        {
            "completion_rate": 0.5,
            "selection_time_s": (0.2 + 0.05 + 5.0) / 3,
            "completion_time_s": (1.25 + 1.0) / 2,
            "real_time_accuracy": (0.8 + 1.0) / 2,
        }
    )


def test_a_model_that_knows_one_movement_completes_only_that_and_times_out_on_the_others(morning_model):
    test, decisions = MotionTest(morning_model, 2, seed=1), resting(np.arange(19, 120_000, 20), 4)
    decisions.label[:] = 2
    test.push(decisions)
    assert test.is_finished
    assert sorted((a.label, len(a.decided)) for a in test.attempts) == [(1, 200)] * 2 + [(2, 20)] * 2 + [(3, 200)] * 2
    assert [attempt.label for attempt in test.attempts] != sorted(attempt.label for attempt in test.attempts)


def test_a_version_1_result_opens():
    record = load_motion_test(Path(__file__).with_name("released") / "motion-test-1.json")
    attempts = [Attempt(attempt["label"], attempt["decided"]) for attempt in record.attempts]
    assert (record.subject, record.metrics) == ("S1", motion_metrics(attempts))
