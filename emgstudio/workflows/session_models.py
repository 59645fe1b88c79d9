"""Which of a subject's models were trained on which session, and what becomes of them when a session leaves."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import fingerprint
from emgstudio.core.json_values import parse_json
from emgstudio.core.recording import Recording
from emgstudio.core.session_info import SessionInfo
from emgstudio.storage.journal import lock_session
from emgstudio.storage.model_in_use import choose_model, model_in_use, model_summaries, would_be_chosen
from emgstudio.storage.model_summary import ModelSummary, TrainingSource
from emgstudio.storage.session_header import is_session
from emgstudio.storage.session_location import location_of, workspace_root_of
from emgstudio.storage.session_reader import stored_info
from emgstudio.storage.workspace import Workspace


@dataclass(frozen=True)
class SessionFacts:
    """What identifies a session. It holds no samples, since Windows moves no folder while a file in it is mapped."""

    folder: Path
    title: str
    info: SessionInfo
    fingerprint: str

    @classmethod
    def of(cls, recording: Recording) -> "SessionFacts":
        assert recording.path
        return cls(recording.path, recording.title, recording.info, fingerprint(recording))

    def is_source(self, source: TrainingSource) -> bool:
        """Whether a model's `source` is this session. A source without an id is known by its fingerprint."""
        if source.id:
            return source.id == self.info.id
        return source.fingerprint == self.fingerprint

    def trained(self, model: ModelSummary) -> bool:
        """Whether the model learnt from this session, among others or alone."""
        return any(self.is_source(source) for source in model.sources)


def learnt_only_from(model: ModelSummary, sessions: list[SessionFacts]) -> bool:
    def is_among_sessions(source: TrainingSource) -> bool:
        return any(session.is_source(source) for session in sessions)

    return all(is_among_sessions(source) for source in model.sources)


def locate_session(folder: Path) -> tuple[Workspace, Path]:
    """A session's workspace, and its folder as the workspace lists it. Refuses one that is being recorded."""
    if not is_session(folder):
        raise EmgStudioError(f"{folder} is not a session folder.")
    place = location_of(folder)
    if place is None or not (workspace_root_of(folder) or stored_info(folder).subject == place.subject):
        raise EmgStudioError(f"{folder} is not in a workspace, where sessions lie in folders of subject and day.")
    if ".." in folder.parts or not folder.is_absolute():
        folder = folder.resolve()
    lock_session(folder).release()  # Raises if someone else holds the lock.
    return Workspace(folder.parents[2]), folder


def control_tests_of(workspace: Workspace, subject: str, model_id: str) -> list[Path]:
    """The files of the Motion Tests and target tests that were made with this model."""
    found = []
    for path in workspace.subject_folder(subject).glob("*-tests/*.json"):
        with suppress(OSError, ValueError):
            table = parse_json(path.read_bytes())
            if isinstance(table, dict) and table.get("model_id") == model_id:
                found.append(path)
    return found


def replace_model_in_use(workspace: Workspace, subject: str, gone: SessionFacts, was_in_use: Path | None) -> list[str]:
    """After a session has left a subject, put a model in use that did not learn from it, if there is one.

    Returns warnings on the models that learnt from it, and on any change of the model in use.
    """
    models = model_summaries(workspace, subject)
    affected = [model for model in models if gone.trained(model)]
    warnings = [f"{subject}'s model {model.path.stem} learnt partly from that session." for model in affected]
    if was_in_use is None:
        return warnings
    if was_in_use.exists() and was_in_use not in [model.path for model in affected]:
        return warnings
    unaffected = [model for model in models if model not in affected]
    parent_ids = {model.parent for model in affected}
    parents = [model for model in unaffected if model.id in parent_ids]
    successor = would_be_chosen(parents or unaffected)  # Going back to a parent undoes a recalibration.
    if successor:
        choose_model(workspace, subject, successor.path)
    return [*warnings, in_use_text(workspace, subject)]


def in_use_text(workspace: Workspace, subject: str) -> str:
    in_use = model_in_use(workspace, subject)
    return f"{subject}'s model in use is now {in_use.stem}." if in_use else f"{subject} now has no model in use."
