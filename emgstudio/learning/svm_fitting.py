"""Fitting support vector machines with libsvm and liblinear, through scikit-learn."""

import threading
from dataclasses import replace

import numpy as np

from emgstudio.learning.classifier import ClassifierSettings, WeightedRows
from emgstudio.learning.svm import LinearSvm, RbfSvm, class_pairs
from emgstudio.learning.threads import in_threads

_MOST_ROWS_AT_ONCE = 3000  # More are fitted pair by pair, which uses every core and can be cancelled.
_MOST_KERNEL_ROWS = 1500  # Up to this, one matrix product makes a pair's kernel sooner than libsvm does.
# Margins are 1, so a finer tolerance changes few decisions. Shrinking costs more than it saves at this one.
_SOLVER = {"tol": 0.03, "shrinking": False, "cache_size": 100}


def fit_rbf_svm(training: WeightedRows, settings: ClassifierSettings) -> RbfSvm:
    from sklearn.svm import SVC

    mixing = _whitener(training, settings["whitening"]) if settings["whitening"] else np.empty((0, 0))
    if mixing.size:
        training = training._replace(rows=training.rows @ mixing)
    if len(training.rows) > _MOST_ROWS_AT_ONCE:
        return replace(_fit_by_pairs(training, settings), mixing=mixing)
    svc = training.fit(SVC(C=settings["C"], gamma=settings["gamma"], **_SOLVER))
    return replace(RbfSvm.from_estimator(svc), mixing=mixing)


def fit_linear_svm(training: WeightedRows, settings: ClassifierSettings) -> LinearSvm:
    from sklearn.svm import LinearSVC

    pairs = list(zip(*class_pairs(training.classes.max() + 1), strict=True))
    machines = []
    for done, pair in enumerate(pairs):
        training.progress(done / len(pairs), "Fitting the classifier")
        machines.append(training.pair(*pair).fit(LinearSVC(C=settings["C"], dual=False, max_iter=100)))
    weights = np.vstack([machine.coef_ for machine in machines]).T
    return LinearSvm(weights, np.concatenate([machine.intercept_ for machine in machines]))


def _whitener(training: WeightedRows, strength: float) -> np.ndarray:
    """The matrix that whitens by the within-class covariance S, shrunk to strength · S + (1 - strength) · mean(λ) · I.

    λ are the eigenvalues of S. Directions in which a class varies most, such as overall force, then count for less.
    The whitened rows are scaled to a total variance of 1.
    """
    centred = training.moments()[2]
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    mixing = directions / np.sqrt(strength * variances.clip(0) + (1 - strength) * variances.mean() + 1e-9)
    return mixing / np.sqrt((training.rows @ mixing).var(axis=0).sum() + 1e-9)


def _fit_by_pairs(training: WeightedRows, settings: ClassifierSettings) -> RbfSvm:
    class_count = training.classes.max() + 1
    pairs = list(zip(*class_pairs(class_count), strict=True))
    machines = in_threads(_PairFitter(training, settings).fit, pairs, training.progress, "Fitting the classifier")
    # libsvm's layout: a vector of class i has its coefficient against class j in row j, or j - 1 if j > i.
    coefficients = np.zeros((class_count - 1, len(training.rows)))
    for (first, second), (places, values, _) in zip(pairs, machines, strict=True):
        coefficients[np.where(training.classes[places] == first, second - 1, first), places] = values
    support = np.flatnonzero(coefficients.any(axis=0))
    support = support[np.argsort(training.classes[support], kind="stable")]
    return RbfSvm(
        vectors=training.rows[support],
        counts=np.bincount(training.classes[support], minlength=class_count),
        coefficients=coefficients[:, support],
        intercepts=np.array([intercept for _, _, intercept in machines]),
        gamma=np.array(settings["gamma"]),
        mixing=np.empty((0, 0)),
    )


class _PairFitter:
    """Fits the two-class machines of one SVM, from any thread. Each class's own kernel is computed only once."""

    def __init__(self, training: WeightedRows, settings: ClassifierSettings) -> None:
        self._training = training
        self._settings = settings
        self._members = [np.flatnonzero(training.classes == index) for index in range(training.classes.max() + 1)]
        self._own_kernels: dict[int, np.ndarray] = {}
        self._thread_state = threading.local()

    def fit(self, pair: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, float]:
        """The places of the support vectors among the training rows, their coefficients, and the intercept."""
        from sklearn import config_context
        from sklearn.svm import SVC

        first, second = pair
        places = np.concatenate([self._members[first], self._members[second]])
        if len(places) > _MOST_KERNEL_ROWS:
            svc = SVC(C=self._settings["C"], gamma=self._settings["gamma"], **_SOLVER)
            inputs = self._training.rows[places]
        else:
            svc = SVC(C=self._settings["C"], kernel="precomputed", **_SOLVER)
            inputs = self._pair_kernel(first, second)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            svc.fit(inputs, self._training.classes[places] == first, self._training.weights[places])
        return places[svc.support_], svc.dual_coef_[0], svc.intercept_[0]

    def _pair_kernel(self, first: int, second: int) -> np.ndarray:
        """It lies in a buffer that this thread uses again, because fresh memory costs more than filling it."""
        if not hasattr(self._thread_state, "buffer"):
            self._thread_state.buffer = np.empty(_MOST_KERNEL_ROWS**2)
        edge = len(self._members[first])
        size = edge + len(self._members[second])
        kernel = self._thread_state.buffer[: size**2].reshape(size, size)
        between = self._kernel(first, second)
        kernel[:edge, :edge] = self._own_kernel(first)
        kernel[:edge, edge:] = between
        kernel[edge:, :edge] = between.T
        kernel[edge:, edge:] = self._own_kernel(second)
        return kernel

    def _own_kernel(self, index: int) -> np.ndarray:
        if index not in self._own_kernels:
            # libsvm rounds a kernel to single precision anyway.
            self._own_kernels[index] = self._kernel(index, index).astype(np.float32)
        return self._own_kernels[index]

    def _kernel(self, first: int, second: int) -> np.ndarray:
        """exp(-gamma |x - y|²) between the rows x of one class and y of another, by |x - y|² = x·x - 2 x·y + y·y."""
        x = self._training.rows[self._members[first]]
        y = self._training.rows[self._members[second]]
        left = np.column_stack([x, (x * x).sum(axis=1), np.ones(len(x))])
        right = np.column_stack([2 * y, -np.ones(len(y)), -(y * y).sum(axis=1)])
        exponents = left @ (self._settings["gamma"] * right.T)
        exponents.clip(-80, 0, out=exponents)  # Underflow is slow.
        return np.exp(exponents, out=exponents)
