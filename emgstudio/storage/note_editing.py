"""Adding and correcting notes after a recording. The journal keeps what they said before."""

from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Note, Recording
from emgstudio.storage import events
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import add_to_journal


def add_note(folder: Path, text: str, time_s: float | None = None) -> Recording:
    """At `time_s` of the session's timeline, or else at its end."""
    recording = load_session(folder)
    if not text.strip():
        raise EmgStudioError("A note needs some text.")
    if time_s is not None and not 0 <= time_s <= recording.duration_s:
        raise EmgStudioError(f"{recording.title} lasts {recording.duration_s:.1f} s, so it has no second {time_s:g}.")
    sample = len(recording) if time_s is None else round(time_s * recording.rate_hz)
    add_to_journal(folder, [events.Noted(text.strip(), sample=sample)])
    return load_session(folder)


def correct_note(folder: Path, note: Note, text: str) -> Recording:
    """An empty `text` withdraws it."""
    recording = load_session(folder)
    if note not in recording.notes:
        raise EmgStudioError(f"{recording.title} no longer has the note '{note.text}'.")
    add_to_journal(folder, [events.NoteCorrected(note.text, text.strip(), sample=note.sample)])
    return load_session(folder)
