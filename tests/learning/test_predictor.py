import pickle
from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Channel, Gap, numbered_channels
from emgstudio.dsp.features import FEATURES, Feature
from emgstudio.learning.decisions import join_decisions
from emgstudio.learning.model import check_compatible
from emgstudio.learning.predictor import Predictor, predict
from emgstudio.learning.smoothing import Smoothing
from emgstudio.learning.training import train
from tests.learning.synthetic import default_model, make_recording, quick

LATER = make_recording(seed=1, repetitions=1)


def with_samples(samples, **changes):
    return replace(LATER, samples=samples, **changes)


@pytest.mark.parametrize(
    "recipe",
    [
        quick(),
        quick("ullah-ag", smoothing=Smoothing("majority", 200, 0.5)),
        quick(features=tuple(map(Feature, FEATURES)), step_ms=330, splice=False).with_classifier("lda"),
    ],
    ids=["default", "averaged", "every feature"],
)
def test_any_chunking_gives_the_decisions_of_predict(recipe):
    model = train([make_recording(repetitions=2)], recipe)
    random = np.random.default_rng(0)
    samples = LATER.samples.copy()
    samples[700:703, 1] = np.nan
    expected = predict(
        model,
        with_samples(
            samples,
            gaps=(
                Gap(600, 2),
                Gap(1301, 10),
            ),
        ),
    )
    assert len(set(expected.label)) == 4
    for cut_count in (3, 400):
        predictor = Predictor(model)
        parts = []
        for segment in np.split(samples, [1301]):
            chunks = np.split(segment, np.sort(random.integers(len(segment), size=cut_count)))
            parts += [predictor.push(chunk) for chunk in chunks]
            predictor.reset()
        live = join_decisions(parts)
        for name in ("sample", "label", "valid"):
            assert np.array_equal(getattr(live, name), getattr(expected, name))
        np.testing.assert_allclose(live.confidence, expected.confidence, atol=1e-5)
        np.testing.assert_allclose(live.confidence.sum(axis=1), 1, atol=1e-5)


def test_a_long_recording_is_decided_as_its_short_pieces_are():
    samples = np.tile(LATER.samples, (60, 1))
    predictor = Predictor(default_model())
    live = join_decisions([predictor.push(chunk) for chunk in np.array_split(samples, 37)])
    assert np.array_equal(live.label, predict(default_model(), with_samples(samples)).label)


def test_no_decision_depends_on_later_samples():
    louder = LATER.samples.copy()
    louder[1000:] *= 1000
    before, after = (predict(default_model(), with_samples(samples)) for samples in (LATER.samples, louder))
    assert np.array_equal(before.confidence[before.sample < 1000], after.confidence[after.sample < 1000])
    assert not np.array_equal(before.label, after.label)


def test_nothing_from_before_a_gap_reaches_a_decision_after_it():
    changed = LATER.samples.copy()
    changed[:900] = changed[:900][::-1]
    one, other = (predict(default_model(), with_samples(s, gaps=(Gap(900, 50),))) for s in (LATER.samples, changed))
    after = one.sample >= 900
    assert np.array_equal(one.confidence[after], other.confidence[after])
    assert one.sample[after & one.valid][0] == 900 + default_model().extractor.least_span - 1


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_a_bad_sample_gives_rest_until_the_window_is_whole_again(bad):
    samples = LATER.samples.astype(np.float64)
    samples[300, 2] = bad
    decisions = predict(default_model(), with_samples(samples))
    assert decisions.in_force(len(samples))[[299, 303, 370, 500]].tolist() == [1, 0, 0, 1]
    assert np.isfinite(decisions.confidence).all()


@pytest.mark.parametrize("samples", [np.zeros((0, 4)), np.zeros((3, 4)), np.zeros((500, 4)), np.full((500, 4), np.nan)])
def test_a_short_or_dead_signal_is_no_crash(samples):
    decisions = predict(default_model(), with_samples(samples, trials=()))
    assert len(decisions) == len(samples) // 4
    assert np.isfinite(decisions.confidence).all()


def test_smoothing_can_change_while_it_runs():
    predictor = Predictor(pickle.loads(pickle.dumps(default_model())))
    assert predictor.push(LATER.samples[:400]).label[-1] == 1
    predictor.smoothing = Smoothing(reject_below=1)
    assert not predictor.push(LATER.samples[400:440]).label.any()
    assert predictor.last_rows.shape == (10, len(default_model().extractor.columns))
    predictor.smoothing = Smoothing("majority")
    assert predictor.push(LATER.samples[440:480]).label.tolist() == [1] * 10


def test_excluded_and_auxiliary_columns_are_not_read():
    recording = make_recording()
    channels = (recording.channels[0], replace(recording.channels[1], role="excluded"), *recording.channels[2:])
    model = train([replace(recording, channels=channels)], quick())
    samples = np.column_stack([np.full(len(LATER), np.nan), LATER.samples])
    samples[:, 2] = np.nan
    live = Predictor(model, (Channel("Glove", role="aux"), *LATER.channels)).push(samples)
    assert live.label.any()
    assert np.array_equal(live.label, predict(model, LATER).label)


@pytest.mark.parametrize(
    ("channels", "rate_hz", "kind", "reason"),
    [(5, 200, "raw", "5 EMG channels, not 4"), (4, 250, "raw", "250 Hz, not 200"), (4, 200, "envelope", "an envelope")],
)
def test_an_unlike_signal_is_refused_with_the_reason(channels, rate_hz, kind, reason):
    check_compatible(default_model(), numbered_channels(4), 201, None)
    with pytest.raises(EmgStudioError, match=reason):
        check_compatible(default_model(), numbered_channels(channels), rate_hz, kind)


def test_an_unsure_kind_is_accepted_and_a_sure_one_is_not():
    envelope = make_recording(kind="envelope")
    model = train([envelope], quick())
    resting = replace(envelope, samples=envelope.samples[:200], trials=(), signal_kind="raw")
    assert not predict(model, resting).label.any()
    with pytest.raises(EmgStudioError, match="raw EMG, not an envelope"):
        predict(model, replace(LATER, trials=()))


def test_an_offline_only_recipe_cannot_go_live():
    with pytest.raises(EmgStudioError, match="offline-only"):
        Predictor(train([LATER], quick("giordaniello-mav")))


def test_whole_movements_are_decided_once_each_and_need_labels():
    model = train([make_recording()], quick("zhou-gmm"))
    decisions = predict(model, LATER)
    assert (decisions.sample.tolist(), decisions.label.tolist()) == ([599, 1199, 1799], [1, 2, 3])
    with pytest.raises(EmgStudioError, match="where its movements are"):
        predict(model, replace(LATER, trials=()))
