"""The steps of a guided recalibration. Each new model is saved as its subject's latest."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement, catalogue
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Recording
from emgstudio.learning.adaptation.channels import drop_channels
from emgstudio.learning.adaptation.recalibration import recalibrate
from emgstudio.learning.evaluation import Evaluation, evaluate
from emgstudio.learning.model import Model
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.storage.session_reader import load_session, session_protocol
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.training import save_as_latest


@dataclass(frozen=True, eq=False)
class Update:
    model_path: Path
    change: str  # In words.
    before: Evaluation | None = None  # The parent on the new repetitions. The child is never scored on them.


def update_model(model_path: Path, folder: Path, workspace: Workspace, *, progress: Progress = silent) -> Update:
    old, recording = load_model(model_path), load_session(folder)
    before = _score(old, recording, portion(progress, 0, 0.3))
    new = recalibrate(old, recording, progress=portion(progress, 0.3, 1))
    return Update(save_as_latest(new, recording, workspace, "recalibrated"), new.history[-1], before)


def drop_model_channels(
    model_path: Path, names: Sequence[str], subject: str, workspace: Workspace, *, progress: Progress = silent
) -> Update:
    new = drop_channels(load_model(model_path), names)
    progress(0.9, "Saving")
    path = workspace.new_model_path(subject, f"without {', '.join(names)}")
    save_model(new, path)
    return Update(path, new.history[-1])


def check_models(model_paths: Sequence[Path], folder: Path, *, progress: Progress = silent) -> list[Evaluation]:
    """Each model on the same fresh repetitions."""
    recording, count = load_session(folder), len(model_paths)
    return [
        evaluate(load_model(path), recording, progress=portion(progress, done / count, (done + 1) / count))
        for done, path in enumerate(model_paths)
    ]


def own_movements(workspace: Workspace, subject: str) -> dict[str, Movement]:
    """A lab's own movements by id, with their videos, which a model file does not hold."""
    found: dict[str, Movement] = {}
    for path in (*workspace.protocols(), *workspace.session_folders(subject)):
        with suppress(EmgStudioError):
            if protocol := session_protocol(path) if path.is_dir() else load_protocol(path):
                found |= {m.id: m for m in protocol.movements if m != catalogue().get(m.id)}
    return found


def find_model(workspace: Workspace, subject: str, model_id: str) -> Path | None:
    for path in workspace.models(subject):
        with suppress(EmgStudioError):
            if load_model(path).id == model_id:
                return path
    return None


def adopt_model(path: Path, workspace: Workspace, subject: str) -> Path:
    """Copy a model from elsewhere into the workspace: under its own subject, or else under `subject`."""
    model = load_model(path)
    owner = model.subject or subject or "unknown"
    if known := find_model(workspace, owner, model.id):
        return known
    copy = workspace.new_model_path(owner, path.stem)
    save_model(model, copy)
    return copy


def _score(model: Model, recording: Recording, progress: Progress) -> Evaluation | None:
    """None if the session holds only movements that are new to the model."""
    made = {recording.movement(trial.movement).id for trial in recording.trials if trial.accepted}
    return evaluate(model, recording, progress=progress) if made & {m.id for m in model.movements} else None
