"""What a session's place in a workspace says about it. The folders count over what is stored inside them."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import platformdirs

from emgstudio.core.outputs import safe_name
from emgstudio.core.recording import Recording

WORKSPACE_MARK = ".emgstudio-workspace"
NUMBERING_LOCK = ".numbering.lock"  # The only trace in a workspace from before there was a mark.
_DAY = re.compile(r"day-(\d{1,9})")
_SESSION = re.compile(r"session-(\d{1,9})(-\d+)?")


class Place(NamedTuple):
    subject: str
    day: int
    session: int | None  # None if the folder has no number, as a recalibration's.


def is_subject_code(code: str) -> bool:
    return bool(re.fullmatch(r"\w[\w.-]{0,31}", code)) and safe_name(code) == code


def default_root() -> Path:
    return Path(os.environ.get("EMGSTUDIO_WORKSPACE") or platformdirs.user_documents_path() / "emgstudio")


def place_of(folder: Path) -> Place | None:
    """None unless the folder lies in SUBJECT/day-N."""
    folder = _without_dots(folder)
    day = _DAY.fullmatch(folder.parent.name)
    subject = folder.parent.parent.name
    if not day or not is_subject_code(subject):
        return None
    session = _SESSION.fullmatch(folder.name)
    return Place(subject, int(day[1]), int(session[1]) if session else None)


def workspace_root_of(folder: Path) -> Path | None:
    """Of a session. A day's folder that was copied to a USB stick is in no workspace, and the stick is no subject."""
    if place_of(folder) is None:
        return None
    root = _without_dots(folder).parents[2]
    is_marked = (root / WORKSPACE_MARK).exists() or (root / NUMBERING_LOCK).exists()
    return root if is_marked or root.resolve() == default_root().resolve() else None


def as_filed(recording: Recording) -> Recording:
    """With the subject, day and number of the folder that it lies in, so that renaming by hand counts."""
    folder = recording.path
    return as_placed(recording, folder) if folder and workspace_root_of(folder) else recording


def as_placed(recording: Recording, folder: Path) -> Recording:
    """As it would be at `folder` of a workspace."""
    place = place_of(folder)
    if place is None:
        return recording
    info = recording.info
    number = info.session if place.session is None else place.session
    return replace(recording, path=folder, info=replace(info, subject=place.subject, day=place.day, session=number))


def _without_dots(folder: Path) -> Path:
    """Not `resolve`: a subject's folder may be a link to another disk, and is still known by the link's name."""
    return Path(os.path.normpath(folder.absolute()))
