import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, confusion_matrix

from emgstudio.core.movements import Movement
from emgstudio.learning import metrics
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.evaluation import evaluate, score_decisions
from emgstudio.learning.holdout import score_shuffled_windows, train_and_score
from emgstudio.learning.training import train
from tests.learning.synthetic import default_model, make_recording, quick

RECORDING = make_recording()


def scored(decided, recording=RECORDING, **options):
    given = Decisions(np.arange(len(decided)), decided, np.eye(4)[decided], np.ones(len(decided), bool))
    return score_decisions(default_model(), recording, given, **options)


def test_figures_of_decisions_that_come_200_ms_late():
    truth = RECORDING.labels()
    late = np.roll(truth, 40)
    evaluation = scored(late)
    assert evaluation.balanced_accuracy == pytest.approx(balanced_accuracy_score(truth, late))
    assert evaluation.accuracy == pytest.approx(np.mean(truth == late))
    assert np.array_equal(evaluation.confusion, confusion_matrix(truth, late))
    assert (evaluation.onset_delay_ms, evaluation.movement_error_rate, evaluation.whole_movement_accuracy) == (
        200,
        0,
        1,
    )
    assert evaluation.accuracy_over_time.tolist() == [0] * 2 + [1] * 18
    assert evaluation.ranking[-1][0].name == "Rest"


def test_a_missed_movement_shows_in_its_repetition_alone():
    decided = RECORDING.labels()
    decided[slice(*RECORDING.trials[3].span)] = 2
    evaluation = scored(decided, repetitions=[2, 4])
    assert {number: round(f["balanced_accuracy"], 2) for number, f in evaluation.by_repetition.items()} == {
        2: 0.75,
        4: 1,
    }
    assert evaluation.whole_movement_accuracy == pytest.approx(5 / 6)


def test_a_model_that_never_moves_has_no_delay_to_boast_of():
    facts = scored(0 * RECORDING.labels()).facts()
    assert (facts["onset_delay_ms"], facts["balanced_accuracy"]) == (None, 0.25)
    assert json.loads(json.dumps(facts, allow_nan=False))["recall"]["rest"] == 1


def test_the_error_rate_is_an_edit_distance():
    @cache
    def distance(a, b):
        if not (a and b):
            return len(a) + len(b)
        return min(distance(a[1:], b) + 1, distance(a, b[1:]) + 1, distance(a[1:], b[1:]) + (a[0] != b[0]))

    random = np.random.default_rng(0)
    for _ in range(50):
        truth, decided = (np.cumsum(random.integers(1, 4, random.integers(1, 12))) % 4 for _ in range(2))
        expected = distance(tuple(truth), tuple(decided)) / len(truth)
        assert metrics.movement_error_rate(truth.repeat(3), decided.repeat(2)) == expected


def test_the_split_is_named_and_training_data_is_known_under_another_name():
    copy = replace(RECORDING, samples=RECORDING.samples.astype(">f8"), info=replace(RECORDING.info, subject="Other"))
    both = evaluate(default_model(), copy, repetitions=[3, 4])
    assert both.split.startswith("No split")
    assert "trained on what it is scored on (repetition 3)" in both.warnings[0]
    held_out = evaluate(default_model(), copy, repetitions=[4])
    later = evaluate(default_model(), make_recording(seed=1))
    assert held_out.split.startswith("Split by repetition: made with repetitions 1, 2, 3")
    assert later.split.startswith("Split by session")
    assert held_out.warnings == later.warnings == []


def test_unknown_movements_are_left_out_and_named():
    other = replace(RECORDING, movements=(*RECORDING.movements[:2], Movement("wave", "Wave")))
    evaluation = scored(RECORDING.labels(), other, movement_ids=["movement-2", "wave"])
    assert np.isnan(evaluation.recalls).tolist() == [False, True, False, True]
    assert evaluation.warnings[-1].endswith("does not know them: Wave.")


def test_whole_movements_are_counted_and_marked_offline_only():
    evaluation = evaluate(train([RECORDING], quick("zhou-gmm")), make_recording(seed=1))
    assert (evaluation.unit, evaluation.confusion.sum(), evaluation.accuracy) == ("movements", 12, 1)
    assert evaluation.warnings[0].startswith("Offline-only")


def test_the_score_is_of_held_out_repetitions_and_the_kept_model_saw_all():
    trained = train_and_score([RECORDING], quick())
    assert (list(trained.evaluation.confusions), trained.evaluation.warnings) == ([2], [])
    assert trained.evaluation.model_id != trained.model.id
    assert trained.model.repetitions_seen(RECORDING) == {1, 2, 3, 4}
    assert "trained without repetition 2" in trained.statement
    single = train_and_score([make_recording(repetitions=1)], quick())
    assert single.evaluation is None
    assert "no score" in single.statement


def test_shuffled_windows_score_well_on_pure_noise_and_say_why():
    noise = replace(
        RECORDING,
        samples=np.random.default_rng(0).normal(size=(len(RECORDING), 16)),
        channels=make_recording(channels=16).channels,
    )
    recipe = quick("ullah-c4").with_classifier("knn", k=(1,))
    leaky = score_shuffled_windows(noise, recipe)
    assert leaky.accuracy > 0.9 > 0.5 > train_and_score([noise], recipe).evaluation.accuracy
    assert leaky.facts()["leaky"]
    assert leaky.split.startswith("Leaky")
    assert leaky.warnings[0].startswith("Leaky")
