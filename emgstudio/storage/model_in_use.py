"""Which of a subject's models is in use. The choice is stored by the model's id, so copying and renaming keep it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from emgstudio.core.errors import EmgStudioError, NewerFormat
from emgstudio.core.json_values import checked, parse_json, to_json
from emgstudio.core.outputs import whole_file
from emgstudio.core.wording import listed
from emgstudio.storage.model_summary import ModelSummary, read_summary
from emgstudio.storage.workspace import Workspace

VERSION = 1
CHOICE_FILE = "in-use.json"
_OFFLINE_ONLY = "its recipe is offline-only"


class _StoredModelChoice(Struct):
    version: int
    model_id: str = ""


def model_in_use(workspace: Workspace, subject: str) -> Path | None:
    """The chosen model. Without a choice, or if that model is gone, the one that would have been chosen."""
    summaries = model_summaries(workspace, subject)
    chosen_id = _chosen_id(_choice_path(workspace, subject))
    for summary in summaries:
        if summary.id == chosen_id:
            return summary.path
    working = would_be_chosen(summaries)
    return working.path if working else None


def would_be_chosen(newest_first: Sequence[ModelSummary]) -> ModelSummary | None:
    """The model that is in use if nobody chose one: from the oldest on, each takes over unless it has `objections`."""
    working = None
    for summary in reversed(newest_first):
        if not objections(summary, working):
            working = summary
    return working


def lost_choice_warnings(workspace: Workspace, subject: str) -> list[str]:
    """A warning if a damaged file has made `model_in_use` give another model than the chosen one."""
    path = _choice_path(workspace, subject)
    chosen_id = _chosen_id(path)
    if not path.exists():
        return []
    summaries = model_summaries(workspace, subject)
    if any(summary.id == chosen_id for summary in summaries):
        return []
    if not chosen_id:
        return [f"{path} is damaged, so nobody knows which model was in use. Put the right one in use."]
    readable = {summary.path for summary in summaries}
    damaged = [model.stem for model in workspace.models(subject) if model not in readable]
    if not damaged:  # It was moved or binned, and the user was told then.
        return []
    return [
        f"The model that was in use for {subject} is not among those that open. Restore {listed(damaged)} from a "
        "backup, or put another in use."
    ]


def choose_model(workspace: Workspace, subject: str, model: Path) -> None:
    summary = read_summary(model)
    if summary.offline_only:
        raise EmgStudioError(f"{model.stem} cannot be the model in use, because {_OFFLINE_ONLY}.")
    with whole_file(_choice_path(workspace, subject), overwrite=True) as draft:
        draft.write_bytes(to_json(_StoredModelChoice(VERSION, summary.id)))


def pin_model_in_use(workspace: Workspace, subject: str) -> Path | None:
    """Store the model in use as the choice, and return it.

    Call it before adding a model's file. Without a stored choice, the new file could take over unasked.
    """
    working = model_in_use(workspace, subject)
    if working:
        choose_model(workspace, subject, working)
    return working


def objections(candidate: ModelSummary, working: ModelSummary | None, doubts: Sequence[str] = ()) -> list[str]:
    """Why `candidate` may not take the place of `working` unasked. Each completes "because ..."."""
    if candidate.offline_only:
        return [_OFFLINE_ONLY]
    if working is None or (working.simulated and not candidate.simulated):
        return []
    found = list(doubts)
    if candidate.simulated and not working.simulated:
        found.append("it learnt from the simulated subject")
    known = {movement.id for movement in candidate.movements}
    if lacking := [movement.name for movement in working.movements if movement.id not in known]:
        found.append(f"it lacks {listed(lacking, 3)}")
    return found


def model_summaries(workspace: Workspace, subject: str) -> list[ModelSummary]:
    """The models that can be read, newest first. Not by the files' dates, which change when they are copied."""
    summaries = []
    for path in workspace.models(subject):
        with suppress(EmgStudioError):
            summaries.append(read_summary(path))
    parents = {summary.parent for summary in summaries}  # Within one second, a child is the later.
    return sorted(summaries, key=lambda summary: (summary.created, summary.id not in parents), reverse=True)


def find_model(workspace: Workspace, subject: str, model_id: str) -> Path | None:
    return next((summary.path for summary in model_summaries(workspace, subject) if summary.id == model_id), None)


def _choice_path(workspace: Workspace, subject: str) -> Path:
    return workspace.subject_folder(subject) / "models" / CHOICE_FILE


def _chosen_id(path: Path) -> str:
    try:
        choice = checked(parse_json(path.read_bytes()), _StoredModelChoice)
    except (OSError, ValueError):
        return ""
    if choice.version > VERSION:
        raise NewerFormat(path, "model choice", choice.version, VERSION)
    return choice.model_id
