"""Running independent jobs: in this process, on the machine's cores, or on a Dask cluster."""

import mmap
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.progress import Progress
from emgstudio.core.provenance import Provenance
from emgstudio.core.recording import Recording
from emgstudio.studies.versions import versions

MOST_DEFAULT_JOBS = 8  # Each holds a session's features in memory.
CONNECT_TIMEOUT_S = 30.0
_POLL_S = 0.2
_ORPHAN_S = 60  # An idle process ends by itself, in case ours was killed.

Result = TypeVar("Result")
Job = tuple[Any, ...]  # A function's arguments.
Finished = Generator[tuple[int, Any] | None, None, None]  # A job's index and result, or None while waiting.


@dataclass(frozen=True)
class Workers:
    jobs: int | None = 1  # Processes on this machine; None for one on each core.
    scheduler: str | None = None  # The address of a Dask scheduler, whose workers are then used instead.

    def run(
        self,
        function: Callable[..., Result],
        jobs: Sequence[Job],
        keep: Callable[[int, Result], None],
        progress: Progress,
        what: str,
    ) -> None:
        """Give each job's index and result to `keep` as soon as it ends. `what` names the jobs, in the plural."""
        if not jobs:
            return
        done = 0
        progress(0, f"0 of {len(jobs)} {what} done")
        finished = _on_cluster(function, jobs, self.scheduler) if self.scheduler else _here(function, jobs, self.jobs)
        with closing(finished):
            for outcome in finished:
                if outcome is not None:
                    keep(*outcome)
                    done += 1
                progress(done / len(jobs), f"{done} of {len(jobs)} {what} done")


IN_PROCESS = Workers()


def samples_and_labels(recording: Recording) -> Recording:
    """Without what a worker does not need."""
    return replace(recording, stamps_s=None, streams=(), provenance=Provenance(), extras={})


def _call(function: Callable[..., Result], index: int, *job: Any) -> tuple[int, Result]:
    """Linear algebra stays on one thread, so that its sums come out the same on any number of cores."""
    import sklearn.svm  # noqa: F401  (Only a library that is loaded can be limited.)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return index, function(*job)


def _here(function: Callable[..., Any], jobs: Sequence[Job], process_count: int | None) -> Finished:
    import joblib
    from joblib.externals import loky

    count = min(process_count or min(joblib.cpu_count(), MOST_DEFAULT_JOBS), len(jobs))
    if count == 1 or getattr(sys, "frozen", False):  # A frozen application cannot start joblib's processes.
        yield from (_call(function, index, *job) for index, job in enumerate(jobs))
        return
    # joblib's pool is used directly, since `joblib.Parallel` cannot be cancelled while it waits.
    pool = loky.ProcessPoolExecutor(count, job_reducers={np.memmap: _by_file_name}, timeout=_ORPHAN_S)
    try:
        waiting = {pool.submit(_call, function, index, *job) for index, job in enumerate(jobs)}
        while waiting:
            ready, waiting = wait(waiting, _POLL_S, FIRST_COMPLETED)
            yield from [future.result() for future in ready] or [None]
    except BrokenExecutor as error:
        raise EmgStudioError(
            "A worker process died, perhaps for lack of memory. What was finished is kept: run again with fewer jobs."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _by_file_name(samples: np.memmap) -> tuple[Any, ...]:
    """A worker maps a session's file itself, so that long sessions are not copied for every job."""
    if isinstance(samples.base, mmap.mmap):
        return np.memmap, (samples.filename, samples.dtype, "r", samples.offset, samples.shape)
    return np.asarray, (np.asarray(samples),)


def _on_cluster(function: Callable[..., Any], jobs: Sequence[Job], address: str) -> Finished:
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
        recordings = {id(part): part for job in jobs for part in job if isinstance(part, Recording)}
        sent = {place: client.scatter(recording, hash=False) for place, recording in recordings.items()}
        waiting = distributed.as_completed(loop=client.loop)
        for index, job in enumerate(jobs):
            waiting.add(client.submit(_call, function, index, *(sent.get(id(p), p) for p in job), pure=False))
        yield from _collect(waiting)


def _collect(waiting: Any) -> Finished:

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
