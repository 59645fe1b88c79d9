"""Model files: a ZIP of one JSON header and plain NumPy arrays. Nothing in one is ever unpickled."""

import json
import math
import zipfile
import zlib
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from emgstudio import __version__
from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.limits import check_signal
from emgstudio.core.movements import Movement
from emgstudio.core.outputs import whole_file
from emgstudio.core.recording import Channel
from emgstudio.learning.classifier import Classifier
from emgstudio.learning.examples import Examples
from emgstudio.learning.fitted import ARRAY_FORMS, Estimator
from emgstudio.learning.model import Model, Seen
from emgstudio.learning.recipe import recipe_from_table, recipe_to_table
from emgstudio.learning.search import Search

FORMAT = "emgstudio-model"
VERSION = 1
SUFFIX = ".model"
MAX_MODEL_BYTES = 500 * 10**6  # Unpacked.
MAX_HEADER_BYTES = 4 * 10**6
MAX_ARRAYS = 200
MAX_MODEL_MOVEMENTS = 1000
_HEADER = "model.json"
_SKOPS = "skops"
_TEXTS = ("id", "created", "subject", "parent", "signal_kind")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, AttributeError, RuntimeError)


def save_model(model: Model, path: Path, *, overwrite: bool = False) -> None:
    form, arrays = _arrays(model)
    if len(arrays) > MAX_ARRAYS or sum(array.nbytes + 1000 for array in arrays.values()) > MAX_MODEL_BYTES:
        raise EmgStudioError(
            f"The model is over the {MAX_MODEL_BYTES // 10**6} MB that a model file may hold. "
            "Set windows_per_movement in the recipe, or use fewer features."
        )
    with whole_file(path, overwrite=overwrite) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(_HEADER, json.dumps(_header(model, form), indent=1, default=repr))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.lib.format.write_array(file, np.asarray(array), version=(1, 0), allow_pickle=False)


def is_model_file(path: Path) -> bool:
    """A quick look, to tell a model from a session."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, *_DAMAGE):
        return False


def load_model(path: Path) -> Model:
    try:
        if path.is_dir():
            raise EmgStudioError("It is a folder, and a model is one file.")
        _check_size(path.stat().st_size, MAX_MODEL_BYTES + MAX_HEADER_BYTES)
        with zipfile.ZipFile(path) as archive:
            header = _read_header(archive)
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            model = _model(header, {name.removesuffix(".npy"): _read_array(archive, name) for name in names})
        _try_out(model)
    except OSError as error:
        raise EmgStudioError(f"Cannot read the model {path}: {reason(error)}.") from error
    except EmgStudioError as error:
        raise EmgStudioError(f"The model {path} cannot be used: {error}") from error
    except _DAMAGE as error:
        raise EmgStudioError(
            f"{path} is not an emgstudio model, or it is damaged ({reason(error)}). Copy it again, or train a new one."
        ) from error
    return model


def _header(model: Model, form: str) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **{name: getattr(model, name) for name in _TEXTS},
        "rate_hz": float(model.rate_hz),
        "channels": [asdict(channel) for channel in model.channels],
        "movements": [{"id": movement.id, "name": movement.name} for movement in model.movements],
        "recipe": recipe_to_table(model.recipe),
        "classifier": form,
        "settings": dict(model.settings),
        "search": model.search and {"grid": model.search.grid, "metric": model.search.metric},
        "seen": [asdict(seen) for seen in model.seen],
        "history": model.history,
    }


def _arrays(model: Model) -> tuple[str, dict[str, np.ndarray]]:
    classifier, fitted = model.classifier, model.classifier.fitted
    if isinstance(fitted, Estimator):
        form, learnt = _SKOPS, {_SKOPS: _pack_estimator(fitted.estimator)}
    else:
        form, learnt = next(name for name, kind in ARRAY_FORMS.items() if type(fitted) is kind), _fields(fitted)
    groups = {
        "input": {"levels": model.levels, "mean": classifier.mean, "scale": classifier.scale},
        "output": {"labels": classifier.labels},
        "classifier": learnt,
        "examples": _fields(model.examples),
        "search": {"scores": model.search.scores, "windows": model.search.windows} if model.search else {},
        "arrays": model.arrays,
    }
    return form, {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}


def _fields(holder: Any) -> dict[str, np.ndarray]:
    return {field.name: getattr(holder, field.name) for field in fields(holder)}


def _check_size(size: int, most: int) -> None:
    if size > most:
        raise EmgStudioError(f"It holds {size / 10**6:,.0f} MB where at most {most // 10**6} MB are allowed.")


def _read_header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if len(archive.infolist()) > MAX_ARRAYS + 1:
        raise EmgStudioError(f"It holds more than the {MAX_ARRAYS} arrays that are allowed.")
    _check_size(sum(member.file_size for member in archive.infolist()), MAX_MODEL_BYTES + MAX_HEADER_BYTES)
    _check_size(archive.getinfo(_HEADER).file_size, MAX_HEADER_BYTES)
    with archive.open(_HEADER) as file:
        header = json.loads(file.read(MAX_HEADER_BYTES))
    if header["format"] != FORMAT:
        raise ValueError("it has another format")
    if header["version"] != VERSION:
        raise EmgStudioError(
            f"It has format version {header['version']!r}; this emgstudio reads {VERSION}. Update emgstudio."
        )
    return header


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Not np.load, which would allocate whatever size the array declares."""
    with archive.open(name) as file:
        np.lib.format.read_magic(file)
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biuf" or size != archive.getinfo(name).file_size - file.tell():
            raise ValueError(f"{name} is not the array of numbers that it declares")
        return np.frombuffer(file.read(size), dtype).reshape(shape, order="F" if by_column else "C").copy(order="K")


def _model(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    def group(prefix: str) -> dict[str, Any]:
        return {name.partition("/")[2]: array for name, array in arrays.items() if name.startswith(f"{prefix}/")}

    recipe, search = recipe_from_table(header["recipe"]), None
    if header["classifier"] == _SKOPS:
        fitted = Estimator(_unpack_estimator(arrays[f"classifier/{_SKOPS}"]))
        recipe = replace(recipe, classifier=fitted.estimator)
    else:
        fitted = ARRAY_FORMS[header["classifier"]](**group("classifier"))
    if header["search"]:
        grid = {name: tuple(values) for name, values in header["search"]["grid"].items()}
        search = Search(grid, metric=str(header["search"]["metric"]), **group("search"))
    texts: dict[str, Any] = {name: str(header[name]) for name in _TEXTS}
    return Model(
        recipe=recipe,
        channels=tuple(Channel(**channel) for channel in header["channels"]),
        rate_hz=float(header["rate_hz"]),
        movements=tuple(Movement(str(entry["id"]), str(entry["name"])) for entry in header["movements"]),
        levels=arrays["input/levels"],
        classifier=Classifier(arrays["output/labels"], arrays["input/mean"], arrays["input/scale"], fitted),
        settings=dict(header["settings"]),
        examples=Examples(**group("examples")),
        seen=tuple(map(_seen, header["seen"])),
        search=search,
        history=tuple(map(str, header["history"])),
        arrays=group("arrays"),
        **texts,
    )


def _seen(entry: dict[str, Any]) -> Seen:
    trained, validated = (tuple(map(int, entry[key])) for key in ("repetitions", "validation_repetitions"))
    return Seen(str(entry["fingerprint"]), str(entry["title"]), trained, validated, bool(entry["simulated"]))


def _try_out(model: Model) -> None:
    """Make one decision, so that parts which do not fit together are found now and not during live use."""
    check_signal(len(model.columns), model.rate_hz)
    labels, width = model.classifier.labels, len(model.classifier.mean)
    if not (
        model.signal_kind in ("raw", "envelope")
        and model.levels.shape == (len(model.columns),)
        and np.all((model.levels > 0) & np.isfinite(model.levels))
        and labels.dtype.kind == "i"
        and 0 <= labels.min() <= labels.max() <= len(model.movements) <= MAX_MODEL_MOVEMENTS
        and len(np.unique(labels)) == len(labels)
        and len(model.extractor.columns) * max(1, model.recipe.normalised_windows) == width
        and model.examples.rows.shape == (len(model.examples.labels), width)
    ):
        raise ValueError("its parts do not agree")
    with np.errstate(all="ignore"):
        if not np.isfinite(model.classifier.decide(model.classifier.mean[None])[1]).all():
            raise ValueError("its classifier gives no answer")


def _pack_estimator(estimator: Any) -> np.ndarray:
    from skops import io

    packed = io.dumps(estimator)
    _refuse_untrusted(packed)
    return np.frombuffer(packed, np.uint8)


def _unpack_estimator(packed: np.ndarray) -> Any:
    from io import BytesIO

    from skops import io

    with zipfile.ZipFile(BytesIO(packed.tobytes())) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), MAX_MODEL_BYTES)
    _refuse_untrusted(packed.tobytes())
    return io.loads(packed.tobytes())


def _refuse_untrusted(packed: bytes) -> None:
    from skops import io

    if untrusted := io.get_untrusted_types(data=packed):
        raise EmgStudioError(
            f"A model file cannot hold {', '.join(untrusted)}, which is not known to be safe to load. "
            "Use such a classifier from Python only, or choose a built-in one."
        )
