"""A cache on disk of trained models and scores. The key of each is a hash of everything that it depends on."""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.log import settings_folder
from emgstudio.core.outputs import whole_file
from emgstudio.core.recording import Recording
from emgstudio.learning.model import Model
from emgstudio.learning.recipe import Recipe, recipe_to_table
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.studies.versions import versions

MAX_CACHE_BYTES = 2 * 10**9
_SUFFIX = ".emgcache"  # Only such files are ever deleted, so the folder may hold others.
_BLOCK_ROWS = 65_536

Arrays = Mapping[str, np.ndarray]


def make_key(*parts: Any) -> str:
    """A hash of `parts`, which are JSON values, and of the versions of the code."""
    return hashlib.sha256(json.dumps([versions(), parts], sort_keys=True).encode()).hexdigest()[:32]


def recipe_key(recipe: Recipe) -> dict[str, Any]:
    """The recipe as a part of a key. Its name is left out, since that changes no result."""
    if not isinstance(recipe.classifier, str):
        raise EmgStudioError(f"The recipe {recipe.name} has a classifier from Python. Studies need a built-in one.")
    return recipe_to_table(recipe) | {"name": "", "description": ""}


def recording_digest(recording: Recording) -> str:
    """Changes with any EMG sample, label, gap, fault, channel or ring, and not with the session's name or place."""
    facts = [
        float(recording.rate_hz),
        recording.signal_kind,
        recording.samples.dtype.str,
        [(channel.name, channel.unit, channel.scale, channel.role) for channel in recording.channels],
        [movement.id for movement in recording.movements],
        [(trial.movement, trial.repetition, trial.cue, trial.span, trial.accepted) for trial in recording.trials],
        [(gap.sample, gap.lost) for gap in recording.gaps],
        [(fault.kind, fault.span, fault.channel) for fault in recording.faults],
        [ring.electrodes for ring in recording.info.layout.rings] if recording.info.layout else None,
        recording.pauses,
    ]
    digest = hashlib.sha256(json.dumps(facts, default=int).encode())
    for start in range(0, len(recording), _BLOCK_ROWS):
        digest.update(recording.emg(start, start + _BLOCK_ROWS).tobytes())
    return digest.hexdigest()[:32]


def default_cache() -> "ResultCache":
    return ResultCache(settings_folder() / "cache")


@dataclass(frozen=True)
class ResultCache:
    """Entries are written whole, and one that is damaged counts as missing."""

    folder: Path

    def read(self, key: str) -> Arrays | None:
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
        except (OSError, ValueError, TypeError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            return None
        self._mark_used(key)
        return arrays

    def write(self, key: str, arrays: Arrays) -> None:
        named_arrays: dict[str, Any] = dict(arrays)
        with whole_file(self._path(key), overwrite=True) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **named_arrays)

    def model(self, key: str, make: Callable[[], Model]) -> Model:
        """The cached model, or else the one that `make` returns, which is then cached."""
        with suppress(EmgStudioError):
            model = load_model(self._path(key))
            self._mark_used(key)
            return model
        model = make()
        save_model(model, self._path(key), overwrite=True)
        return model

    def trim(self, most_bytes: int = MAX_CACHE_BYTES) -> None:
        """Delete the least recently used entries, until the others take no more than `most_bytes`."""
        with suppress(OSError):  # Another run may be trimming too.
            statuses = {path: path.stat() for path in self.folder.glob(f"*{_SUFFIX}")}
            latest_first = sorted(statuses, key=lambda path: statuses[path].st_mtime_ns, reverse=True)
            total_bytes = 0
            for path in latest_first:
                total_bytes += statuses[path].st_size
                if total_bytes > most_bytes:
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}{_SUFFIX}"

    def _mark_used(self, key: str) -> None:
        with suppress(OSError):
            os.utime(self._path(key))
