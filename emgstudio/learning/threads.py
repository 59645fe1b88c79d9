"""Spreading training over the processor's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

from emgstudio.core.progress import Progress

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_MOST_THREADS = 4  # More only queue for the interpreter, and each holds a kernel cache.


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
