"""A Gaussian for each class. From few repetitions they carry over to new ones better than an SVM's boundaries do."""

import numpy as np

from emgstudio.core.recording import REST
from emgstudio.learning.examples import Examples
from emgstudio.learning.fitted import Gaussians

RIDGE = 0.02  # Of each column's variance within a movement.
_POOLED_SHARE = 0.35  # Of a movement's covariance, taken from all movements.
_TEMPER = 0.5  # The features overlap in time, so their likelihood overstates what they tell.
_VOLUME_SHARE = 0.4  # Counted in full, the determinant favours classes that only happened to be steady.
_REST_OFFSET = -1.5  # Rest holds every release, and would otherwise claim the start of a movement.
_HISTORY_SPREAD = 0.6  # Of its logarithm. One repetition does not show what else may come before a movement.
_ABSENT_OFFSET = -1e30


def fit_gaussians(
    examples: Examples, weights: np.ndarray, histories: np.ndarray, mean: np.ndarray, scale: np.ndarray
) -> Gaussians:
    """Each class has one component for the plain rows, and one for those that come straight from another movement.

    `histories` marks the columns that are logarithms of the signal's history. `mean` and `scale` standardise.
    """
    rows = (examples.rows - mean) / scale
    labels = np.unique(examples.labels)
    width = len(mean)
    means = np.zeros((len(labels), 2, width))
    whiteners = np.zeros((len(labels), 2, width, width))
    offsets = np.full((len(labels), 2), _ABSENT_OFFSET)
    doubt = (histories * _HISTORY_SPREAD / scale) ** 2
    for component, part in enumerate((~examples.spliced, examples.spliced)):
        for label, (centre, whitener) in class_shapes(rows[part], examples.labels[part], weights[part], doubt).items():
            at = np.searchsorted(labels, label), component
            means[at] = centre
            whiteners[at] = whitener * np.sqrt(_TEMPER)
            volume = _TEMPER * _VOLUME_SHARE * np.linalg.slogdet(whitener)[1]
            offsets[at] = volume + _REST_OFFSET if label == REST else volume
    return Gaussians(means, whiteners, offsets)


def class_shapes(
    rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, doubt: np.ndarray | float = 0.0
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each label, the mean of its standardised rows and the matrix that whitens them about it.

    `doubt` is added to each column's variance.
    """
    means = {}
    covariances = {}
    for label in np.unique(labels).tolist():
        own = rows[labels == label]
        shares = weights[labels == label] / weights[labels == label].sum()
        means[label] = shares @ own
        covariances[label] = ((own - means[label]).T * shares) @ (own - means[label])
    if not means:
        return {}
    pooled = np.mean([covariances[label] for label in means if label != REST or len(means) == 1], axis=0)
    ridge = np.diag(RIDGE * np.diag(pooled) + doubt + 1e-6)
    shapes = {}
    for label, own in covariances.items():
        covariance = own if label == REST else own + _POOLED_SHARE * (pooled - own)
        shapes[label] = means[label], np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T
    return shapes
