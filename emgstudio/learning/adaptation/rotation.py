"""Finding a ring of electrodes that was put back rotated, and turning a model's kept rows to match."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emgstudio.core.recording import REST, electrode_columns
from emgstudio.core.wording import counted
from emgstudio.learning.adaptation.layout import Layout
from emgstudio.learning.adaptation.lead_health import changed_leads
from emgstudio.learning.examples import Examples
from emgstudio.learning.model import Model

_USUAL_RING = 8  # An armband, and the first electrodes of NinaPro's layout.
_LEAST_RING = 4
_LEAST_MOVEMENTS = 4
_LEAST_MATCH = 0.55
_LEAST_GAIN = 0.2  # Over the match without turning.


class Rotation(NamedTuple):
    ring: range  # Places among the device's electrodes, excluded ones too.
    steps: int  # What the electrode at each place used to see is now seen this many places on.


def find_rotations(model: Model, new: Examples) -> list[Rotation]:
    """Compares which electrodes each movement uses, then and now. `new` has the model's features and labels."""
    shared = [label for label in np.intersect1d(model.examples.labels, new.labels) if label != REST]
    if len(shared) < _LEAST_MOVEMENTS:
        return []
    before, now = (_patterns(model, examples, shared) for examples in (model.examples, new))
    candidates = [
        [rotation for ring in rings if (rotation := _rotation(ring, before, now))]
        for rings in _arrangements(before.shape[-1])
    ]
    return max(candidates, key=lambda rotations: _match(before[..., _sources(rotations, before.shape[-1])], now))


def rotated(model: Model, rotations: list[Rotation]) -> Model:
    """Everything but the classifier. What an excluded electrode used to see is guessed from its two neighbours."""
    used = _used(model)
    origins = np.eye(len(used))[:, used]
    for ring, _ in rotations:
        live = np.flatnonzero(used[ring])
        for own in np.flatnonzero(~used[ring]):
            after = np.searchsorted(live, own)
            origins[ring[own]] = (origins[ring[live[after - 1]]] + origins[ring[live[after % len(live)]]]) / 2
    mixing = origins[_sources(rotations, len(used))][used]
    rows = (Layout.of(model).by_channel(model.examples.rows) @ mixing.T).reshape(model.examples.rows.shape)
    return replace(
        model,
        levels=mixing @ model.levels,
        healthy_leads=changed_leads(model.healthy_leads, lambda values: mixing @ values),
        examples=replace(model.examples, rows=rows.astype(np.float32)),
    )


def rotation_text(model: Model, rotation: Rotation) -> str:
    names = [model.channels[column].name for column in electrode_columns(model.channels)][rotation.ring.start :]
    size = len(rotation.ring)
    places = min(rotation.steps, size - rotation.steps)
    return (
        f"Corrected a rotation of the ring {names[0]} to {names[size - 1]} by {counted(places, 'place')}: "
        f"{names[rotation.steps]} now lies where {names[0]} did."
    )


def _used(model: Model) -> np.ndarray:
    return np.isin(electrode_columns(model.channels), model.columns)


def _arrangements(count: int) -> list[list[range]]:
    """Sessions do not say where electrodes lie: try one ring of all, and rings of eight with any others left still."""
    eights = [range(start, start + _USUAL_RING) for start in range(0, count - _USUAL_RING + 1, _USUAL_RING)]
    return [eights, [range(count)]]


def _patterns(model: Model, examples: Examples, labels: list[int]) -> np.ndarray:
    """Movements x measures x electrodes; NaN for an electrode that is not used."""
    profiles, used = Layout.of(model).profiles(examples.rows), _used(model)
    patterns = np.full((len(labels), profiles.shape[1], len(used)), np.nan)
    patterns[..., used] = [np.median(profiles[examples.labels == label], axis=0) for label in labels]
    return patterns


def _rotation(ring: range, before: np.ndarray, now: np.ndarray) -> Rotation | None:
    matches = [_match(np.roll(before[..., ring], steps, axis=-1), now[..., ring]) for steps in range(len(ring))]
    best = int(np.argmax(matches))
    return Rotation(ring, best) if matches[best] >= max(_LEAST_MATCH, matches[0] + _LEAST_GAIN) else None


def _match(before: np.ndarray, now: np.ndarray) -> float:
    """The correlation that is left when each electrode's gain and each movement's strength are taken out."""
    both = np.isfinite(before + now).all(axis=(0, 1))
    if both.sum() < _LEAST_RING:
        return -1.0
    first, second = (patterns[..., both] - patterns[..., both].mean(axis=0) for patterns in (before, now))
    first, second = (patterns - patterns.mean(axis=-1, keepdims=True) for patterns in (first, second))
    return float(np.sum(first * second) / max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1e-30))


def _sources(rotations: list[Rotation], count: int) -> np.ndarray:
    """For each electrode, the one that used to lie in its place."""
    sources = np.arange(count)
    for ring, steps in rotations:
        sources[ring] = np.roll(ring, steps)
    return sources
