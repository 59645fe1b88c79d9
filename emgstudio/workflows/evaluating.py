"""Running a model over a session: its decisions, and its score."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from emgstudio.core.progress import Progress, portion, silent
from emgstudio.learning import evaluation, predictor
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.evaluation import Evaluation as Evaluation
from emgstudio.learning.failed_leads import lead_warnings
from emgstudio.learning.model import Model, matching_warnings
from emgstudio.learning.smoothing import Smoothing
from emgstudio.storage.model_file import load_model
from emgstudio.storage.score_file import StoredScore, session_states
from emgstudio.workflows.device_memory import session_wiring_warnings
from emgstudio.workflows.loading import SessionOrPath, load, suspect_trial_warnings, unique
from emgstudio.workflows.scores import keep_score


@dataclass(frozen=True, eq=False)
class Prediction:
    decisions: Decisions
    warnings: tuple[str, ...]


def evaluate(
    model: Model,
    session: SessionOrPath,
    *,
    repetitions: Collection[int] | None = None,
    smoothing: Smoothing | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Its `warnings` include those on the session."""
    loaded = load(session)
    score = evaluation.evaluate(
        model, loaded.recording, repetitions=repetitions, smoothing=smoothing, progress=progress
    )
    suspects = suspect_trial_warnings([loaded.recording], repetitions)
    wiring = session_wiring_warnings(model, loaded.recording)
    return replace(score, notes=unique([*score.notes, *loaded.warnings, *suspects, *wiring]))


def evaluate_each(model_paths: Sequence[Path], folder: Path, *, progress: Progress = silent) -> list[Evaluation]:
    """A model, or an old one and its successor, on the same repetitions. The scores are kept with the session."""
    count = len(model_paths)
    scores = [
        evaluate(load_model(path), folder, progress=portion(progress, done / count, (done + 1) / count))
        for done, path in enumerate(model_paths)
    ]
    *older, newest = scores
    states = session_states([load(folder).recording])
    failures = keep_score(folder, StoredScore("check", states, newest.model_id, newest, older[0] if older else None))
    return [*older, replace(newest, notes=(*newest.notes, *failures))]


def predict(
    model: Model, session: SessionOrPath, *, smoothing: Smoothing | None = None, progress: Progress = silent
) -> Prediction:
    loaded = load(session)
    recording = loaded.recording
    decisions = predictor.predict(model, recording, smoothing=smoothing, progress=progress)
    warnings = [*loaded.warnings, *matching_warnings(model, recording.channels)]
    warnings += session_wiring_warnings(model, recording)
    warnings += lead_warnings(model, decisions.lead_faults)
    numbers = {movement.id: number for number, movement in enumerate(model.movements)}
    if any(numbers.get(movement.id, number) != number for number, movement in enumerate(recording.movements)):
        warnings.append(
            "The session numbers its movements differently. Labels are the model's; match them by their id."
        )
    if not decisions.valid.any():
        warnings.append("The session holds no whole window of valid samples, so nothing was classified.")
    return Prediction(decisions, unique(warnings))
