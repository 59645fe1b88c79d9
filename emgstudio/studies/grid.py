"""A plan set against the workspace: what is recorded, and what is due."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.storage.journal import is_locked
from emgstudio.storage.session_header import is_session
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace, unused_path
from emgstudio.studies.plan import Plan
from emgstudio.studies.repeatability.sessions import Slot, placed_at, start_time


@dataclass(frozen=True, eq=False)
class Grid:
    plan: Plan
    recorded: dict[Slot, Recording]
    problems: dict[Slot, str]  # Slots whose session cannot be used, and why.

    def recordings(self) -> list[Recording]:
        """Each under its slot's subject, day and number, whatever its own are."""
        return [placed_at(recording, slot) for slot, recording in self.recorded.items()]

    def notes(self) -> list[str]:
        return [f"{slot} is left out. {problem}" for slot, problem in self.problems.items()]

    def state(self) -> object:
        """Compares equal for as long as a study of this grid would come out the same."""
        sessions = self.recorded.items()
        return [(slot, r.path, len(r), r.info, r.channels, r.signal_kind, r.trials) for slot, r in sessions]

    def due(self, subject: str, today: date) -> Slot | None:
        """The slot after the last that is taken, or the next day's first once that day has passed."""
        slots = self.plan.slots(subject)
        last = max((slot for slot in slots if slot in self.recorded or slot in self.problems), default=None)
        if last is None:
            return slots[0]
        started = start_time(self.recorded[last]) if last in self.recorded else None
        is_over = started is not None and started.date() < today
        return next((slot for slot in slots if slot > last and not (is_over and slot.day == last.day)), None)


def fill_grid(plan: Plan, workspace: Workspace) -> Grid:
    slots = [slot for subject in plan.subjects for slot in plan.slots(subject)]
    claimed = {workspace.root / plan.placed[slot] for slot in slots if plan.placed.get(slot)}
    recorded, problems = {}, {}
    for slot in slots:
        placed = plan.placed.get(slot)
        folder = workspace.root / placed if placed else workspace.session_folder(*slot)
        if placed == "" or (placed is None and folder in claimed) or not is_session(folder):
            continue
        try:
            recorded[slot] = _study_session(folder)
        except EmgStudioError as error:
            problems[slot] = str(error)
    return Grid(plan, recorded, problems)


def _study_session(folder: Path) -> Recording:
    recording = load_session(folder)
    if is_locked(folder):
        raise EmgStudioError("It is still being recorded.")
    if recording.info.purpose != "session":
        raise EmgStudioError("It is a recalibration.")
    if len(recording.repetition_numbers()) < 2:
        raise EmgStudioError("It has fewer than two repetitions, so none could be held out.")
    return recording


def folder_text(folder: Path, workspace: Workspace) -> str:
    """For `Plan.placed`: relative where it can be, so that the workspace may move."""
    return (folder.relative_to(workspace.root) if folder.is_relative_to(workspace.root) else folder).as_posix()


def awaiting(plan: Plan, slot: Slot, workspace: Workspace) -> Plan:
    """The plan with `slot` pointing at the folder that the next recording of that day and number will get."""
    return plan.placing(slot, folder_text(unused_path(workspace.session_folder(*slot)), workspace))
