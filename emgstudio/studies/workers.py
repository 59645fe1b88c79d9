"""Running independent jobs: in this process, on the machine's cores, or on a Dask cluster."""

import mmap
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress
from emgstudio.core.recording import Recording
from emgstudio.core.session_info import Provenance
from emgstudio.studies.versions import versions

MOST_DEFAULT_JOBS = 8  # Each holds a session's features in memory.
CONNECT_TIMEOUT_S = 30.0
_POLL_S = 0.2
_ORPHAN_S = 60  # An idle process ends by itself, in case ours was killed.

JobResult = TypeVar("JobResult")
JobArguments = tuple[Any, ...]
FinishedJobs = Generator[tuple[int, Any] | None, None, None]  # A job's index and result, or None while waiting.


@dataclass(frozen=True)
class Workers:
    """Where jobs run."""

    jobs: int | None = 1  # Processes on this machine; None for one on each core.
    scheduler: str | None = None  # The address of a Dask scheduler, whose workers are then used instead.

    def run(
        self,
        function: Callable[..., JobResult],
        jobs: Sequence[JobArguments],
        keep: Callable[[int, JobResult], None],
        progress: Progress,
        what: str,
    ) -> None:
        """Give each job's index and result to `keep` as soon as it ends. `what` names the jobs, in the plural."""
        if not jobs:
            return
        done = 0
        progress(0, f"0 of {len(jobs)} {what} done")
        if self.scheduler:
            finished = _run_on_cluster(function, jobs, self.scheduler)
        else:
            finished = _run_locally(function, jobs, self.jobs)
        with closing(finished):
            for outcome in finished:
                if outcome is not None:
                    keep(*outcome)
                    done += 1
                progress(done / len(jobs), f"{done} of {len(jobs)} {what} done")


IN_PROCESS = Workers()


def samples_and_labels(recording: Recording) -> Recording:
    """The recording without what a worker does not need, so that less is copied."""
    return replace(recording, stamps_s=None, streams=(), provenance=Provenance(), extras={})


def _run_job(function: Callable[..., JobResult], index: int, *job: Any) -> tuple[int, JobResult]:
    """Linear algebra stays on one thread, so that its sums come out the same on any number of cores."""
    import sklearn.svm  # noqa: F401  (Only a library that is loaded can be limited.)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return index, function(*job)


def _run_locally(function: Callable[..., Any], jobs: Sequence[JobArguments], process_count: int | None) -> FinishedJobs:
    import joblib
    from joblib.externals import loky

    wanted_count = process_count or min(joblib.cpu_count(), MOST_DEFAULT_JOBS)
    count = min(wanted_count, len(jobs))
    if count == 1 or getattr(sys, "frozen", False):  # A frozen application cannot start joblib's processes.
        yield from (_run_job(function, index, *job) for index, job in enumerate(jobs))
        return
    # joblib's pool is used directly, since `joblib.Parallel` cannot be cancelled while it waits.
    pool = loky.ProcessPoolExecutor(count, job_reducers={np.memmap: _reduce_to_file_name}, timeout=_ORPHAN_S)
    try:
        waiting = {pool.submit(_run_job, function, index, *job) for index, job in enumerate(jobs)}
        while waiting:
            ready, waiting = wait(waiting, _POLL_S, FIRST_COMPLETED)
            if not ready:
                yield None
            for future in ready:
                yield future.result()
    except BrokenExecutor as error:
        raise EmgStudioError(
            "A worker process died, perhaps for lack of memory. What was finished is kept: run again with fewer jobs."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _reduce_to_file_name(samples: np.memmap) -> tuple[Any, ...]:
    """A worker maps a session's file itself, so that long sessions are not copied for every job."""
    if isinstance(samples.base, mmap.mmap):
        return np.memmap, (samples.filename, samples.dtype, "r", samples.offset, samples.shape)
    return np.asarray, (np.asarray(samples),)


def _run_on_cluster(function: Callable[..., Any], jobs: Sequence[JobArguments], address: str) -> FinishedJobs:
    try:
        import distributed
    except ImportError as error:
        raise EmgStudioError(
            'A cluster needs Dask. Install emgstudio with its extra: pip install ".[cluster]".'
        ) from error
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise EmgStudioError(
            f"Cannot reach a Dask scheduler at {address}: {reason(error)}. Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    with client:
        _check_workers(client, address)
        sent = {}  # Each recording goes to the cluster once, however many jobs use it.
        for argument in chain.from_iterable(jobs):
            if isinstance(argument, Recording) and id(argument) not in sent:
                sent[id(argument)] = client.scatter(argument, hash=False)
        waiting = distributed.as_completed(loop=client.loop)
        for index, job in enumerate(jobs):
            arguments = [sent.get(id(argument), argument) for argument in job]
            waiting.add(client.submit(_run_job, function, index, *arguments, pure=False))
        yield from _cluster_results(waiting)


def _cluster_results(waiting: Any) -> FinishedJobs:
    from distributed import KilledWorker

    while not waiting.is_empty():
        if not waiting.has_ready():
            time.sleep(_POLL_S)
            yield None
            continue
        try:
            yield next(waiting).result()
        except (CancelledError, KilledWorker, OSError) as error:
            raise EmgStudioError(
                f"The cluster lost a job ({reason(error)}). What was finished is kept: run again to resume."
            ) from error


def _check_workers(client: Any, address: str) -> None:
    """Results from other versions must not be cached as ours."""
    try:
        client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
    except TimeoutError as error:
        raise EmgStudioError(f"The scheduler has no workers. Start some with `dask worker {address}`.") from error
    try:
        found = client.run(versions)
    except ImportError as error:
        raise EmgStudioError(f"A worker cannot run emgstudio ({error}). Install it on every worker.") from error
    for worker, theirs in found.items():
        for name, version in versions().items():
            if theirs.get(name) != version:
                raise EmgStudioError(
                    f"The worker {worker} has {name} {theirs.get(name)}, and this machine has {version}. "
                    "Install the same versions on both."
                )
