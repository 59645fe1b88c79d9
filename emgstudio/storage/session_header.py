"""A session folder's file names and its header. docs/formats.md specifies both."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from emgstudio import __version__
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording

FORMAT = "emgstudio-session"
VERSION = 1

HEADER = "session.json"
JOURNAL = "journal.jsonl"
SAMPLES = "samples.bin"
STAMPS = "stamps.bin"
PROTOCOL = "protocol.toml"
LOCK = "session.lock"
STAMP_DTYPE = "<f8"

Header = dict[str, Any]


def stream_files(index: int) -> tuple[str, str]:
    return f"stream-{index + 1}.bin", f"stream-{index + 1}-stamps.bin"


def extra_file(index: int) -> str:
    return f"extra-{index + 1}.bin"


def stored_dtype(array: np.ndarray) -> str:
    if array.dtype.hasobject or array.dtype.names:
        raise TypeError(f"a session holds plain arrays only, not {array.dtype}")
    return array.dtype.newbyteorder("<").str


def is_session(path: Path) -> bool:
    return (path / HEADER).is_file() or (path / JOURNAL).is_file()


def make_header(recording: Recording, protocol: dict[str, Any] | None = None) -> Header:
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "dtype": stored_dtype(recording.samples),
        "rate_hz": float(recording.rate_hz),
        "signal_kind": recording.signal_kind,
        "channels": [asdict(channel) for channel in recording.channels],
        "movements": [{"id": movement.id, "name": movement.name} for movement in recording.movements],
        "info": asdict(recording.info),
        "protocol": protocol,
        "streams": [
            {"name": s.name, "dtype": stored_dtype(s.samples), "channels": [asdict(c) for c in s.channels]}
            for s in recording.streams
        ],
        "extras": [
            {"name": name, "dtype": stored_dtype(array), "shape": list(array.shape)}
            for name, array in recording.extras.items()
        ],
        "provenance": dict(recording.provenance),
    }


def read_header(folder: Path) -> Header:
    """From session.json or, if that is damaged, from its copy on the journal's first line."""
    if not is_session(folder):
        raise EmgStudioError(f"{folder} is not a session folder: it has no {HEADER}.")
    for name in (HEADER, JOURNAL):
        try:
            with (folder / name).open("rb") as file:
                header = json.loads(file.read() if name == HEADER else file.readline())
        except (FileNotFoundError, ValueError):
            continue
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            continue
        if header.get("version") != VERSION:
            raise EmgStudioError(
                f"{folder} has session format {header.get('version')!r}, and this emgstudio reads {VERSION}. "
                "Update emgstudio."
            )
        return header
    raise EmgStudioError(f"{folder / HEADER} is damaged, and so is its copy in {JOURNAL}. Restore one from a backup.")
