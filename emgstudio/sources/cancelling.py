"""Giving up a connection that is under way. Whatever waits for a device calls `check_cancelled` as it waits."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from emgstudio.core.errors import Cancelled

_cancel: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


@contextmanager
def cancelled_by(event: threading.Event | None) -> Iterator[None]:
    """Within this, and on this thread, waiting for a device raises `Cancelled` once `event` is set.

    None switches that off, so that a driver can still send its stop commands after a cancellation.
    """
    token = _cancel.set(event)
    try:
        yield
    finally:
        _cancel.reset(token)


def check_cancelled() -> None:
    event = _cancel.get()
    if event and event.is_set():
        raise Cancelled
