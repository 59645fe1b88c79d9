"""The public API. These signatures are a promise; what they call is free to change."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from emgstudio.core.errors import EmgStudioError as EmgStudioError
from emgstudio.core.recording import Recording as Recording
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.formats import exporting, loading
from emgstudio.formats.options import ExportOptions, ImportOptions
from emgstudio.formats.session_files import read_session
from emgstudio.learning import evaluation, predictor, training
from emgstudio.learning import recipe as recipes
from emgstudio.learning.adaptation import recalibration
from emgstudio.learning.decisions import Decisions as Decisions
from emgstudio.learning.evaluation import Evaluation as Evaluation
from emgstudio.learning.model import Model as Model
from emgstudio.learning.recipe import Recipe as Recipe
from emgstudio.storage import model_file

Location = str | PathLike[str]


def load(path: Location, *, rate_hz: float | None = None, rest_label: int | str | None = None) -> Recording:
    """A session folder, or a file that `emgstudio import` reads. The options are for files that do not say."""
    options = ImportOptions(rate_hz=rate_hz, rest_label=rest_label)
    return loading.load(Path(path)) if Path(path).is_dir() else read_session([Path(path)], options)


def relabel(recording: Recording, *, online: bool = False) -> Recording:
    """A copy with each movement's real start and end. Nothing on disk changes."""
    found = relabel_trials(recording, online=online)
    return replace(recording, trials=tuple(found.get(index, trial) for index, trial in enumerate(recording.trials)))


def load_recipe(name_or_path: Location = "default") -> Recipe:
    return recipes.load_recipe(name_or_path if isinstance(name_or_path, str) else Path(name_or_path))


def train(
    recordings: Recording | Sequence[Recording],
    recipe: Recipe | Location = "default",
    *,
    repetitions: Collection[int] | None = None,
    validation_repetitions: Collection[int] | None = None,
    classifier: Any = None,
) -> Model:
    """By default on every accepted repetition. `classifier`, any of scikit-learn's, replaces the recipe's."""
    chosen = recipe if isinstance(recipe, Recipe) else load_recipe(recipe)
    return training.train(
        _listed(recordings),
        chosen if classifier is None else chosen.with_classifier(classifier),
        repetitions=repetitions,
        validation_repetitions=validation_repetitions,
    )


def evaluate(model: Model, recording: Recording, *, repetitions: Collection[int] | None = None) -> Evaluation:
    """Read the result's `split` and `warnings` with its scores."""
    return evaluation.evaluate(model, recording, repetitions=repetitions)


def predict(model: Model, recording: Recording) -> Decisions:
    """The decisions that live use would have given."""
    return predictor.predict(model, recording)


def recalibrate(model: Model, recording: Recording, *, repetitions: Collection[int] | None = None) -> Model:
    """A new model that has `model` as its parent."""
    return recalibration.recalibrate(model, recording, repetitions=repetitions)


def save_model(model: Model, path: Location, *, overwrite: bool = False) -> None:
    model_file.save_model(model, Path(path), overwrite=overwrite)


def load_model(path: Location) -> Model:
    return model_file.load_model(Path(path))


def export(
    recordings: Recording | Sequence[Recording],
    out: Location,
    format: Literal["ninapro", "csv", "bids", "windows", "features"] = "ninapro",
    *,
    naming: Literal["db1", "db2"] | None = None,
    envelope: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Returns the files written. Given a folder, it names them itself."""
    options = ExportOptions(naming=naming, envelope=envelope)
    return exporting.export(_listed(recordings), format, Path(out), options, overwrite=overwrite)


def _listed(recordings: Recording | Sequence[Recording]) -> list[Recording]:
    return [recordings] if isinstance(recordings, Recording) else list(recordings)
