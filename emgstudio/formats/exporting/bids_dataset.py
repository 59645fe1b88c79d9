"""The layout of a BIDS data set that grows: where each session goes, and what an earlier export has left there."""

import csv
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.outputs import listed_files
from emgstudio.core.recording import Recording
from emgstudio.formats.description import FORMAT, Description, read_sidecar
from emgstudio.formats.exporting.bdf_file import ascii_text

KIND = "bids"
PARTICIPANTS = "participants.tsv"
UNLISTED_MARKER = ".emgstudio-export"  # Of an export from before they had a list of their files.
_UNLISTED_ROOT_FILES = ("README", "dataset_description.json", PARTICIPANTS, UNLISTED_MARKER)
_UNLISTED_ENDINGS = ("emg.bdf", "emg.json", "channels.tsv", "events.tsv", "events.json")


@dataclass
class SessionPlaces:
    stems: list[Path] = field(default_factory=list)  # For each recording: sub-01/ses-1/emg/sub-01_ses-1_task-a.
    subjects: dict[str, str] = field(default_factory=dict)  # Each code's folder.
    replaced: list[Path] = field(default_factory=list)  # The folders of earlier exports that give way.
    displaced: list[Path] = field(default_factory=list)  # Those of `replaced` that held another session.
    kept_count: int = 0  # Of the other sessions that are there.


def own_files(root: Path) -> list[Path]:
    return _unlisted_files(root) if (root / UNLISTED_MARKER).is_file() else listed_files(root, KIND)


def _unlisted_files(root: Path) -> list[Path]:
    """Every program gives BIDS files the same names, so ours are known by the description in their sidecar."""
    files = [root / name for name in _UNLISTED_ROOT_FILES]
    for sidecar in root.glob("sub-*/ses-*/emg/*_emg.json"):
        if read_sidecar(sidecar, FORMAT):
            stem = sidecar.name.removesuffix("emg.json")
            files += [sidecar.with_name(stem + ending) for ending in _UNLISTED_ENDINGS]
    return [file for file in files if file.is_file()]


def place_sessions(recordings: Sequence[Recording], root: Path, *, overwrite: bool) -> SessionPlaces:
    """No subject takes the label of another. Nor does a session, unless `overwrite` can have no other purpose."""
    earlier = _earlier_sessions(root)
    places = SessionPlaces()
    taken: set[Path] = set()
    for folder, description in earlier.items():
        if description:
            places.subjects.setdefault(description.info.subject, folder.parent.name)
        if description and any(map(description.is_of, recordings)):
            places.replaced.append(folder)
        else:
            taken.add(folder.relative_to(root))
    if overwrite and not places.replaced:
        for recording in recordings:
            subject = _subject_folder(recording.info.subject, places.subjects)
            folder = Path(subject, f"ses-{_session_label(recording)}")
            if folder in taken and earlier[root / folder]:
                taken.remove(folder)
                places.displaced.append(root / folder)
        places.replaced += places.displaced
    places.kept_count = len(taken)
    for recording in recordings:
        subject = _subject_folder(recording.info.subject, places.subjects)
        session = _session_label(recording)
        labels = itertools.chain([session], (f"{session}n{number}" for number in itertools.count(2)))
        folder = next(folder for label in labels if (folder := Path(subject, f"ses-{label}")) not in taken)
        taken.add(folder)
        task = _label(recording.info.protocol) or "movements"
        places.stems.append(folder / "emg" / f"{subject}_{folder.name}_task-{task}")
    return places


def earlier_participants(root: Path) -> list[dict[str, str]]:
    """With any columns that the user has added."""
    path = root / PARTICIPANTS
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))
    except FileNotFoundError:
        return []
    except (OSError, ValueError, csv.Error) as error:
        raise EmgStudioError(f"Cannot add to {path}: {reason(error)}. Save it as UTF-8, with tabs.") from error
    if any(None in row or "participant_id" not in row for row in rows):
        raise EmgStudioError(f"Cannot add to {path}: its rows do not fit its header. Mend it, or choose a new folder.")
    return rows


def _earlier_sessions(root: Path) -> dict[Path, Description | None]:
    """None for a folder that does not say which session it holds."""
    sessions: dict[Path, Description | None] = dict.fromkeys(sorted(root.glob("sub-*/ses-*")))
    for file in own_files(root):
        if file.name.endswith("_emg.json"):
            sessions[file.parents[1]] = read_sidecar(file, FORMAT)
    return sessions


def _label(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", ascii_text(text))[:40]


def _subject_folder(code: str, subjects: dict[str, str]) -> str:
    """BIDS allows letters and digits only, so S-1 and S1 would otherwise become one subject."""
    if code not in subjects:
        folder = f"sub-{_label(code) or '01'}"
        while folder.lower() in map(str.lower, subjects.values()):
            folder += "x"
        subjects[code] = folder
    return subjects[code]


def _session_label(recording: Recording) -> str:
    info = recording.info
    if info.purpose == "recalibration":
        return f"day{info.day or 1:02d}recalibration"
    return f"day{info.day or 1:02d}session{info.session or 1:02d}"
