from dataclasses import replace

import numpy as np
import pytest

from benchmarks import unibo
from emgstudio.core.errors import EmgStudioError
from emgstudio.learning.adaptation.drift import MEMORY_S, Drift, DriftMonitor, measure_drift
from emgstudio.learning.adaptation.drift_compensation import DriftCompensator
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.decisions import join_decisions
from emgstudio.learning.predictor import Predictor, predict
from emgstudio.learning.training import train
from tests.learning.adaptation.drifted import GAINS, morning, score, session
from tests.learning.synthetic import quick


def chunks(samples, seed):
    return np.split(samples, np.sort(np.random.default_rng(seed).integers(len(samples), size=150)))


def watch(model, pieces):
    predictor = Predictor(model)
    monitor = DriftMonitor(model)
    for piece in pieces:
        predictor.push(piece)
        monitor.push(predictor.last_rows)
    return monitor.drift


@pytest.mark.parametrize("recipe", ["default", "giordaniello-mav", "kuzborskij-hist"])
def test_a_changed_electrode_is_named_and_an_unchanged_signal_passes(recipe):
    steady = measure_drift(morning(recipe), session(1, repetitions=2))
    assert steady.score == pytest.approx(1, abs=0.25) and not steady.due and "due" not in str(steady)
    drift = measure_drift(morning(recipe), session(1, repetitions=2, gains=np.array([1, 1, 1, 1, 2, 1, 1, 1])))
    assert drift.due and drift.channel == "EMG 5" and "EMG 5 has moved most" in str(drift)


def test_recalibration_clears_the_verdict():
    later = session(2, repetitions=2, gains=GAINS)
    assert measure_drift(morning(), later).due
    assert not measure_drift(recalibrate(morning(), session(1, gains=GAINS)), later).due


def test_rest_and_invalid_samples_give_no_verdict():
    for samples in (np.random.default_rng(0).normal(size=(8000, 8)), np.full((8000, 8), np.nan)):
        drift = watch(morning(), [samples])
        assert drift.score is None and not drift.due and str(drift).startswith("Not known yet: 0 of 15 s")


def test_the_wait_for_a_verdict_does_not_read_as_over_before_it_is():
    assert "14 of 15 s" in str(Drift(movement_s=14.8))


def test_a_model_of_one_repetition_does_not_cry_wolf():
    assert not measure_drift(train([session(0)], quick()), session(1, repetitions=2)).due


@pytest.mark.parametrize("seed", range(2))
def test_live_chunks_give_the_offline_verdict_which_reads_no_labels(seed):
    later = session(1, repetitions=2, gains=GAINS)
    live = watch(morning(), chunks(later.samples, seed))
    offline = measure_drift(morning(), replace(later, trials=()))
    assert (live.channel, live.movement_s) == (offline.channel, offline.movement_s)
    assert live.score == pytest.approx(offline.score)


def test_old_drift_is_forgotten():
    drift = watch(morning(), [session(1, repetitions=2, gains=GAINS).samples, session(2, repetitions=6).samples])
    assert drift.movement_s == pytest.approx(MEMORY_S) and not drift.due


def test_another_real_day_is_due_and_the_models_own_session_is_not(datasets):
    own = unibo.session(2, 1, 1)
    model = train([unibo.only(own, [1, 2, 4, 5, 7, 8, 10])], quick())
    assert not measure_drift(model, unibo.only(own, [3, 6, 9])).due
    assert measure_drift(model, unibo.only(unibo.session(2, 4, 1), [3, 6, 9])).due


def following(model):
    compensator = DriftCompensator(model)
    compensator.enabled = True
    return compensator


def test_following_is_off_by_default_and_forgets_when_switched_off():
    later = session(1, gains=GAINS**0.6)
    compensator = DriftCompensator(morning())
    plain = predict(morning(), later).confidence
    assert np.array_equal(predict(compensator.model, later).confidence, plain)
    followed = []
    for _ in range(2):
        compensator.enabled = True
        followed.append(predict(compensator.model, later).confidence)
        compensator.enabled = False
        assert np.array_equal(predict(compensator.model, later).confidence, plain)
    assert np.array_equal(*followed) and not np.allclose(followed[0], plain, atol=0.01)


def test_following_wins_back_some_of_a_change_of_gain_and_spares_a_steady_signal():
    later = session(1, repetitions=6, gains=GAINS**0.8)
    steady = session(1, repetitions=3)
    assert score(following(morning()).model, later) > score(morning(), later) + 0.03
    assert score(following(morning()).model, steady) == pytest.approx(score(morning(), steady), abs=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_following_does_not_depend_on_chunks_even_without_rest(seed):
    later = session(1, repetitions=2, gains=GAINS**0.6)
    samples = np.vstack([later.samples, later.samples[later.labels() > 0]])
    whole = Predictor(following(morning()).model).push(samples)
    predictor = Predictor(following(morning()).model)
    pieces = join_decisions([predictor.push(piece) for piece in chunks(samples, seed)])
    assert np.array_equal(pieces.label, whole.label)
    assert np.allclose(pieces.confidence, whole.confidence, atol=1e-4)


def test_an_offline_recipe_cannot_follow():
    with pytest.raises(EmgStudioError, match="offline-only"):
        DriftCompensator(morning("zhou-gmm"))
