"""A trained model, what it saw, and whether it suits a signal."""

import hashlib
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.recording import Channel, Recording, SignalKind, emg_columns
from emgstudio.learning.classifier import Classifier, fit_classifier
from emgstudio.learning.examples import Examples, evenly
from emgstudio.learning.extraction import Extractor
from emgstudio.learning.recipe import Recipe
from emgstudio.learning.search import Search

RATE_TOLERANCE = 0.03  # A rate measured from time stamps differs a little from the nominal one.
_FINGERPRINT_ROWS = 4096
_SURE_KIND_S = 30.0


@dataclass(frozen=True)
class Seen:
    """A session that shaped a model."""

    fingerprint: str
    title: str
    repetitions: tuple[int, ...]
    validation_repetitions: tuple[int, ...] = ()  # Used only to choose the classifier's settings.
    simulated: bool = False


def _new_id() -> str:
    return uuid.uuid4().hex[:12]


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True, eq=False)
class Model:
    recipe: Recipe
    channels: tuple[Channel, ...]  # All of the device's columns. Those with the role "emg" are used.
    rate_hz: float
    signal_kind: SignalKind
    movements: tuple[Movement, ...]  # Numbered from 1.
    levels: np.ndarray  # Of each channel used; see `Extractor`.
    classifier: Classifier
    settings: Mapping[str, Any]  # The classifier's, as chosen.
    examples: Examples  # A bounded sample of the training rows, for recalibration.
    seen: tuple[Seen, ...]
    search: Search | None = None
    subject: str = ""
    parent: str = ""
    history: tuple[str, ...] = ()
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)  # Whatever else recalibration wants to keep.
    id: str = field(default_factory=_new_id)
    created: str = field(default_factory=_now)

    @property
    def offline_only(self) -> bool:
        return self.recipe.offline_only

    @property
    def columns(self) -> list[int]:
        return emg_columns(self.channels)

    @property
    def classes(self) -> tuple[Movement, ...]:
        """Index it with a label."""
        return (REST_MOVEMENT, *self.movements)

    @cached_property
    def extractor(self) -> Extractor:
        return Extractor(self.recipe, self.rate_hz, self.signal_kind, self.levels)

    @property
    def step_ms(self) -> float:
        """The true time between decisions, which is a whole number of samples."""
        return 1000 * self.extractor.step / self.rate_hz

    def child(self, step: str, **changes: Any) -> "Model":
        """A changed model that has this one as its parent, and `step` added to its history."""
        return replace(self, id=_new_id(), created=_now(), parent=self.id, history=(*self.history, step), **changes)

    def refit(self, rows: np.ndarray, labels: np.ndarray, weights: np.ndarray | None = None) -> Classifier:
        """A classifier with this one's settings, fitted to other feature rows. Give it to `child`."""
        return fit_classifier(self.recipe, self.settings, rows, labels, weights)

    def repetitions_seen(self, recording: Recording) -> set[int]:
        """The repetitions of `recording` that trained this model or chose its settings."""
        own = fingerprint(recording)
        visits = [seen for seen in self.seen if seen.fingerprint == own]
        return {number for seen in visits for number in (*seen.repetitions, *seen.validation_repetitions)}


def fingerprint(recording: Recording) -> str:
    """Knows a recording by its electrodes' samples, whatever its name, file format, number type or labels."""
    rows = np.asarray(recording.samples[evenly(np.arange(len(recording)), _FINGERPRINT_ROWS)])
    values = np.nan_to_num(rows[:, electrode_columns(recording.channels)].astype(np.float64)).clip(-1e37, 1e37)
    return hashlib.sha256(f"{len(recording)}:".encode() + (values + 0.0).astype("<f4").tobytes()).hexdigest()[:24]


def seen_in(recording: Recording, repetitions: Collection[int] | None, validation: Collection[int] = ()) -> Seen:
    present = recording.repetition_numbers()
    trained = tuple(number for number in present if repetitions is None or number in repetitions)
    validated = tuple(number for number in present if number in validation)
    return Seen(fingerprint(recording), recording.title, trained, validated, recording.info.simulated)


def electrode_columns(channels: Sequence[Channel]) -> list[int]:
    """EMG columns, excluded or not. Devices are matched by these, so a glove may come and go."""
    return [column for column, channel in enumerate(channels) if channel.role != "aux"]


def input_columns(used: Sequence[Channel], channels: Sequence[Channel]) -> list[int]:
    """Where in `channels` to find the electrodes that have the role "emg" in `used`."""
    matched = zip(electrode_columns(used), electrode_columns(channels), strict=True)
    return [column for own, column in matched if used[own].role == "emg"]


def signal_mismatch(
    expected: Model | Recording, channels: Sequence[Channel], rate_hz: float, signal_kind: SignalKind | None
) -> str:
    """How a signal differs from the expected one, as "8 EMG channels, not 12"; empty if it does not."""
    ours, theirs = ([group[at] for at in electrode_columns(group)] for group in (expected.channels, channels))
    if len(ours) != len(theirs):
        return f"{len(theirs)} EMG channels, not {len(ours)}"
    if abs(rate_hz / expected.rate_hz - 1) > RATE_TOLERANCE:
        return f"a rate of {rate_hz:g} Hz, not {expected.rate_hz:g} Hz"
    if signal_kind not in (None, expected.signal_kind):
        return "raw EMG, not an envelope" if signal_kind == "raw" else "an envelope, not raw EMG"
    for own, other in zip(ours, theirs, strict=True):
        if own.unit and own.unit == other.unit and abs(own.scale - other.scale) > 0.01 * abs(own.scale):
            return f"steps of {other.scale:g} {other.unit}, not {own.scale:g} {own.unit}"
    return ""


def check_compatible(model: Model, channels: Sequence[Channel], rate_hz: float, signal_kind: SignalKind | None) -> None:
    """Refuse a signal unlike the one that the model was trained on. Give None for a kind that is not known."""
    if mismatch := signal_mismatch(model, channels, rate_hz, signal_kind):
        raise EmgStudioError(
            f"The model does not suit this signal, which has {mismatch}. "
            "Use the device and settings that it was trained with, or train a new model."
        )


def check_recording(model: Model, recording: Recording) -> list[int]:
    """Refuse a recording that the model does not suit, else return the columns that it reads there."""
    check_compatible(model, recording.channels, recording.rate_hz, sure_signal_kind(recording))
    return input_columns(model.channels, recording.channels)


def sure_signal_kind(recording: Recording) -> SignalKind | None:
    """None if "raw" may be only a guess: an envelope is recognised by its contractions and the rest between them."""
    if recording.signal_kind == "envelope" or (recording.trials and recording.duration_s >= _SURE_KIND_S):
        return recording.signal_kind
    values = np.asarray(recording.samples[:: max(1, len(recording) // 2000)])[:, recording.emg_columns]
    return "raw" if values.size and np.mean(values < 0) > 0.25 else None
