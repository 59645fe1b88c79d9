"""From sessions to a saved model with an honest score."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Recording
from emgstudio.learning.description import training_warnings
from emgstudio.learning.evaluation import Evaluation
from emgstudio.learning.holdout import train_and_score
from emgstudio.learning.model import Model
from emgstudio.learning.recipe import Recipe
from emgstudio.learning.search import Search
from emgstudio.storage.model_file import save_model
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace

_NEAR_CHANCE = 1.3


@dataclass(frozen=True, eq=False)
class TrainingResult:
    sessions: tuple[Path, ...]
    model_path: Path
    subject: str
    offline_only: bool
    search: Search | None
    evaluation: Evaluation | None
    statement: str
    warnings: tuple[str, ...]


def train_sessions(
    folders: Sequence[Path], recipe: Recipe, workspace: Workspace, *, progress: Progress = silent
) -> TrainingResult:
    """The score is on held-out repetitions of the last session. The model is saved as its subject's latest."""
    *earlier, last = map(load_session, folders)
    recordings = [*(recording for recording in earlier if recording.repetition_numbers()), last]
    trained = train_and_score(recordings, recipe, progress=progress)
    model, subject = trained.model, subject_of(recordings[-1], workspace)
    path = save_as_latest(model, recordings[-1], workspace, recipe.name)
    warnings = training_warnings(model, recordings)
    if suspects := sum(trial.accepted and bool(trial.flags) for recording in recordings for trial in recording.trials):
        warnings.append(f"Suspect trials were used ({suspects}). Reject any that are wrong on the Review page.")
    score = trained.evaluation
    if score and score.balanced_accuracy < _NEAR_CHANCE / len(score.ranking):
        warnings.append(
            "This is little better than guessing. On the Review page, check that the signal follows the cues."
        )
    return TrainingResult(
        tuple(folders),
        path,
        subject,
        model.offline_only,
        model.search,
        trained.evaluation,
        trained.statement,
        tuple(warnings),
    )


def save_as_latest(model: Model, recording: Recording, workspace: Workspace, what: str) -> Path:
    """Named after the session that it came from."""
    info = recording.info
    place = f"day {info.day}" + (f" session {info.session}" if info.session else "") if info.day else recording.title
    path = workspace.new_model_path(subject_of(recording, workspace), f"{place} {what}")
    save_model(model, path)
    return path


def subject_of(recording: Recording, workspace: Workspace) -> str:
    """The folder that a session lies in counts over the code in its header."""
    path = recording.path
    return (
        path.parents[1].name if path and path.parents[2:3] == (workspace.root,) else recording.info.subject or "unknown"
    )
