"""What runs inside the window's worker process. It lives outside the GUI so that workers never load Qt."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from emgstudio.core.errors import Cancelled, EmgStudioError, from_os_error
from emgstudio.core.log import log_unexpected

JobOutcome = tuple[str, Any]
"""One of ("succeeded", result), ("failed", an EmgStudioError) and ("cancelled", None)."""

_REPORT_INTERVAL_S = 0.05


def outcome_of(work: Callable[[], Any]) -> JobOutcome:
    try:
        return "succeeded", work()
    except Cancelled:
        return "cancelled", None
    except EmgStudioError as error:
        return "failed", error
    except OSError as error:
        return "failed", from_os_error(error)
    except Exception as error:
        return "failed", EmgStudioError(log_unexpected(error))


def run_job_in_worker(pipe: Connection, job: Callable[..., Any]) -> None:
    """Run `job(progress=...)`. Progress and the outcome go down the pipe, and anything that comes up it cancels."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The window decides what Ctrl+C means.
    if hasattr(os, "nice"):
        os.nice(5)  # A recording in the window comes first.
    reported_s = 0.0

    def progress(fraction: float, step: str) -> None:
        nonlocal reported_s
        if time.monotonic() - reported_s < _REPORT_INTERVAL_S:
            return
        reported_s = time.monotonic()
        try:
            if pipe.poll():
                raise Cancelled
            pipe.send(("progress", (float(fraction), step)))
        except (OSError, EOFError):  # The window is gone.
            raise Cancelled from None

    with suppress(OSError):
        pipe.send(outcome_of(lambda: job(progress=progress)))
