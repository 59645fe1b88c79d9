"""A simulated study that drifts, so that a newcomer can see the Study page at work."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from emgstudio.core.movements import catalogue
from emgstudio.core.progress import Progress, silent
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.session_header import is_session
from emgstudio.storage.session_saving import save_session
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.plan import PLAN_FILE, StudyPlan, create_plan, studies_folder
from emgstudio.studies.repeatability.sessions import SessionSlot, placed_at

NAME = "Simulated study"
SUBJECT = "SIM-STUDY"
_MOVEMENTS = ("fist", "thumb-up", "pointing-index", "wrist-flexion", "wrist-extension")
_HOURS = (9, 13, 17)
_DRIFT_PER_SESSION = 0.22
_DRIFT_PER_DAY = 0.13
_LOOSE_CHANNEL = 2
_LOOSE_GAIN_PER_DAY = 0.65


def fill_demo_study(workspace: Workspace, progress: Progress = silent) -> Path:
    """Add the sessions and the plan, keeping any that are there already. Returns the plan's file."""
    movements = tuple(catalogue()[movement] for movement in _MOVEMENTS)
    plan = StudyPlan(NAME, (SUBJECT,), Protocol(NAME, movements, repetitions=6, movement_s=2, rest_s=1.5))
    slots = plan.slots(SUBJECT)
    for done, slot in enumerate(slots):
        progress(done / len(slots), f"Simulating day {slot.day}, session {slot.session}")
        folder = workspace.session_folder(*slot)
        if not is_session(folder):
            save_session(_simulate_session(plan, slot, done), folder)
    path = studies_folder(workspace) / NAME / PLAN_FILE
    return path if path.exists() else create_plan(plan, workspace)


def _simulate_session(plan: StudyPlan, slot: SessionSlot, noise_seed: int) -> Recording:
    """The band turns a little with each session and day, and one electrode loses contact as the days pass."""
    drift = _DRIFT_PER_DAY * (slot.day - 1) + _DRIFT_PER_SESSION * (slot.session - 1)
    recording = simulate_recording(plan.protocol, drift=drift, noise_seed=noise_seed, rate_hz=500)
    recording.samples[:, _LOOSE_CHANNEL] *= _LOOSE_GAIN_PER_DAY ** (slot.day - 1)
    days_ago = plan.days - slot.day + 1  # The study ended yesterday.
    started = datetime.combine(date.today() - timedelta(days_ago), time(_HOURS[slot.session - 1]))
    info = replace(recording.info, started=started.astimezone().isoformat(), electrodes_replaced=slot.session == 1)
    return placed_at(replace(recording, info=info), slot)
