import json
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.svm import SVC

from emgstudio.core.errors import DamagedFile, EmgStudioError, NewerFormat
from emgstudio.learning.training import train
from emgstudio.storage import estimator_file
from emgstudio.storage.model_file import load_model, save_model
from tests.learning.synthetic import default_model, make_recording, quick
from tests.storage.damaged_models import members_of, npy, write_members

RELEASED = Path(__file__).with_name("released") / "model-1.model"


@cache
def small_recording():
    return make_recording(repetitions=2, channels=2, movements=2)


def trained_with(classifier):
    return train([small_recording()], quick(splice=False).with_classifier(classifier))


def with_header(path, change, **members):
    content = members_of(RELEASED)
    header = json.loads(content["model.json"])
    change(header)
    return write_members(path, content | members | {"model.json": json.dumps(header)})


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux holds a process to a memory cap")
def test_a_model_damaged_at_random_is_refused_by_name_or_works(tmp_path):
    (tmp_path / "released.model").write_bytes(RELEASED.read_bytes())
    save_model(default_model(), tmp_path / "default.model")
    for name in ("linear-svm", "lda", "knn", "mlp", "gmm", "tree"):
        save_model(trained_with(name), tmp_path / f"{name}.model")
    command = [sys.executable, "-m", "tests.storage.damaged_models", tmp_path, "60"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert run.returncode == 0, run.stderr
    assert 0.5 < float(run.stdout) < 1


def test_a_small_file_with_a_huge_recipe_is_refused_without_allocating(tmp_path):
    def enlarge(header):
        header["rate_hz"] = 20_000
        header["channels"] = [{"name": f"EMG {number}"} for number in range(256)]
        header["recipe"] |= {"window_ms": 5000, "step_ms": 5000, "averaged_windows": 20}

    path = with_header(tmp_path / "a.model", enlarge, **{"input/levels.npy": npy(np.ones(256))})
    tracemalloc.start()
    try:
        with pytest.raises(DamagedFile, match=r"a\.model is damaged: one decision would take"):
            load_model(path)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_small_file_that_unpacks_to_a_large_one_is_refused(tmp_path):
    path = write_members(tmp_path / "a.model", members_of(RELEASED))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("arrays/zeros.npy", npy(np.zeros(4 * 10**6)))
    with pytest.raises(DamagedFile, match="32 MB where at most 20 MB"):
        load_model(path)


def test_a_newer_format_is_not_called_damage(tmp_path):
    with pytest.raises(NewerFormat) as refusal:
        load_model(with_header(tmp_path / "a.model", lambda header: header.update(version=99)))
    assert (refusal.value.path, refusal.value.version) == (tmp_path / "a.model", 99)


def test_a_model_that_would_not_open_again_is_not_saved(tmp_path):
    with pytest.raises(EmgStudioError, match="cannot be saved"):
        save_model(replace(default_model(), levels=np.ones(1)), tmp_path / "a.model")
    assert not list(tmp_path.iterdir())


def test_a_classifier_that_would_crash_libsvm_is_refused(tmp_path):
    model = trained_with(SVC())
    model.classifier.fitted.estimator.support_ = np.zeros(10**6, np.int32)
    save_model(model, tmp_path / "a.model")
    with pytest.raises(DamagedFile, match=r"a\.model is damaged: its classifier cannot be run.*support vectors"):
        load_model(tmp_path / "a.model")


def test_a_classifier_that_would_fill_the_memory_is_refused(tmp_path):
    model = trained_with(make_pipeline(PolynomialFeatures(1), SVC()))
    model.classifier.fitted.estimator[0]._n_out_full = 2 * 10**7
    save_model(model, tmp_path / "a.model")
    with pytest.raises(DamagedFile, match="too much memory"):
        load_model(tmp_path / "a.model")


@pytest.mark.skipif(sys.platform == "win32", reason="The stand-in for Python is a shell script")
def test_a_crash_that_no_check_foresaw_ends_only_the_trial(tmp_path, monkeypatch):
    save_model(trained_with(SVC(C=3)), tmp_path / "a.model")
    crashing = tmp_path / "python"
    crashing.write_text("#!/bin/sh\nkill -KILL $$\n")
    crashing.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(crashing))
    with pytest.raises(DamagedFile, match="crashed the process that tried it"):
        load_model(tmp_path / "a.model")


@pytest.mark.parametrize(
    ("classifier", "names"),
    [
        (SVC(), ["support_", "support_vectors_", "_n_support", "_dual_coef_", "_intercept_"]),
        (KNeighborsClassifier(algorithm="brute"), ["_fit_X", "_y"]),
    ],
)
def test_each_array_that_compiled_code_trusts_is_checked_inside_a_pipeline(classifier, names):
    pipeline = make_pipeline(classifier).fit(np.random.default_rng(0).normal(size=(30, 3)), np.arange(30) % 3)
    estimator_file.check_estimator(pipeline)
    for name in names:
        sound = getattr(classifier, name)
        for unsound in (sound[:-1], sound[..., :-1], np.concatenate([sound, sound])):
            setattr(classifier, name, unsound)
            with pytest.raises(ValueError, match="do not agree"):
                estimator_file.check_estimator(pipeline)
        setattr(classifier, name, sound)
