"""Keeping a workspace's study plans true when a subject is renamed or a session is moved."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from emgstudio.core.errors import EmgStudioError
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.grid import folder_text
from emgstudio.studies.plan import StudyPlan, load_plan, plan_paths, save_plan


def follow_rename(workspace: Workspace, old_code: str, new_code: str) -> list[str]:
    """Returns a warning for each plan that could not be changed."""

    def code(subject: str) -> str:
        return new_code if subject == old_code else subject

    def folder(text: str) -> str:
        parts = PurePosixPath(text).parts
        return PurePosixPath(code(parts[0]), *parts[1:]).as_posix() if parts else text

    def renamed(plan: StudyPlan) -> StudyPlan:
        placed = {slot._replace(subject=code(slot.subject)): folder(text) for slot, text in plan.placed.items()}
        return replace(plan, subjects=tuple(dict.fromkeys(map(code, plan.subjects))), placed=placed)

    return _update_plans(workspace, renamed)


def follow_move(workspace: Workspace, old_folder: Path, new_folder: Path) -> list[str]:
    """A session that was placed by hand keeps its slot. One that lay at its slot's own numbers goes by its new ones.

    Returns a warning for each plan that could not be changed.
    """
    old_text = folder_text(old_folder, workspace)

    def moved(plan: StudyPlan) -> StudyPlan:
        placed = dict(plan.placed)
        for slot in [slot for slot, text in placed.items() if text == old_text]:
            own = workspace.session_folder(*slot)
            if old_folder.parent == own.parent and old_folder.name.startswith(own.name):
                del placed[slot]
            else:
                placed[slot] = folder_text(new_folder, workspace)
        return replace(plan, placed=placed)

    return _update_plans(workspace, moved)


def follow_removal(workspace: Workspace, folder: Path) -> list[str]:
    """Frees the slot of a session that has gone to the bin, or the next session to get its folder would inherit it."""
    text = folder_text(folder, workspace)

    def freed(plan: StudyPlan) -> StudyPlan:
        return replace(plan, placed={slot: own for slot, own in plan.placed.items() if own != text})

    return _update_plans(workspace, freed)


def _update_plans(workspace: Workspace, change: Callable[[StudyPlan], StudyPlan]) -> list[str]:
    warnings = []
    for path in plan_paths(workspace):
        try:
            plan = load_plan(path)
            changed = change(plan)
            if changed != plan:
                save_plan(changed, path)
        except EmgStudioError as error:
            warnings.append(f"The study {path.parent.name} could not be brought up to date. {error}")
    return warnings
