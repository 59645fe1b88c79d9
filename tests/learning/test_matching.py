"""Electrodes are known by name and unit, and a session by its id or its samples."""

from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.matching import SignalMismatch
from emgstudio.core.recording import Channel, Gap, numbered_channels
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.description import training_warnings
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.predictor import Predictor, predict
from emgstudio.learning.training import train
from tests.learning.synthetic import default_model, make_recording, quick

FIRST = replace(make_recording(), channels=numbered_channels(4, "uV"))
LATER = replace(make_recording(seed=1, repetitions=2), channels=FIRST.channels)
ORDER = [2, 0, 3, 1]


def reordered(recording):
    channels = tuple(recording.channels[column] for column in ORDER)
    return replace(recording, samples=recording.samples[:, ORDER], channels=channels)


def in_millivolts(recording):
    channels = tuple(replace(channel, unit="mV") for channel in recording.channels)
    return replace(recording, samples=recording.samples.astype(float) / 1000, channels=channels)


@pytest.fixture(scope="module")
def model():
    return replace(default_model(), channels=FIRST.channels)


def test_order_and_unit_change_no_decision(model):
    other = in_millivolts(reordered(LATER))
    expected = predict(model, LATER).label
    assert np.array_equal(predict(model, other).label, expected)
    assert np.array_equal(Predictor(model, other.channels).push(other.samples).label, expected)
    assert evaluate(model, other).warnings == []


def test_order_and_unit_change_no_training_row(model):
    other = in_millivolts(reordered(LATER))
    recipe = quick().with_classifier("lda")
    assert np.allclose(train([FIRST, other], recipe).examples.rows, train([FIRST, LATER], recipe).examples.rows)
    assert np.allclose(recalibrate(model, other).examples.rows, recalibrate(model, LATER).examples.rows, atol=1e-5)


def test_an_exclusion_follows_the_name():
    other = reordered(LATER)
    other = replace(other, channels=(replace(other.channels[0], role="excluded"), *other.channels[1:]))
    trained = train([FIRST, other], quick().with_classifier("lda"))
    assert [channel.name for channel in trained.channels if channel.role == "excluded"] == ["EMG 3"]


def test_a_unit_that_cannot_be_converted_is_refused(model):
    counts = replace(LATER, channels=numbered_channels(4, "counts"))
    with pytest.raises(SignalMismatch, match="cannot be converted"):
        predict(model, counts)
    with pytest.raises(SignalMismatch, match="cannot be used with"):
        train([FIRST, counts], quick())


def test_what_was_assumed_is_said(model):
    named = replace(model, channels=tuple(Channel(name, "uV") for name in "abcd"))
    other = replace(LATER, channels=tuple(Channel(name) for name in "wxyz"))
    for warnings in (evaluate(named, other).warnings, training_warnings(named, [other])):
        assert "matched by position" in warnings[0]
        assert "taken to be in uV" in warnings[1]


def test_training_data_is_recognised_without_an_id(model):
    resumed = replace(FIRST, samples=np.vstack([FIRST.samples, LATER.samples]), gaps=(Gap(len(FIRST), 9000),))
    for recording in (reordered(FIRST), resumed, reordered(resumed)):
        assert evaluate(model, recording).split.startswith("No split")
    assert evaluate(model, LATER).split.startswith("Split by session")


def test_training_data_is_recognised_by_its_id_whatever_its_samples():
    session = replace(FIRST, info=replace(FIRST.info, id="a" * 24))
    trained = train([session], quick().with_classifier("lda"), repetitions=[1, 2])
    assert trained.repetitions_seen(in_millivolts(session)) == {1, 2}


def test_a_repr_is_short(model):
    for value in (model, model.recipe, predict(model, LATER), evaluate(model, LATER)):
        assert repr(value).startswith(f"<{type(value).__name__}")
        assert len(repr(value)) < 240
