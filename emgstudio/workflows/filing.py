"""Putting a model into a subject's folder, where it becomes the model in use only if nothing speaks against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from emgstudio.core.protocol import remaining_trials
from emgstudio.core.recording import Recording
from emgstudio.core.session_info import SessionInfo
from emgstudio.core.wording import listed
from emgstudio.learning.model import Model
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.storage.model_in_use import choose_model, find_model, objections, pin_model_in_use
from emgstudio.storage.model_summary import read_summary
from emgstudio.storage.session_reader import session_protocol
from emgstudio.storage.workspace import Workspace, is_subject_code
from emgstudio.workflows.chronology import is_later, recorded_so_far

UNKNOWN_SUBJECT = "unknown"


@dataclass(frozen=True)
class FiledModel:
    """A model that was saved in a subject's folder."""

    path: Path
    subject: str
    in_use: Path | None  # The subject's model in use afterwards.
    objections: tuple[str, ...]  # Why that is not this one. Each completes "because ...".

    @property
    def is_in_use(self) -> bool:
        return self.in_use == self.path

    def __str__(self) -> str:
        if self.is_in_use:
            return f"Saved as {self.path.stem}, which is now the model in use for {self.subject}."
        if self.objections:
            text = f"Saved as {self.path.stem}, but not put in use, because {listed(self.objections)}."
        else:
            text = f"Saved as {self.path.stem}, which is not the model in use."
        return f"{text} {self.subject} keeps {self.in_use.stem}." if self.in_use else text


def file_model(model: Model, workspace: Workspace, subject: str, name: str, doubts: Sequence[str] = ()) -> FiledModel:
    """Save the model under the subject, and put it in use unless something speaks against that.

    `doubts` keep it from replacing a model in use. A subject who has none gets it all the same.
    """
    working = pin_model_in_use(workspace, subject)
    path = workspace.new_model_path(subject, name)
    save_model(model, path)
    against = objections(read_summary(path), read_summary(working) if working else None, doubts)
    if against:
        return FiledModel(path, subject, working, tuple(against))
    choose_model(workspace, subject, path)
    return FiledModel(path, subject, path, ())


def adopt_model(path: Path, workspace: Workspace, subject: str) -> Path:
    """Copy a model from elsewhere into the workspace: under its own subject, or else under `subject`."""
    model = load_model(path)
    owner = subject or UNKNOWN_SUBJECT
    if is_subject_code(model.subject):
        owner = model.subject
    if earlier_copy := find_model(workspace, owner, model.id):
        return earlier_copy
    return file_model(model, workspace, owner, path.stem, ["it came from elsewhere"]).path


class TitledSession(Protocol):
    """A `Recording` or its `SessionFacts`."""

    @property
    def info(self) -> SessionInfo: ...

    @property
    def title(self) -> str: ...


def model_name(recording: TitledSession, what: str) -> str:
    """A name for a model after the session that it came from, such as "day 2 session 1 default"."""
    info = recording.info
    if not info.day:
        return f"{recording.title} {what}"
    return f"day {info.day} session {info.session} {what}" if info.session else f"day {info.day} {what}"


def doubts_about_session(recording: Recording, workspace: Workspace) -> list[str]:
    """Why a model trained on this session should not take over unasked."""
    doubts = []
    if unplayed_trial_count(recording):
        doubts.append("its session was stopped early")
    if recording.info.purpose == "recalibration":
        doubts.append("it was trained on a recalibration alone")
    others = recorded_so_far(workspace, workspace.subject_of(recording), simulated=recording.info.simulated)
    if any(is_later(other, recording) for other in others if other.id != recording.id):
        doubts.append("there is a later session")
    return doubts


def unplayed_trial_count(recording: Recording) -> int:
    """Neither a skipped movement nor a trial that was played and then rejected makes a session unfinished."""
    folder = recording.path
    protocol = session_protocol(folder) if folder and folder.is_dir() else None
    if protocol is None:
        return 0
    rejected = {(trial.movement, trial.repetition) for trial in recording.trials if trial.status == "rejected"}
    return len(set(remaining_trials(protocol, recording)) - rejected)
