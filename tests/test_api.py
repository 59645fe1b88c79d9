import inspect
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat
from sklearn.linear_model import LogisticRegression

import emgstudio
from emgstudio.sources.simulated_subject import simulate_recording
from tests.sessions import short_protocol

pytestmark = pytest.mark.filterwarnings("ignore::emgstudio.EmgStudioWarning")


@pytest.fixture(scope="module")
def made():
    return simulate_recording(short_protocol(2, 4), rate_hz=200)


@pytest.fixture(scope="module")
def recording(made):
    return emgstudio.from_arrays(made.emg(), 200, made.labels(), relabelled=True, unit="uV")


@pytest.fixture(scope="module")
def model(recording):
    return emgstudio.train(recording, repetitions=np.array([1.0, 3.0]), validation_repetitions=range(2, 3))


def test_arrays_become_a_session_with_its_trials(made, tmp_path):
    emg = made.emg().copy()
    names = np.array(["rest", "fist", "Snap fingers"])[made.cues()]
    recording = emgstudio.from_arrays(emg, np.array([[200]]), names, subject="S1", day=np.int64(2))
    emg[:] = 0
    saved = emgstudio.save_session(recording, tmp_path / "s")
    assert np.array_equal(saved.emg(), made.emg())
    assert [movement.id for movement in saved.movements] == ["fist", "snap-fingers"]
    assert [(t.movement, t.repetition, t.cue) for t in saved.trials] == [
        (t.movement, t.repetition, t.cue) for t in made.trials
    ]
    assert (saved.id, saved.info.day) == (recording.id, 2)
    with pytest.raises(emgstudio.EmgStudioError, match="alter the input"):
        emgstudio.save_session(saved, tmp_path / "s", overwrite=True)


def test_a_stream_decides_as_predict_does_in_any_chunks_order_and_unit(model, recording):
    expected = emgstudio.predict(model, recording).label
    names = [channel.name for channel in recording.channels][::-1]
    predictor = emgstudio.Predictor(model, channel_names=names, unit="mV")
    cuts = np.sort(np.random.default_rng(0).integers(len(recording), size=40))
    chunks = np.split(recording.emg()[:, ::-1].astype(float) / 1000, cuts)
    assert np.mean(np.concatenate([predictor.push(chunk).label for chunk in chunks]) == expected) > 0.999


def test_a_study_runs_on_arrays(tmp_path):
    sessions = []
    for number in (1, 2):
        made = simulate_recording(short_protocol(2, 4), rate_hz=200, noise_seed=number)
        sessions.append(emgstudio.from_arrays(made.emg(), 200, made.labels(), subject="S1", day=1, session=number))
    recipe = replace(emgstudio.load_recipe(), classifier="lda", grid={})
    found = emgstudio.study(sessions, recipes=[recipe])
    assert {(row["train_session"], row["test_session"]) for row in found.rows} == {(1, 1), (1, 2), (2, 1), (2, 2)}
    assert min(row["balanced_accuracy"] for row in found.rows) > 0.6
    assert found.findings and found.report is None


def test_export_takes_the_commands_options(recording, tmp_path):
    counts = replace(recording, channels=tuple(replace(channel, scale=2.0) for channel in recording.channels))
    [path] = emgstudio.export(counts, tmp_path, scaled=np.True_)
    assert np.allclose(loadmat(path)["emg"], 2 * recording.emg())


def test_export_takes_a_recipe_as_the_other_functions_do(recording, tmp_path):
    recipe = replace(emgstudio.load_recipe(), name="mine", window_ms=100)
    [path] = emgstudio.export(recording, tmp_path, "features", recipe=recipe)
    with np.load(path) as arrays:
        assert 'name = "mine"' in str(arrays["recipe"])


def test_a_recipe_takes_any_classifier(recording):
    recipe = emgstudio.load_recipe().with_classifier(LogisticRegression(max_iter=500), C=(0.1, 1))
    trained = emgstudio.train([recording], recipe, repetitions={1, 2, 3})
    assert emgstudio.evaluate(trained, recording, repetitions=[np.int16(4)]).balanced_accuracy > 0.6


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda m, r: emgstudio.train(r.emg()), "recordings must be a Recording"),
        (lambda m, r: emgstudio.train(r, repetitions=3), "repetitions must be a list"),
        (lambda m, r: emgstudio.train(r, repetitions=[1.5]), "whole number, not 1.5"),
        (lambda m, r: emgstudio.train(r, classifier=LogisticRegression), "classifier must be"),
        (lambda m, r: emgstudio.evaluate(r, m), "model must be a Model, not a value of type Recording"),
        (lambda m, r: emgstudio.load(None), "path must be a path"),
        (lambda m, r: emgstudio.load("a.csv", rate_hz="200"), "rate_hz must be a number"),
        (lambda m, r: emgstudio.export(r, "x", naming="db3"), "one of 'db1' and 'db2'"),
        (lambda m, r: emgstudio.save_model(m, "x", overwrite="no"), "True or False"),
        (lambda m, r: emgstudio.from_arrays(r.emg().T, 200), "Transpose"),
        (lambda m, r: emgstudio.from_arrays(r.emg(), 200, [0, 1]), "a value for each of"),
        (lambda m, r: emgstudio.from_arrays([[1, 2], [3]], 200), "equally long"),
        (lambda m, r: emgstudio.Predictor(m).push(np.zeros((5, 3))), "8 columns"),
    ],
)
def test_a_wrong_argument_is_named(call, said, model, recording):
    with pytest.raises(emgstudio.EmgStudioError, match=said):
        call(model, recording)


def test_a_repr_is_a_line_or_two(model, recording):
    results = [emgstudio.predict(model, recording), emgstudio.evaluate(model, recording), emgstudio.Predictor(model)]
    assert max(len(repr(each)) for each in (model, recording, model.recipe, recording.trials[0], *results)) < 240


def test_docstrings_describe_every_parameter():
    for name in emgstudio.__all__:
        member = getattr(emgstudio, name)
        assert member.__doc__, name
        if inspect.isfunction(member) or member is emgstudio.Predictor:
            assert [each for each in inspect.signature(member).parameters if f" {each}: " not in member.__doc__] == []


def test_masked_values_are_missing_and_never_used(recording):
    emg = np.ma.array(recording.emg())
    emg[100:120] = np.ma.masked
    with pytest.warns(emgstudio.EmgStudioWarning, match="lacks 20 samples"):
        assert len(emgstudio.from_arrays(emg, recording.rate_hz, recording.labels())) == len(recording) - 20
    with pytest.raises(emgstudio.EmgStudioError, match="labels has masked values"):
        emgstudio.from_arrays(recording.emg(), recording.rate_hz, np.ma.masked_equal(recording.labels(), 1))
