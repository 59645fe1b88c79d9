"""A plan set against the workspace: what is recorded, what fits, and what is due."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording
from emgstudio.core.wording import listed
from emgstudio.storage.journal import is_locked
from emgstudio.storage.session_header import is_session
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace, unused_path
from emgstudio.studies import misfits
from emgstudio.studies.inputs import flaws, grouped_by_text
from emgstudio.studies.plan import StudyPlan, load_plan, plan_workspace
from emgstudio.studies.repeatability.sessions import SessionSlot, placed_at

_NOT_COMPARABLE = "It was imported with labels of its own, so it could not be compared with the plan's protocol."


@dataclass(frozen=True, eq=False)
class StudyGrid:
    plan: StudyPlan
    found: dict[SessionSlot, Recording]  # Every session that opens, whether it fits or not.
    problems: dict[SessionSlot, str]  # Slots whose session is left out, and why.
    protocols: dict[str, Protocol]  # By subject: the plan's, without the movements that they skip.

    @cached_property
    def recorded(self) -> dict[SessionSlot, Recording]:
        """The sessions that the study uses."""
        return {slot: recording for slot, recording in self.found.items() if slot not in self.problems}

    def recordings(self) -> list[Recording]:
        """Each under its slot's subject, day and number, whatever its own are, and with the plan's movements alone."""
        return [placed_at(_as_planned(own, self.protocols[slot.subject]), slot) for slot, own in self.recorded.items()]

    def differences(self, slot: SessionSlot) -> list[str]:
        """From the protocol, of a session that is used all the same."""
        recording = self.recorded[slot]
        protocol = self.protocols[slot.subject]
        if not misfits.is_comparable(recording, protocol):
            return [_NOT_COMPARABLE]
        skipped = {each.id: each.name for each in self.plan.protocol.movements if each not in protocol.movements}
        differences = misfits.protocol_differences(recording, protocol, skipped)
        if skipped:
            differences.append(
                f"Not used, since most of this subject's sessions skip them: {listed(skipped.values())}."
            )
        return differences

    def remarks(self, slot: SessionSlot) -> list[str]:
        """Whatever keeps a session that is used from counting as sound."""
        return [*self.differences(slot), *flaws(_as_planned(self.recorded[slot], self.protocols[slot.subject]))]

    def left_out(self) -> list[str]:
        return [f"{slot} is left out. {problem}" for slot, problem in sorted(self.problems.items())]

    def notes(self) -> list[str]:
        differences = ((str(slot), text) for slot in self.recorded for text in self.differences(slot))
        return self.left_out() + grouped_by_text(differences)

    def state(self) -> str:
        """The same for as long as a study of this grid would come out the same, wherever the workspace lies."""
        sessions = [
            (slot, len(own), own.info, own.channels, own.signal_kind, own.trials, own.faults, self.differences(slot))
            for slot, own in self.recorded.items()
        ]
        return hashlib.sha256(repr((sessions, sorted(self.problems))).encode()).hexdigest()

    def without_samples(self) -> "StudyGrid":
        """For a page to hold. On Windows, a session cannot be moved while its samples are mapped."""
        found = {
            slot: replace(own, samples=np.broadcast_to(0, own.samples.shape), stamps_s=None, streams=(), extras={})
            for slot, own in self.found.items()
        }
        return replace(self, found=found)

    def due(self, subject: str, today: date) -> SessionSlot | None:
        """The slot after the last that is taken, or the next day's first once that day has passed."""
        slots = self.plan.slots(subject)
        last = max((slot for slot in slots if slot in self.found or slot in self.problems), default=None)
        if last is None:
            return slots[0]
        started = self.found[last].info.start_time if last in self.found else None
        is_over = started is not None and started.date() < today
        return next((slot for slot in slots if slot > last and not (is_over and slot.day == last.day)), None)


def load_grid(plan_path: Path) -> StudyGrid:
    """The grid of the plan in this file, filled from the workspace that the file lies in."""
    return fill_grid(load_plan(plan_path), plan_workspace(plan_path))


def fill_grid(plan: StudyPlan, workspace: Workspace) -> StudyGrid:
    found = {}
    problems = {}
    for slot, folder in slot_folders(plan, workspace).items():
        try:
            found[slot] = load_session(folder)
        except EmgStudioError as error:
            problems[slot] = str(error)
    protocols = {
        subject: misfits.as_performed(plan.protocol, [own for slot, own in found.items() if slot.subject == subject])
        for subject in plan.subjects
    }
    for slot, recording in found.items():
        if problem := _problem(recording, protocols[slot.subject]):
            problems[slot] = problem
    for find_misfits in (misfits.simulated_among_real, _copies, misfits.unlike_in_signal, misfits.lacking_movements):
        grid = StudyGrid(plan, found, problems, protocols)
        problems = problems | find_misfits(dict(zip(grid.recorded, grid.recordings(), strict=True)))
    return StudyGrid(plan, found, problems, protocols)


def slot_folders(plan: StudyPlan, workspace: Workspace) -> dict[SessionSlot, Path]:
    """Of the slots that hold a session."""
    slots = [slot for subject in plan.subjects for slot in plan.slots(subject)]
    placed = {slot: workspace.root / plan.placed[slot] for slot in slots if plan.placed.get(slot)}
    folders = {}
    for slot in slots:
        own = workspace.session_folder(*slot)
        if slot in placed:
            folders[slot] = placed[slot]
        elif slot not in plan.placed and own not in placed.values():
            folders[slot] = own
    return {slot: folder for slot, folder in folders.items() if is_session(folder)}


def _problem(recording: Recording, protocol: Protocol) -> str:
    if recording.path and is_locked(recording.path):
        return "It is still being recorded."
    if recording.info.purpose != "session":
        return "It is a recalibration."
    if len(recording.repetition_numbers()) < misfits.LEAST_REPETITIONS:
        return "It has fewer than two repetitions, so none could be held out."
    return misfits.protocol_misfit(recording, protocol) if misfits.is_comparable(recording, protocol) else ""


def _copies(recordings: Mapping[SessionSlot, Recording]) -> dict[SessionSlot, str]:
    firsts: dict[str, SessionSlot] = {}
    copies = {}
    for slot, recording in recordings.items():
        first = firsts.setdefault(recording.id, slot)
        if first != slot:
            copies[slot] = f"It is the same recording as {first}."
    return copies


def _as_planned(recording: Recording, protocol: Protocol) -> Recording:
    """Trials of other movements count as rejected, so they are neither trained on nor taken for rest."""
    if not misfits.is_comparable(recording, protocol):
        return recording
    planned = {movement.id for movement in protocol.movements}
    trials = [
        trial if recording.movement(trial.movement).id in planned else replace(trial, status="rejected")
        for trial in recording.trials
    ]
    return replace(recording, trials=tuple(trials))


def folder_text(folder: Path, workspace: Workspace) -> str:
    """For `StudyPlan.placed`: relative where it can be, so that the workspace may move."""
    return (folder.relative_to(workspace.root) if folder.is_relative_to(workspace.root) else folder).as_posix()


def plan_with_next_recording(plan: StudyPlan, slot: SessionSlot, workspace: Workspace) -> StudyPlan:
    """The plan with `slot` pointing at the folder that the next recording of that day and number will get."""
    return plan.placing(slot, folder_text(unused_path(workspace.session_folder(*slot)), workspace))
