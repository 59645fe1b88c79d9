"""One-against-one support vector machines: fitted by libsvm, evaluated as matrix products."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

_KERNEL_BLOCK_VALUES = 200_000  # Stays in the processor's cache.
_MARGIN_SLOPE = 3.0  # Turns a margin into log-odds.


@dataclass(frozen=True, eq=False)
class RbfSvm:
    """The arrays are laid out as libsvm has them, with margins positive for the first class of each pair."""

    vectors: np.ndarray  # Support vectors, class by class.
    counts: np.ndarray  # How many each class has.
    coefficients: np.ndarray  # (Classes - 1) x vectors.
    intercepts: np.ndarray
    gamma: np.ndarray
    mixing: np.ndarray  # Rows are multiplied by it first, unless it is empty.

    @classmethod
    def from_estimator(cls, svc: Any) -> "RbfSvm":
        sign = -1 if len(svc.classes_) == 2 else 1  # scikit-learn turns the margin round for two classes.
        return cls(
            svc.support_vectors_,
            svc.n_support_,
            sign * svc.dual_coef_,
            sign * svc.intercept_,
            np.array(svc.gamma),
            np.empty((0, 0)),
        )

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return decide_by_pairs(self.margins(rows), len(self.counts))

    def margins(self, rows: np.ndarray) -> np.ndarray:
        """Rows x pairs of classes: Σ coefficient · exp(-gamma |row - vector|²) + intercept."""
        rows = rows @ self.mixing if self.mixing.size else rows
        extended = np.ones((rows.shape[1] + 2, len(rows)))
        extended[:-2] = rows.T
        extended[-2] = (rows * rows).sum(axis=1)
        sums = np.empty((len(self.counts), len(self.counts) - 1, len(rows)))
        block = max(32, _KERNEL_BLOCK_VALUES // len(self.vectors))
        for start in range(0, len(rows), block):
            kernel = self._exponents @ extended[:, start : start + block]
            np.exp(np.maximum(kernel, -100, out=kernel), out=kernel)  # Underflow is slow.
            for own, (vectors, coefficients) in zip(sums, self._by_class, strict=True):
                own[:, start : start + block] = coefficients.dot(kernel[vectors])
        first, second = class_pairs(len(self.counts))
        return (sums[first, second - 1] + sums[second, first]).T + self.intercepts

    @cached_property
    def _exponents(self) -> np.ndarray:
        """With two more columns, one product gives -gamma |row - vector|^2."""
        squares = (self.vectors**2).sum(axis=1)
        return self.gamma * np.column_stack([2 * self.vectors, -np.ones(len(squares)), -squares])

    @cached_property
    def _by_class(self) -> list[tuple[slice, np.ndarray]]:
        classes = [slice(*edges) for edges in pairwise([0, *np.cumsum(self.counts).tolist()])]
        return [(vectors, np.ascontiguousarray(self.coefficients[:, vectors])) for vectors in classes]


@dataclass(frozen=True, eq=False)
class LinearSvm:
    weights: np.ndarray  # Features x pairs of classes.
    intercepts: np.ndarray

    def decide(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The inverse of pairs = classes · (classes - 1) / 2.
        class_count = round((1 + (1 + 8 * len(self.intercepts)) ** 0.5) / 2)
        return decide_by_pairs(rows @ self.weights + self.intercepts, class_count)


@cache
def class_pairs(class_count: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(class_count, 1)
    return first, second


def decide_by_pairs(margins: np.ndarray, class_count: int) -> tuple[np.ndarray, np.ndarray]:
    """The class that wins most pairs, as in libsvm, and each class's score: Σ log sigmoid(slope · margin)."""
    first, second = class_pairs(class_count)
    against = np.full((class_count, class_count, len(margins)), np.inf, np.float32)
    against[first, second] = margins.T
    against[second, first] = -margins.T
    won = against > 0
    won[second, first] = ~won[first, second]
    odds = _MARGIN_SLOPE * against
    log_sigmoids = np.minimum(odds, 0) - np.log1p(np.exp(np.maximum(-np.abs(odds), -30)))
    scores = log_sigmoids.sum(axis=1, dtype=np.float64)
    return won.sum(axis=1).argmax(axis=0), scores.T
