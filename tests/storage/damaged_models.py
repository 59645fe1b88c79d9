"""Damages model files at random and opens them. It is run as a process of its own, under a memory cap."""

import io
import json
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np

from emgstudio.core.errors import DamagedFile, NewerFormat
from emgstudio.learning.description import model_text
from emgstudio.learning.predictor import Predictor
from emgstudio.storage.model_file import load_model

SPARE_BYTES = 600 * 10**6
ODD_VALUES = [None, True, -1, 0, 1, 20, 200, 5000, 20_000, 10**9, 10**400, 1e-300, 1e300, np.nan, "", "x", [], {}, [[]]]


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_members(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def entries_in(value):
    """Each container in a JSON value, with each of its keys."""
    if isinstance(value, dict | list):
        keys = list(value) if isinstance(value, dict) else range(len(value))
        for key in keys:
            yield value, key
            yield from entries_in(value[key])


def damaged_header(content, random):
    header = json.loads(content)
    entries = list(entries_in(header))
    container, key = entries[random.integers(len(entries))]
    if random.random() < 0.1:
        del container[key]
    else:
        container[key] = ODD_VALUES[random.integers(len(ODD_VALUES))]
    return json.dumps(header)


def damaged_array(content, random):
    array = np.load(io.BytesIO(content))
    flat = array.ravel()

    def with_one(value):
        changed = flat.copy()
        index = random.integers(max(1, flat.size))
        changed[index : index + 1] = np.array(value).astype(array.dtype)
        return changed.reshape(array.shape)

    changes = [
        *(lambda value=value: with_one(value) for value in (-1, 0, 30_000, 2**31 - 1, 1e30, 1e300, np.nan, np.inf)),
        *(lambda dtype=dtype: array.astype(dtype) for dtype in (bool, "i1", "u8", "f2", ">f8")),
        lambda: flat,
        lambda: flat[:1],
        lambda: flat[:, None],
        lambda: array.T,
        lambda: array[None],
        lambda: np.atleast_1d(array)[:-1],
        lambda: np.atleast_1d(array)[:0],
        lambda: np.zeros((10**9, 0), array.dtype),
        lambda: np.zeros((30_000, 1), array.dtype),
        lambda: np.zeros(30_000, array.dtype),
        lambda: np.zeros_like(array),
    ]
    return npy(changes[random.integers(len(changes))]())


def damaged(members, random):
    members = dict(members)
    name = random.choice(list(members))
    kind = random.random()
    if kind < 0.4:
        members["model.json"] = damaged_header(members["model.json"], random)
    elif kind < 0.45:
        del members[name]
    elif kind < 0.55 or name == "model.json":
        at = random.integers(100)  # Within an array's header.
        members[name] = members[name][:at] + random.bytes(1) + members[name][at + 1 :]
    else:
        members[name] = damaged_array(members[name], random)
    return members


def is_refused(path, random):
    """A model that is not refused must work."""
    try:
        model = load_model(path)
    except (DamagedFile, NewerFormat) as error:
        assert str(path) in str(error)
        return True
    model_text(model)
    if not model.offline_only:
        decisions = Predictor(model).push(random.normal(size=(model.extractor.span + 50, len(model.channels))))
        assert np.isfinite(decisions.confidence).all()
        assert set(decisions.label) <= set(range(len(model.classes)))
    return False


def cap_memory():
    import resource

    reserved_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (reserved_bytes + SPARE_BYTES,) * 2)


def main(folder, rounds):
    """Prints the share that was refused. The file that fails stays in `folder`."""
    warnings.simplefilter("ignore")
    originals = sorted(folder.glob("*.model"))
    random = np.random.default_rng(0)
    assert not any(is_refused(path, random) for path in originals)  # This also loads the libraries.
    cap_memory()
    refusals = [
        is_refused(write_members(folder / "damaged", damaged(members, random)), random)
        for members in map(members_of, originals)
        for _ in range(rounds)
    ]
    print(np.mean(refusals))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
