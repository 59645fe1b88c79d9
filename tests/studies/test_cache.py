import os
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.recording import Gap, Span
from emgstudio.studies import cache as caching
from emgstudio.studies import versions
from emgstudio.studies.cache import make_key, recipe_key, recording_digest
from tests.studies.simulated_sessions import QUICK, session, with_info


def test_a_digest_follows_samples_and_labels_and_channels_but_not_the_sessions_name():
    recording = session()
    samples = recording.samples.copy()
    first, *others = recording.trials
    samples[-1, 0] += 1
    trials = [replace(first, status="rejected"), replace(first, found=Span(110, 200)), replace(first, movement=2)]
    changed = [
        replace(recording, samples=samples),
        replace(recording, gaps=(Gap(50, 1),)),
        replace(recording, pauses=(Span(5, 9),)),
        *(
            replace(recording, channels=(replace(recording.channels[0], **change), *recording.channels[1:]))
            for change in ({"role": "excluded"}, {"name": "Flexor"}, {"unit": "nV"}, {"scale": 0.5})
        ),
        *(replace(recording, trials=(trial, *others)) for trial in trials),
    ]
    assert len(set(map(recording_digest, [recording, *changed]))) == 1 + len(changed)
    assert recording_digest(with_info(recording, subject="other", day=9)) == recording_digest(recording)


def test_a_key_follows_the_recipes_settings_and_the_version(monkeypatch):
    key = make_key(recipe_key(QUICK))
    assert make_key(recipe_key(replace(QUICK, name="other"))) == key
    assert make_key(recipe_key(replace(QUICK, window_ms=150))) != key
    newer = caching.versions() | {"emgstudio": "99"}
    monkeypatch.setattr(caching, "versions", lambda: newer)
    assert make_key(recipe_key(QUICK)) != key


def test_the_code_digest_follows_what_decides_the_numbers_wherever_it_lies(tmp_path, monkeypatch):
    installed = versions.code_digest()
    assert installed in versions.versions()["emgstudio"]
    package = shutil.copytree(versions._PACKAGE, tmp_path / "package", ignore=shutil.ignore_patterns("*.pyc"))
    resources = shutil.copytree(versions.RESOURCES, tmp_path / "resources", ignore=shutil.ignore_patterns("videos"))
    monkeypatch.setattr(versions, "_PACKAGE", package)
    monkeypatch.setattr(versions, "RESOURCES", resources)
    (package / "gui" / "theme.py").write_text("")
    assert versions.code_digest() == installed
    digests = {installed}
    for path in (package / "learning" / "svm.py", package / "dsp" / "new.py", resources / "recipes" / "default.toml"):
        path.write_text("changed")
        digests.add(versions.code_digest())
    assert len(digests) == 4


def test_a_frozen_build_is_known_by_its_program(tmp_path, monkeypatch):
    program = tmp_path / "emgstudio"
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", str(program))
    program.write_bytes(b"one build")
    first = versions.code_digest()
    program.write_bytes(b"the next")
    assert versions.code_digest() != first


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:60], lambda data: b"\x80\x04N." + data])
def test_a_damaged_entry_counts_as_missing(cache, damage):
    cache.write("key", {"values": np.arange(9)})
    assert cache.read("key")["values"].tolist() == list(range(9))
    (path,) = cache.folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read("key") is None


def test_trimming_keeps_what_was_used_last_and_other_peoples_files(cache):
    for age, key in enumerate("abc"):
        cache.write(key, {"values": np.arange(9)})
        os.utime(path := next(cache.folder.glob(f"{key}.*")), (age, age))
    (cache.folder / "notes.txt").write_text("x" * 9999)
    cache.read("a")
    cache.trim(2 * path.stat().st_size)
    assert sorted(path.stem for path in cache.folder.iterdir()) == ["a", "c", "notes"]
