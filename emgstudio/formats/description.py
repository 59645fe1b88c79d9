"""The JSON that goes with an export and holds what its format has no place for, so that it imports as it left."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from emgstudio import __version__
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.recording import Channel, Gap, Note, Recording, SessionInfo, SignalKind, Span, Trial

FORMAT = "emgstudio-export"
VERSION = 1


def describe(recording: Recording, channels: list[Channel]) -> dict[str, Any]:
    """`channels` are those of the export, in its order."""
    description = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "samples": len(recording),
        "rate_hz": recording.rate_hz,
        "signal_kind": recording.signal_kind,
        "info": asdict(recording.info),
        "channels": [asdict(channel) for channel in channels],
        "movements": [{"id": movement.id, "name": movement.name} for movement in recording.movements],
        "trials": [asdict(trial) for trial in recording.trials],
        "gaps": [asdict(gap) for gap in recording.gaps],
        "pauses": recording.pauses,
        "notes": [asdict(note) for note in recording.notes],
    }
    return json.loads(json.dumps(description, default=np.generic.item))


def checked_description(value: object, path: Path) -> dict[str, Any] | None:
    """None for anything that is not ours."""
    if not isinstance(value, dict) or value.get("format") != FORMAT:
        return None
    if value.get("version") != VERSION:
        raise EmgStudioError(
            f"{path} has export format {value.get('version')!r}, and this emgstudio reads {VERSION}. Update emgstudio."
        )
    try:
        described(value, np.empty((0, 0)))
    except (KeyError, TypeError, ValueError) as error:
        raise EmgStudioError(f"The description in {path} is damaged ({error!r}). Export the session again.") from error
    return value


def read_sidecar(path: Path, key: str | None = None) -> dict[str, Any] | None:
    """The description in the JSON file beside `path`, at its top or under `key`."""
    sidecar = path.with_suffix(".json")
    try:
        value = json.loads(sidecar.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return checked_description(value.get(key) if key and isinstance(value, dict) else value, sidecar)


def described(description: dict[str, Any], samples: np.ndarray) -> Recording:
    recording = Recording(
        samples,
        float(description["rate_hz"]),
        tuple(Channel(**entry) for entry in description["channels"]),
        description["signal_kind"],
        movements=tuple(Movement(str(entry["id"]), str(entry["name"])) for entry in description["movements"]),
        trials=tuple(map(_trial, description["trials"])),
        gaps=tuple(Gap(**entry) for entry in description["gaps"]),
        pauses=tuple(Span(*map(int, entry)) for entry in description["pauses"]),
        notes=tuple(Note(**entry) for entry in description["notes"]),
        info=SessionInfo(**description["info"]),
    )
    if recording.signal_kind not in get_args(SignalKind) or int(description["samples"]) < 0:
        raise ValueError("unknown signal kind or length")
    if not all(1 <= trial.movement <= len(recording.movements) for trial in recording.trials):
        raise ValueError("a trial has an unknown movement")
    return recording


def _trial(entry: dict[str, Any]) -> Trial:
    trial = Trial(**entry)
    found = None if trial.found is None else Span(*map(int, trial.found))
    return replace(trial, cue=Span(*map(int, trial.cue)), found=found, flags=tuple(trial.flags))
