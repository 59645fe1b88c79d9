"""Estimating the features of failed leads from those of the others."""

import numpy as np

from emgstudio.learning.classifier import softmax
from emgstudio.learning.examples import evenly_spaced
from emgstudio.learning.model import Model
from emgstudio.learning.row_layout import RowLayout

_MOST_ROWS = 4000
_MOST_COLUMNS_AT_ONCE = 300  # Wider rows are estimated a few measures at a time, so that live use is not held up.
_RIDGE = 0.01  # Of a standardised column's variance.
_LIKELIHOOD_EXPONENT = 0.5  # The features overlap in time, so their likelihood overstates what they tell.


class Imputer:
    """Gaussian mixture regression: each class of the model's kept rows is a Gaussian, all with one covariance S.

    The missing features m are estimated from the known ones k by their conditional mean,
    Σ p(class | k) · (mean_m + S_mk · S_kk⁻¹ · (k - mean_k)).
    """

    def __init__(self, model: Model) -> None:
        self._layout = RowLayout.of(model)
        examples = model.examples.take(evenly_spaced(np.arange(len(model.examples)), _MOST_ROWS))
        values = self._layout.logarithmic(examples.rows)
        channel_count = self._layout.channel_count
        width = channel_count * max(1, _MOST_COLUMNS_AT_ONCE // channel_count)
        groups = [slice(start, start + width) for start in range(0, values.shape[1], width)]
        self._groups = [(columns, _SharedCovarianceMixture(values[:, columns], examples.labels)) for columns in groups]

    def completed(self, rows: np.ndarray, is_failed: np.ndarray) -> np.ndarray:
        """`is_failed` has an entry for each channel, and at least one must work."""
        values = self._layout.logarithmic(rows)
        is_missing = np.tile(is_failed, rows.shape[1] // len(is_failed))
        for columns, mixture in self._groups:
            values[:, columns] = mixture.completed(values[:, columns], is_missing[columns])
        return np.where(is_missing, self._layout.features(values), rows)


class _SharedCovarianceMixture:
    def __init__(self, values: np.ndarray, labels: np.ndarray) -> None:
        self._mean = values.mean(axis=0)
        spread = values.std(axis=0)
        self._scale = np.where(spread > 1e-6 * np.abs(self._mean), spread, np.inf)
        standard = (values - self._mean) / self._scale
        present, classes = np.unique(labels, return_inverse=True)
        self._centres = np.array([standard[labels == label].mean(axis=0) for label in present])
        offsets = standard - self._centres[classes]
        self._covariance = offsets.T @ offsets / len(offsets) + _RIDGE * np.eye(len(self._mean))
        self._solved_for: np.ndarray | None = None

    def completed(self, values: np.ndarray, is_missing: np.ndarray) -> np.ndarray:
        if self._solved_for is None or not np.array_equal(is_missing, self._solved_for):
            self._solve(is_missing)
        known = ((values - self._mean) / self._scale)[:, ~is_missing]
        shares = softmax(_LIKELIHOOD_EXPONENT * (known @ self._class_weights + self._class_intercepts))
        centres = shares @ self._centres
        estimates = centres[:, is_missing] + (known - centres[:, ~is_missing]) @ self._slopes
        completed = values.copy()
        completed[:, is_missing] = self._mean[is_missing] + estimates * np.nan_to_num(self._scale[is_missing], posinf=0)
        return completed

    def _solve(self, is_missing: np.ndarray) -> None:
        of_known = self._covariance[~is_missing]
        inverse = np.linalg.inv(of_known[:, ~is_missing])
        known_centres = self._centres[:, ~is_missing].T
        self._slopes = inverse @ of_known[:, is_missing]
        self._class_weights = inverse @ known_centres
        self._class_intercepts = -(known_centres * self._class_weights).sum(axis=0) / 2
        self._solved_for = is_missing.copy()
