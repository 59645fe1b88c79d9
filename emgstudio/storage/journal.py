"""The append-only journal: one JSON object a line for each cue, gap, pause, note and edit."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Trial
from emgstudio.storage.session_header import JOURNAL, LOCK

Event = dict[str, Any]


def to_json(value: object, indent: int | None = None) -> bytes:
    return json.dumps(value, indent=indent, default=np.generic.item).encode() + b"\n"


def read_events(folder: Path) -> list[Event]:
    """Every whole event. A line that a crash tore is passed over."""
    events = []
    with suppress(FileNotFoundError), (folder / JOURNAL).open("rb") as file:
        for line in file:
            with suppress(ValueError):
                event = json.loads(line)
                if isinstance(event, dict) and "event" in event:
                    events.append(event)
    return events


def append_events(folder: Path, events: list[Event]) -> None:
    """The caller holds the session's lock."""
    with (folder / JOURNAL).open("ab+") as file:
        if file.tell():
            file.seek(-1, 2)
            if file.read(1) != b"\n":
                file.write(b"\n")  # Ends a torn line, so that it does not swallow the next.
        file.write(b"".join(map(to_json, events)))


def found_event(index: int, trial: Trial) -> Event:
    return {"event": "found", "trial": index, "span": trial.found, "by": trial.found_by, "flags": trial.flags}


def status_event(index: int, trial: Trial) -> Event:
    return {"event": "status", "trial": index, "status": trial.status}


def lock_session(folder: Path) -> BaseFileLock:
    """Become the session's only writer. The system frees the lock if the process dies."""
    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        lock.acquire(timeout=0.2)
    except Timeout:
        raise EmgStudioError(f"{folder} is being recorded or edited by emgstudio. Let that finish first.") from None
    return lock


def is_locked(folder: Path) -> bool:
    try:
        lock_session(folder).release()
    except (EmgStudioError, OSError):
        return True
    return False
