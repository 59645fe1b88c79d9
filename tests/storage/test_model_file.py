import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression

from emgstudio.core.errors import EmgStudioError
from emgstudio.learning.classifier_fitting import CLASSIFIERS
from emgstudio.learning.description import model_facts
from emgstudio.learning.predictor import predict
from emgstudio.learning.training import train
from emgstudio.storage import model_file
from emgstudio.storage.model_file import is_model_file, load_model, save_model
from tests.learning.synthetic import default_model, make_recording, quick
from tests.storage.damaged_models import npy

RECORDING = make_recording(repetitions=1)
RELEASED = Path(__file__).with_name("released") / "model-1.model"


class HomeMade(LogisticRegression):
    pass


def altered(tmp_path, members=(), **header):
    """The released model with some members or header entries replaced."""
    with zipfile.ZipFile(RELEASED) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    content["model.json"] = json.dumps(json.loads(content["model.json"]) | header)
    with zipfile.ZipFile(tmp_path / "altered.model", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (content | dict(members)).items():
            archive.writestr(name, data)
    return tmp_path / "altered.model"


@pytest.mark.parametrize("classifier", [*CLASSIFIERS, LogisticRegression(), ExtraTreesClassifier(3)], ids=str)
def test_every_classifier_decides_the_same_after_loading(tmp_path, classifier):
    model = train([make_recording(repetitions=2)], quick(splice=False).with_classifier(classifier))
    save_model(model, tmp_path / "a.model")
    before = predict(model, RECORDING)
    after = predict(load_model(tmp_path / "a.model"), RECORDING)
    assert before.label.any()
    assert np.array_equal(before.label, after.label)
    np.testing.assert_allclose(before.confidence, after.confidence, atol=1e-6)


def test_everything_else_is_kept(tmp_path):
    model = default_model().child("Ünïcode step.", arrays={"drift": np.arange(3.0)})
    save_model(model, tmp_path / "a.model")
    loaded = load_model(tmp_path / "a.model")
    assert model_facts(loaded) == model_facts(model)
    assert (loaded.recipe, loaded.channels, loaded.seen) == (model.recipe, model.channels, model.seen)
    assert loaded.search.best == model.search.best
    assert np.array_equal(loaded.examples.rows, model.examples.rows)
    assert loaded.arrays["drift"].tolist() == [0, 1, 2]
    assert (is_model_file(tmp_path / "a.model"), is_model_file(tmp_path), is_model_file(Path(__file__))) == (
        True,
        False,
        False,
    )


def test_a_version_1_file_still_decides():
    labels = predict(load_model(RELEASED), RECORDING).in_force(len(RECORDING))
    assert labels[[150, 550, 1150, 1750]].tolist() == [0, 1, 2, 3]


def test_a_class_of_ones_own_is_not_saved(tmp_path):
    with pytest.raises(EmgStudioError, match="HomeMade, which is not known to be safe"):
        save_model(train([RECORDING], quick().with_classifier(HomeMade())), tmp_path / "a.model")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("members", "header", "reason"),
    [
        ({}, {"version": 99}, "Update emgstudio"),
        ({}, {"rate_hz": 1e9}, "sampling rate"),
        ({}, {"movements": []}, "do not agree"),
        ({"input/levels.npy": npy(np.array([{}], object))}, {}, "not the array of numbers"),
        ({"input/levels.npy": npy(np.ones(4)).replace(b"(4,), }" + 11 * b" ", b"(400000000000,), }")}, {}, "declares"),
        ({"classifier/intercepts.npy": npy(np.full(6, np.nan))}, {}, "not all usable numbers"),
        ({"model.json": " " * 5_000_000}, {}, "5 MB where at most 4 MB"),
        ({f"arrays/{number}.npy": b"" for number in range(200)}, {}, "more than the 200 arrays"),
    ],
)
def test_an_unsound_file_is_refused_with_the_reason(tmp_path, members, header, reason):
    with pytest.raises(EmgStudioError, match=reason):
        load_model(altered(tmp_path, members, **header))


def test_the_size_limit_holds_for_saving_and_for_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(model_file, "MAX_MODEL_BYTES", 10**6)
    with pytest.raises(EmgStudioError, match="over the 1 MB"):
        save_model(replace(default_model(), arrays={"large": np.zeros(10**6)}), tmp_path / "a.model")
    with pytest.raises(EmgStudioError, match="8 MB where at most"):
        load_model(altered(tmp_path, {"arrays/large.npy": npy(np.zeros(10**6))}))


def test_a_cut_or_damaged_file_gives_a_sentence_or_the_same_model(tmp_path):
    content = RELEASED.read_bytes()
    random = np.random.default_rng(0)
    path = tmp_path / "a.model"
    for at in random.integers(len(content), size=150):
        path.write_bytes(content[:at])
        with pytest.raises(EmgStudioError):
            load_model(path)
        path.write_bytes(content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :])
        with suppress(EmgStudioError):
            assert np.array_equal(load_model(path).classifier.mean, load_model(RELEASED).classifier.mean)
