"""Which of a subject's models learnt from which of their sessions, and what else goes with a model."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import fingerprint
from emgstudio.core.json_values import parse_json
from emgstudio.core.recording import Recording, SessionInfo
from emgstudio.storage.journal import lock_session
from emgstudio.storage.model_in_use import choose_model, model_in_use, model_summaries, would_be_chosen
from emgstudio.storage.model_summary import ModelSummary, TrainingSource
from emgstudio.storage.places import place_of, workspace_root_of
from emgstudio.storage.session_header import is_session
from emgstudio.storage.session_reader import stored_info
from emgstudio.storage.workspace import Workspace


@dataclass(frozen=True)
class SessionFacts:
    """Holds no samples: Windows moves no folder while a file in it is mapped."""

    folder: Path
    title: str
    info: SessionInfo
    fingerprint: str

    @classmethod
    def of(cls, recording: Recording) -> "SessionFacts":
        assert recording.path
        return cls(recording.path, recording.title, recording.info, fingerprint(recording))

    def is_source(self, source: TrainingSource) -> bool:
        return source.id == self.info.id if source.id else source.fingerprint == self.fingerprint

    def taught(self, model: ModelSummary) -> bool:
        return any(map(self.is_source, model.sources))


def facts_of_sessions(workspace: Workspace, subject: str) -> list[SessionFacts]:
    return [SessionFacts.of(recording) for recording in workspace.sessions(subject)]


def learnt_only_from(model: ModelSummary, sessions: list[SessionFacts]) -> bool:
    return all(any(session.is_source(source) for session in sessions) for source in model.sources)


def locate_session(folder: Path) -> tuple[Workspace, Path]:
    """Its workspace, and its folder as the workspace lists it. Refuses one that is being recorded."""
    if not is_session(folder):
        raise EmgStudioError(f"{folder} is not a session folder.")
    place = place_of(folder)
    if place is None or not (workspace_root_of(folder) or stored_info(folder).subject == place.subject):
        raise EmgStudioError(f"{folder} is not in a workspace, where sessions lie in folders of subject and day.")
    if ".." in folder.parts or not folder.is_absolute():
        folder = folder.resolve()
    lock_session(folder).release()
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


def part_with_session(workspace: Workspace, subject: str, gone: SessionFacts, was_in_use: Path | None) -> list[str]:
    """Once a session has left a subject, no model that learnt from it stays in use if there is another."""
    models = model_summaries(workspace, subject)
    taught = [model for model in models if gone.taught(model)]
    warnings = [f"{subject}'s model {each.path.stem} learnt partly from that session." for each in taught]
    if was_in_use is None or (was_in_use.exists() and was_in_use not in [model.path for model in taught]):
        return warnings
    successor = _successor([model for model in models if model not in taught], taught)
    if successor:
        choose_model(workspace, subject, successor.path)
    return [*warnings, in_use_text(workspace, subject)]


def _successor(sound: list[ModelSummary], taught: list[ModelSummary]) -> ModelSummary | None:
    """The model that was recalibrated with the session, or else the one that would be chosen. Newest come first."""
    parents = {model.parent for model in taught}
    return would_be_chosen([model for model in sound if model.id in parents] or sound)


def in_use_text(workspace: Workspace, subject: str) -> str:
    in_use = model_in_use(workspace, subject)
    return f"{subject}'s model in use is now {in_use.stem}." if in_use else f"{subject} now has no model in use."
