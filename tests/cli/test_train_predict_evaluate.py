import csv
import json
from dataclasses import replace

import pytest
from scipy.io import savemat

from emgstudio.learning.predictor import predict
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.storage.session_saving import save_session
from tests.learning.synthetic import default_model, make_recording

RECORDING = make_recording()


@pytest.fixture
def session(tmp_path):
    labels = RECORDING.labels()[:, None]
    repetitions = RECORDING.repetitions()[:, None] * (labels > 0)
    columns = {"stimulus": labels, "restimulus": labels, "repetition": repetitions, "rerepetition": repetitions}
    savemat(tmp_path / "labelled.mat", {"emg": RECORDING.samples, "frequency": 200, **columns})
    return tmp_path / "labelled.mat"


def test_train_then_evaluate_on_held_out_and_on_seen_repetitions(cli, session, tmp_path):
    model = tmp_path / "a.model"
    trained = cli(
        "train", session, "--out", model, "--reps", "1,3", "--validation-reps", "2", "--smoothing", "none", "--json"
    )
    assert json.loads(trained.out)["seen"][0]["validation_repetitions"] == [2]
    assert load_model(model).recipe.smoothing.method == "none"
    held_out = cli("evaluate", model, session, "--reps", "4", "--json")
    assert json.loads(held_out.out)["balanced_accuracy"] > 0.85
    assert "Warning" not in held_out.err
    everything = cli("evaluate", model, session)
    assert "trained on what it is scored on" in everything.err
    assert "No split" in everything.out


@pytest.mark.parametrize(("score", "words"), [("held-out", "trained without repetition 2"), ("leaky", "Leaky split")])
def test_train_can_score_and_says_how(cli, session, tmp_path, score, words):
    assert words in cli("train", session, "--out", tmp_path / "a.model", "--recipe", "ullah-c2", "--score", score).out


def test_predict_writes_every_decision_and_keeps_existing_files(cli, session, tmp_path):
    model = tmp_path / "a.model"
    out = tmp_path / "decisions.csv"
    save_model(default_model(), model)
    assert cli("predict", model, session, "--out", out).status == 0
    header, *rows = csv.reader(out.read_text(encoding="utf-8").splitlines())
    expected = predict(default_model(), RECORDING)
    assert header == ["sample", "label", "confidence", "valid", "movement", "strength"]
    assert [float(row[-1]) for row in rows] == pytest.approx(expected.strength, abs=0.001)
    assert [(int(row[0]), int(row[1])) for row in rows] == list(zip(expected.sample, expected.label, strict=True))
    assert "already exists" in cli("predict", model, session, "--out", out).err
    assert "alter the input" in cli("predict", model, session, "--out", model, "--overwrite").err


def test_a_dead_lead_is_named_by_predict_and_evaluate(cli, tmp_path):
    save_model(default_model(), tmp_path / "a.model")
    samples = RECORDING.samples.copy()
    samples[1000:, 1] = 0
    save_session(replace(RECORDING, samples=samples), tmp_path / "dead")
    predicted = cli("predict", tmp_path / "a.model", tmp_path / "dead", "--out", tmp_path / "decisions.csv")
    evaluated = cli("evaluate", tmp_path / "a.model", tmp_path / "dead")
    for outcome in (predicted, evaluated):
        assert "At 5.3 s, EMG 2 went flat." in outcome.err
    assert "Median release delay" in evaluated.out


def test_mistakes_give_one_sentence_and_no_output(cli, session, tmp_path):
    out = tmp_path / "out"
    for arguments, words in [
        (("train", session, "--recipe", "defualt"), "Did you mean 'default'"),
        (("train", session, "--reps", "7"), "Cannot use repetition 7"),
        (("train", session, "--reject-below", "50"), "between 0 and 1"),
        (("predict", session, session), "not an emgstudio model"),
    ]:
        outcome = cli(*arguments, "--out", out)
        assert (outcome.status, outcome.out, out.exists()) == (1, "", False)
        assert words in outcome.err
