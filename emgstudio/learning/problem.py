"""What a classifier is fitted to, and the ways of fitting that all classifiers share."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from emgstudio.core.progress import Progress, silent

Settings = Mapping[str, Any]
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_MOST_THREADS = 4  # More only queue for the interpreter, and each holds a kernel cache.


class Problem(NamedTuple):
    rows: np.ndarray  # Standardised.
    classes: np.ndarray  # Indices from 0, with none missing.
    weights: np.ndarray  # They average 1.
    progress: Progress = silent

    def pair(self, first: int, second: int) -> tuple[np.ndarray, "Problem"]:
        """The places of two classes' rows, and the problem of telling the first (True) from the second."""
        places = np.flatnonzero((self.classes == first) | (self.classes == second))
        return places, Problem(self.rows[places], self.classes[places] == first, self.weights[places])

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each class's share of the weight and its mean, and the rows less their class's mean."""
        membership = (self.classes == np.arange(self.classes.max() + 1)[:, None]) * self.weights
        totals = membership.sum(axis=1)
        means = membership @ self.rows / totals[:, None]
        return totals / totals.sum(), means, self.rows - means[self.classes]

    def resampled(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows and classes, repeated or left out in proportion to their weight, for methods that take none."""
        if not np.ptp(self.weights):
            return self.rows, self.classes
        copies = np.diff(np.round(np.cumsum(self.weights)), prepend=0).astype(int)
        firsts = np.unique(self.classes, return_index=True)[1]
        copies[firsts] = np.maximum(copies[firsts], 1)
        return self.rows.repeat(copies, axis=0), self.classes.repeat(copies)

    def fit(self, estimator: Any) -> Any:
        from sklearn.utils.validation import has_fit_parameter

        if np.ptp(self.weights) and has_fit_parameter(estimator, "sample_weight"):
            return estimator.fit(self.rows, self.classes, sample_weight=self.weights)
        return estimator.fit(*self.resampled())


@contextmanager
def hopeless_settings_expected() -> Iterator[None]:
    """A search tries poor settings and tiny samples on purpose, and its scores say so better than a warning."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


@contextmanager
def thread_pool() -> Iterator[Executor]:
    """NumPy and libsvm release the interpreter's lock. Threads need no start-up, and may run in a daemon process."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS), thread_name_prefix="emgstudio-training")
    with threadpool_limits(1, "blas"):  # Its own threads would fight ours for the cores.
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)


def in_threads(
    work: Callable[[_Task], _Result], tasks: Sequence[_Task], progress: Progress, step: str
) -> list[_Result]:
    """The result of `work` for each of `tasks`, in their order."""
    results: list[_Result] = []
    progress(0, step)
    with thread_pool() as pool:
        for result in pool.map(work, tasks):
            results.append(result)
            progress(len(results) / len(tasks), step)
    return results
