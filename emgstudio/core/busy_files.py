"""Retrying file operations. On Windows, a virus scanner or a sync client holds each new file for a moment."""

import errno
import gc
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

PATIENCE_S = 5.0
_FIRST_WAIT_S = 0.02
_LONGEST_WAIT_S = 0.5

Result = TypeVar("Result")


def is_in_use(error: OSError) -> bool:
    """Whether the error may mean that the file is in use. Windows reports that and a missing permission alike."""
    return error.errno in (errno.EACCES, errno.EBUSY)


def with_retries(action: Callable[[], Result]) -> Result:
    """Repeat `action` for a few seconds while its file is in use. The last refusal is raised."""
    deadline_s = time.monotonic() + PATIENCE_S
    wait_s = _FIRST_WAIT_S
    is_first_try = True
    while True:
        try:
            return action()
        except OSError as error:
            if not is_in_use(error) or time.monotonic() > deadline_s:
                raise
        if is_first_try:
            gc.collect()  # It may be held by a memory map of ours that nothing refers to any more.
            is_first_try = False
        time.sleep(wait_s)
        wait_s = min(2 * wait_s, _LONGEST_WAIT_S)


def rename(source: Path, target: Path) -> Path:
    """`Path.rename`, with retries."""
    return with_retries(lambda: source.rename(target))
