"""The predictor through failed leads and lost samples."""

from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.recording import Fault, Gap, Span
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.decisions import join_decisions
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.failed_leads import FailedLead
from emgstudio.learning.predictor import Predictor, predict
from emgstudio.learning.training import train
from tests.learning.adaptation.drifted import morning, score, session
from tests.learning.synthetic import make_recording, quick

LATER = session(1)
FAILS_AT = 900
HALF_SECOND = 100
FAULTY_VALUES = {
    "flat": np.zeros(len(LATER)),
    "railing": np.random.default_rng(0).choice([-500.0, 500.0], len(LATER)),
    "noisy": np.random.default_rng(0).normal(0, 300, len(LATER)),
    "invalid": np.full(len(LATER), np.nan),
}


def failing(kind, columns=(2,), stop=None):
    samples = LATER.samples.copy()
    samples[FAILS_AT:stop, columns] = FAULTY_VALUES[kind][FAILS_AT:stop, None]
    return replace(LATER, samples=samples)


def lossy(recording):
    """Every 40th sample is lost, so no window is without a gap."""
    return replace(recording, gaps=tuple(Gap(sample, 1) for sample in range(40, len(recording), 40)))


@pytest.mark.parametrize("kind", FAULTY_VALUES)
def test_a_failed_lead_is_named_within_half_a_second_and_done_without(kind):
    recording = failing(kind)
    predictor = Predictor(morning())
    predictor.push(recording.samples[:FAILS_AT])
    assert predictor.failed_leads == ()
    predictor.push(recording.samples[FAILS_AT : FAILS_AT + HALF_SECOND])
    assert predictor.failed_leads == (FailedLead("EMG 3", kind),)
    assert not predictor.has_too_few_leads
    evaluation = evaluate(morning(), recording)
    assert evaluation.balanced_accuracy > score(morning(), LATER) - 0.08
    assert [str(predictor.failed_leads[0]) in warning for warning in evaluation.warnings] == [True]


@pytest.mark.parametrize("recipe", ["ullah-c1", "giordaniello-mav"])
def test_other_recipes_do_without_a_lead_too(recipe):
    assert score(morning(recipe), failing("flat")) > score(morning(recipe), LATER) - 0.08


def test_a_model_that_knows_nothing_of_its_leads_still_notices_a_flat_one():
    model = replace(morning(), healthy_leads=None)
    assert [fault.channel for fault in predict(model, failing("flat")).lead_faults] == ["EMG 3"]
    assert predict(model, LATER).lead_faults == ()


def test_a_lead_that_died_during_training_is_still_found_flat():
    recording = session(0, repetitions=3)
    recording.samples[8000:, 2] = 0
    fault = Fault("lead", Span(8000, len(recording)), "EMG 3 went flat.", "EMG 3")
    model = train([replace(recording, faults=(fault,))], quick().with_classifier("lda"))
    assert [fault.channel for fault in predict(model, failing("flat")).lead_faults] == ["EMG 3"]


def test_an_envelope_that_lies_still_on_its_floor_is_no_fault():
    recording = make_recording(kind="envelope")
    recording.samples[recording.labels() == 0] = 0.5
    model = train([recording], quick().with_classifier("lda"))
    tense_at_first = replace(
        recording, samples=np.vstack([recording.samples[recording.labels() > 0], recording.samples])
    )
    for leads in (model.healthy_leads, None):
        assert predict(replace(model, healthy_leads=leads), tense_at_first).lead_faults == ()


def test_a_mended_lead_is_used_again_once_no_window_holds_its_fault():
    decisions = predict(morning(), failing("flat", stop=1400))
    (fault,) = decisions.lead_faults
    assert 1400 + morning().extractor.span <= fault.span.stop < 1400 + morning().extractor.span + HALF_SECOND
    after = decisions.sample > fault.span.stop
    healthy = predict(morning(), LATER)
    assert np.allclose(decisions.strength_by_class[after], healthy.strength_by_class[after], atol=1e-3)


def test_with_too_few_leads_the_decision_is_rest_and_not_valid():
    recording = failing("flat", columns=(0, 2, 5))
    predictor = Predictor(morning())
    decisions = predictor.push(recording.samples)
    after = decisions.sample > FAILS_AT + HALF_SECOND
    assert predictor.has_too_few_leads
    assert not (decisions.valid[after].any() or decisions.label[after].any() or decisions.strength[after].any())
    assert evaluate(morning(), recording).warnings[-1].startswith("Too few leads were left for 14.")


@pytest.mark.parametrize("seed", range(3))
def test_faults_and_losses_give_the_same_decisions_in_any_chunks(seed):
    random = np.random.default_rng(seed)
    recording = failing(["flat", "noisy", "invalid"][seed], stop=1500)
    recording.samples[1300:2500, 6] = 0
    lost = {700: 2, 1000: 5, 2900: 6, 3100: 1}
    expected = predict(morning(), replace(recording, gaps=tuple(Gap(*gap) for gap in lost.items())))
    starts = np.unique([0, *lost, *random.integers(len(recording), size=300)])
    predictor = Predictor(morning())
    chunks = zip(starts, np.split(recording.samples, starts[1:]), strict=True)
    live = join_decisions([predictor.push(chunk, lost.get(start, 0)) for start, chunk in chunks])
    assert len(expected.lead_faults) == 2
    assert np.array_equal(live.label, expected.label)
    assert np.array_equal(live.valid, expected.valid)
    assert np.allclose(live.strength, expected.strength, atol=1e-4)


def test_windows_span_a_small_loss_and_no_other():
    assert np.array_equal(predict(morning(), lossy(LATER)).label, predict(morning(), LATER).label)
    for lost in (6, 0):
        decisions = predict(morning(), replace(LATER, gaps=(Gap(900, lost),)))
        assert not decisions.valid[decisions.sample >= 900][0]


def test_a_lossy_session_trains_and_recalibrates():
    model = train([lossy(session(0, repetitions=2))], quick().with_classifier("lda"))
    assert score(model, LATER) > 0.8
    assert score(recalibrate(model, lossy(session(2))), LATER) > 0.8
