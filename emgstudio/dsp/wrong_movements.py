"""Finding trials in which the subject made another of the protocol's movements.

Linear discriminant analysis with a shrunk covariance, cross-validated by repetition: each trial is measured against
class means and a covariance that were fitted without its own repetition.
"""

import numpy as np
from scipy.special import chdtri

_PARTS = 2  # Many movements go there and back, and use other muscles on the way back.
_FLOOR = 0.05  # Of the trial's mean amplitude.
_SHRINKAGE = 0.1
_LEAST_OTHER_REPETITIONS = 2
_LEAST_SPARE_TRIALS = 4  # Beyond one for each movement, to estimate the covariance from.
_NEARER_RATIO = 2.5  # Of squared Mahalanobis distances.
_OUTLIER_PROBABILITY = 0.01
_AMPLE_DIMENSIONS = 16  # Eight channels.


def movement_signature(amplitudes: np.ndarray) -> np.ndarray | None:
    """The mean log amplitudes in each half of a movement's blocks x channels, relative to its overall strength."""
    if len(amplitudes) < _PARTS or not amplitudes.any():
        return None
    logs = np.log(amplitudes / amplitudes.mean() + _FLOOR)
    return np.concatenate([part.mean(axis=0) for part in np.array_split(logs, _PARTS)])


def find_wrong_movements(signatures: np.ndarray, movements: np.ndarray, repetitions: np.ndarray) -> list[int]:
    """The rows that lie far from their own movement, and much nearer to another.

    The worst is left out and the rest are judged again, so that one mistake does not make its neighbours suspect.
    """
    wrong: list[int] = []
    rows = np.arange(len(signatures))
    dimensions = signatures.shape[1]
    # With few channels, correct repetitions stray much further than a chi-square distribution says.
    caution = max(1.0, _AMPLE_DIMENSIONS / dimensions)
    # Squared Mahalanobis distances are chi-square distributed. This is their 99th percentile over their median.
    outlier_ratio = caution * chdtri(dimensions, _OUTLIER_PROBABILITY) / chdtri(dimensions, 0.5)
    while True:
        own, other = _held_out_distances(signatures[rows], movements[rows], repetitions[rows])
        if np.isnan(own).all():
            return wrong
        is_wrong = (own > caution * _NEARER_RATIO * other) & (own > outlier_ratio * np.nanmedian(own))
        if not is_wrong.any():
            return wrong
        worst = np.argmax(np.where(is_wrong, own, 0))
        wrong.append(int(rows[worst]))
        rows = np.delete(rows, worst)


def _held_out_distances(
    signatures: np.ndarray, movements: np.ndarray, repetitions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Squared Mahalanobis distances to each trial's own movement and to the nearest other. NaN if too few are known."""
    own = np.full(len(signatures), np.nan)
    other = own.copy()
    for repetition in np.unique(repetitions):
        is_training = repetitions != repetition
        training = signatures[is_training]
        classes, members, counts = np.unique(movements[is_training], return_inverse=True, return_counts=True)
        if len(classes) < 2 or len(training) < len(classes) + _LEAST_SPARE_TRIALS:
            continue
        means = np.array([training[members == index].mean(axis=0) for index in range(len(classes))])
        whitening = _whitening(training - means[members])
        centres = means @ whitening
        for row in np.flatnonzero(~is_training):
            is_own = classes == movements[row]
            if counts[is_own].sum() >= _LEAST_OTHER_REPETITIONS:
                distances = np.sum((centres - signatures[row] @ whitening) ** 2, axis=1)
                own[row] = distances[is_own].min()
                other[row] = distances[~is_own].min()
    return own, other


def _whitening(residuals: np.ndarray) -> np.ndarray:
    """The matrix after which Euclidean distances are Mahalanobis distances under (1 - s) S + s mean(diag S) I.

    S is the covariance within classes, and s is the shrinkage.
    """
    covariance = residuals.T @ residuals / len(residuals)
    ridge = _SHRINKAGE * np.mean(np.diag(covariance)) + 1e-12
    shrunk = (1 - _SHRINKAGE) * covariance + ridge * np.eye(len(covariance))
    return np.linalg.inv(np.linalg.cholesky(shrunk)).T
