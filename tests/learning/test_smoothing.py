from collections import Counter

import numpy as np
import pytest

from emgstudio.learning.decisions import Decisions, join_decisions
from emgstudio.learning.smoothing import Smoother, Smoothing

STEP_MS = 20


def decisions(labels, sure=0.95, class_count=4):
    labels = np.array(labels, np.int16)
    confidence = np.full((len(labels), class_count), (1 - sure) / (class_count - 1), np.float32)
    confidence[np.arange(len(labels)), labels] = sure
    return Decisions(np.arange(len(labels)), labels, confidence, np.ones(len(labels), bool))


def smoothed(smoothing, given):
    return Smoother(smoothing, STEP_MS).push(given).label.tolist()


def test_the_majority_is_that_of_the_last_decisions_and_a_tie_goes_to_the_latest():
    labels = np.random.default_rng(0).integers(4, size=300).tolist()
    expected = [Counter(reversed(labels[max(0, at - 5) : at + 1])).most_common(1)[0][0] for at in range(300)]
    assert smoothed(Smoothing("majority", 6 * STEP_MS), decisions(labels)) == expected


def test_the_forward_filter_ignores_a_blip_and_follows_a_change():
    labels = smoothed(Smoothing("forward"), decisions([0] * 50 + [1] * 50 + [2] * 3 + [1] * 47 + [3] * 50))
    assert labels[:50] == [0] * 50
    assert labels[58:150] == [1] * 92
    assert labels[175:] == [3] * 25


@pytest.mark.parametrize("class_count", [2, 13, 53])
@pytest.mark.parametrize("window_ms", [1, 250, 2000])
def test_the_forward_filter_always_comes_back_to_rest(class_count, window_ms):
    labels = smoothed(Smoothing("forward", window_ms), decisions([1] * 300 + [0] * 500, 0.85, class_count))
    assert (labels[299], labels[-1]) == (1, 0)


def test_rejection_turns_unsure_decisions_to_rest():
    given = join_decisions([decisions([1, 2], 0.9), decisions([1, 2], 0.5)])
    assert smoothed(Smoothing(reject_below=0.6), given) == [1, 2, 0, 0]


@pytest.mark.parametrize("method", ["majority", "forward"])
def test_an_invalid_decision_is_rest_and_clears_the_memory(method):
    given = decisions([1] * 30 + [0] * 4)
    given.valid[30] = False
    assert smoothed(Smoothing(method), given)[29:] == [1, 0, 0, 0, 0]


def test_a_decision_stays_in_force_until_the_next():
    given = decisions([2, 1])
    given.sample[:] = 1, 4
    assert given.in_force(6).tolist() == [0, 2, 2, 2, 1, 1]
