"""A subject's sessions in the order in which they were recorded, which is not that of their folders' names."""

from datetime import date
from functools import cmp_to_key
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace


def is_later(recording: Recording, other: Recording) -> bool:
    """By their times or, if one has none, by day and number. A recalibration then comes last in its day."""
    started = recording.info.start_time
    other_started = other.info.start_time
    if started and other_started and started != other_started:
        return started > other_started
    return _order_by_numbers(recording) > _order_by_numbers(other)


def in_time_order(recordings: list[Recording]) -> list[Recording]:
    def order(one: Recording, other: Recording) -> int:
        return -1 if is_later(other, one) else 1

    return sorted(recordings, key=cmp_to_key(order))


def latest_first(workspace: Workspace, subject: str) -> list[Path]:
    """The folders of the subject's sessions. Those that do not open come last."""
    recordings = in_time_order(workspace.sessions(subject))
    opened = [recording.path for recording in reversed(recordings) if recording.path]
    unreadable = [folder for folder in workspace.session_folders(subject) if folder not in opened]
    return opened + unreadable


def recorded_so_far(workspace: Workspace, subject: str, *, simulated: bool) -> list[Recording]:
    """The subject's real or simulated recordings that hold a movement, the earliest first."""
    alike = [recording for recording in workspace.sessions(subject) if recording.info.simulated == simulated]
    return in_time_order([recording for recording in alike if recording.repetition_numbers()])


def last_of_an_earlier_day(workspace: Workspace, subject: str, *, simulated: bool) -> Recording | None:
    """The subject's last full session, or None if that was recorded today. Recalibrations do not count."""
    recordings = recorded_so_far(workspace, subject, simulated=simulated)
    recordings = [recording for recording in recordings if recording.info.purpose == "session"]
    if not recordings:
        return None
    started = recordings[-1].info.start_time
    if started and started.date() == date.today():
        return None
    return recordings[-1]


def earlier_sessions(workspace: Workspace, folder: Path) -> tuple[list[Path], list[str]]:
    """The folders of the same subject that were recorded before `folder`, and warnings on those left out."""
    chosen = load_session(folder)
    earlier = []
    warnings = []
    for path in workspace.session_folders(workspace.subject_of(chosen)):
        try:
            recording = load_session(path)
        except EmgStudioError as error:
            warnings.append(f"A session is left out. {error}")
            continue
        if recording.id == chosen.id or not is_later(chosen, recording):
            continue
        if recording.info.simulated == chosen.info.simulated:
            earlier.append(recording)
        else:
            warnings.append(f"{recording.title} is left out, so as not to mix real and simulated signals.")
    return [recording.path for recording in in_time_order(earlier) if recording.path], warnings


def _order_by_numbers(recording: Recording) -> tuple[int, bool, int]:
    info = recording.info
    return info.day or 0, info.purpose == "recalibration", info.session or 0
