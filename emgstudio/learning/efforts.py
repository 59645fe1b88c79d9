"""Data augmentation by effort. A protocol shows each movement at one force, and real use does not."""

from dataclasses import replace
from typing import Any

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.dsp.features import HISTORY_FEATURE
from emgstudio.learning.examples import Examples, join_examples
from emgstudio.learning.extraction import Extractor
from emgstudio.learning.row_layout import RowLayout, amplitude_feature

_USUAL_COPIES = 3000  # A session with few rows can afford more copies of each.
_LEAST_COPIED_SHARE = 0.8
_MOST_COPIED_SHARE = 1.6
_LEAST_EFFORT = 0.2
_MOST_EFFORT = 1.4
_EXPONENT_SPREAD = 0.35  # Muscles do not all slacken alike: the spread of each channel's exponent on the effort.
_LEAST_RISE_ABOVE_REST = (
    3.25  # How far above rest a gentle copy must lie, in steps from rest's median to its 80th percentile.
)
_LOUDNESS_MS = 150.0
_RESTING_HISTORY_MS = 400.0


def with_effort_copies(extractor: Extractor, examples: Examples) -> tuple[Examples, np.ndarray]:
    """The examples, followed by copies if the recipe asks for them, and the place of each row's original."""
    places = np.arange(len(examples))
    can_vary = REST in examples.labels and amplitude_feature(extractor, _LOUDNESS_MS) is not None
    if not (extractor.recipe.vary_effort and can_vary):
        return examples, places
    copied, rows = _copies(extractor, examples)
    copies = replace(examples.take(copied), rows=rows)
    return join_examples([examples, copies]), np.concatenate([places, copied])


def _copies(extractor: Extractor, examples: Examples) -> tuple[np.ndarray, np.ndarray]:
    """The places of the movement rows that were copied, and the copies.

    Each copy draws an effort e, and each of its channels the gain e ** exponent, with an exponent near 1. A weakened
    copy that is hardly louder than rest is left out, so a session with an unquiet rest gets few gentle ones.
    """
    rows = examples.rows
    is_rest = examples.labels == REST
    random = np.random.default_rng(0)
    layout = RowLayout.of_rows(extractor, rows)
    logarithms = layout.by_channel(layout.logarithmic(rows))
    originals = np.flatnonzero(~is_rest)
    count = np.clip(_USUAL_COPIES, _LEAST_COPIED_SHARE * len(originals), _MOST_COPIED_SHARE * len(originals))
    places = np.resize(random.permutation(originals), round(count))
    log_efforts = random.uniform(np.log(_LEAST_EFFORT), np.log(_MOST_EFFORT), (len(places), 1, 1))
    exponents = random.normal(1, _EXPONENT_SPREAD, (len(places), 1, layout.channel_count))
    noise = random.choice(_quiet_rest(extractor, layout, logarithms[is_rest]), len(places))
    scaled = _scaled(logarithms[places], noise, log_efforts * exponents)
    copies = np.where(layout.amplitudes[:, None], scaled, logarithms[places])

    loudness_measure = _measures(extractor).index(amplitude_feature(extractor, _LOUDNESS_MS))
    median, upper = np.quantile(logarithms[is_rest, loudness_measure].mean(axis=1), [0.5, 0.8])
    is_clear = copies[:, loudness_measure].mean(axis=1) > median + _LEAST_RISE_ABOVE_REST * (upper - median)
    kept = is_clear | (log_efforts.ravel() > 0)
    return places[kept], layout.features(copies[kept].reshape(-1, rows.shape[1]))


def _scaled(signal: np.ndarray, noise: np.ndarray, log_gains: np.ndarray) -> np.ndarray:
    """Scales the muscle's part of an amplitude s by the gain g, and not the noise n: s'² = g² (s² - n²) + n².

    The arguments and the result are logarithms.
    """
    gains_squared = np.exp(2 * log_gains)
    noise_share = np.exp(2 * (noise - signal).clip(-20, 20))
    ratios = gains_squared + (1 - gains_squared) * noise_share
    return signal + np.log(np.maximum(ratios, np.minimum(gains_squared, 1))) / 2


def _quiet_rest(extractor: Extractor, layout: RowLayout, rest: np.ndarray) -> np.ndarray:
    """The quieter half of the rest rows, with no earlier movement in their history."""
    loudness = rest[:, layout.amplitudes].mean(axis=(1, 2))
    quiet = rest[loudness <= np.median(loudness)]
    features = _measures(extractor)
    recent = features.index(amplitude_feature(extractor, _RESTING_HISTORY_MS))
    if features[recent].name in ("mav", "rms"):
        quiet[:, [feature.name == HISTORY_FEATURE for feature in features]] = quiet[:, [recent]]
    return quiet


def _measures(extractor: Extractor) -> list[Any]:
    """The feature of each measure; see `RowLayout`."""
    return [feature for feature, _, channel in extractor.columns if channel == 0]
