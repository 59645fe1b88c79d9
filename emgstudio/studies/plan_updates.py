"""Updating a workspace's study plans when a subject is renamed, or a session is moved or put in the bin."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from emgstudio.core.errors import EmgStudioError
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.grid import folder_text
from emgstudio.studies.plan import StudyPlan, load_plan, plan_paths, save_plan


def follow_rename(workspace: Workspace, old_code: str, new_code: str) -> list[str]:
    """Give the subject their new code in every plan. Returns a warning for each plan that could not be changed."""

    def renamed_code(subject: str) -> str:
        return new_code if subject == old_code else subject

    def renamed_folder(folder: str) -> str:
        parts = PurePosixPath(folder).parts
        if not parts:
            return folder
        return PurePosixPath(renamed_code(parts[0]), *parts[1:]).as_posix()

    def renamed(plan: StudyPlan) -> StudyPlan:
        placed = {}
        for slot, folder in plan.placed.items():
            placed[slot._replace(subject=renamed_code(slot.subject))] = renamed_folder(folder)
        subjects = dict.fromkeys(map(renamed_code, plan.subjects))
        return replace(plan, subjects=tuple(subjects), placed=placed)

    return _update_plans(workspace, renamed)


def follow_move(workspace: Workspace, old_folder: Path, new_folder: Path) -> list[str]:
    """Keep a moved session in the slot that it was put in by hand.

    A session that was only in the slot of its own day and number goes to the slot of its new ones. Returns a warning
    for each plan that could not be changed.
    """
    old_text = folder_text(old_folder, workspace)

    def moved(plan: StudyPlan) -> StudyPlan:
        placed = dict(plan.placed)
        for slot, text in plan.placed.items():
            if text != old_text:
                continue
            usual = workspace.session_folder(*slot)
            # A second attempt at session-01 lies in session-01-2.
            was_in_own_slot = old_folder.parent == usual.parent and old_folder.name.startswith(usual.name)
            if was_in_own_slot:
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
