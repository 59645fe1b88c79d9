"""A study's plan: who is recorded when, and its file in the workspace."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import tomli_w

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import safe_name, whole_file
from emgstudio.core.protocol import Protocol
from emgstudio.core.protocol_file import protocol_from_table, protocol_to_table
from emgstudio.core.text_files import check_version, read_toml, refuse_unknown_keys
from emgstudio.dsp.settings import check_number
from emgstudio.storage.workspace import Workspace, check_subject_code
from emgstudio.studies.repeatability.sessions import SessionSlot

VERSION = 1
PLAN_FILE = "study.toml"
DEFAULT_PROTOCOL = "repeatability"
MAX_DAYS = 60
MAX_SESSIONS_PER_DAY = 12
_SETTINGS = ("name", "subjects", "days", "sessions_per_day")
_PLACED_TYPES = {"subject": str, "day": int, "session": int, "folder": str}


@dataclass(frozen=True)
class StudyPlan:
    """Which subjects record which protocol, on how many days and how often a day.

    A slot holds the workspace's session of the same subject, day and number, unless `placed` says otherwise.
    """

    name: str
    subjects: tuple[str, ...]
    protocol: Protocol
    days: int = 4
    sessions_per_day: int = 3
    placed: Mapping[SessionSlot, str] = field(default_factory=dict)  # A folder from the workspace's root; "" for none.

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise EmgStudioError("Give the study a name.")
        if not self.subjects or not all(isinstance(subject, str) for subject in self.subjects):
            raise EmgStudioError("A study needs at least one subject code, such as S01.")
        codes = [check_subject_code(subject).casefold() for subject in self.subjects]
        if len(set(codes)) < len(codes):
            raise EmgStudioError("A subject is listed twice.")
        check_number("days", self.days, 1, MAX_DAYS, whole=True)
        check_number("sessions_per_day", self.sessions_per_day, 1, MAX_SESSIONS_PER_DAY, whole=True)

    def slots(self, subject: str) -> list[SessionSlot]:
        """In the order of recording."""
        days = range(1, self.days + 1)
        numbers = range(1, self.sessions_per_day + 1)
        return [SessionSlot(subject, day, number) for day, number in product(days, numbers)]

    def placing(self, slot: SessionSlot, folder: str) -> "StudyPlan":
        """A copy with `folder` in `slot` and in no other. An empty `folder` leaves the slot empty."""
        placed = dict(self.placed)
        if folder:
            placed = {other: its_folder for other, its_folder in placed.items() if its_folder != folder}
        placed[slot] = folder
        return replace(self, placed=placed)


def studies_folder(workspace: Workspace) -> Path:
    return workspace.root / "studies"


def comparisons_folder(workspace: Workspace) -> Path:
    return studies_folder(workspace) / "comparisons"


def plan_workspace(path: Path) -> Workspace:
    """The workspace whose sessions the plan means. Its file lies in workspace/studies/name."""
    return Workspace(path.resolve().parent.parent.parent)


def find_plan(path: Path) -> Path | None:
    """The plan's file, if `path` is that or a study's folder."""
    file = path / PLAN_FILE if path.is_dir() else path
    return file if file.name == PLAN_FILE and file.exists() else None


def plan_paths(workspace: Workspace) -> list[Path]:
    return sorted(studies_folder(workspace).glob(f"[!.]*/{PLAN_FILE}"))


def plan_titles(workspace: Workspace) -> dict[Path, str]:
    """The name to show for each plan's file. Studies that share a name are told apart by their folders."""
    names = {path: plan_title(path) for path in plan_paths(workspace)}
    counts = Counter(names.values())
    return {path: name if counts[name] == 1 else f"{name} ({path.parent.name})" for path, name in names.items()}


def plan_title(path: Path) -> str:
    try:
        return load_plan(path).name
    except EmgStudioError:
        return path.parent.name


def create_plan(plan: StudyPlan, workspace: Workspace) -> Path:
    path = studies_folder(workspace) / safe_name(plan.name) / PLAN_FILE
    if path.parent.name.casefold() == comparisons_folder(workspace).name:  # The two would share one results file.
        raise EmgStudioError(f"The name {plan.name} is that of the folder for comparisons. Choose another name.")
    if path.exists():
        raise EmgStudioError(f"There is already a study named {plan.name}. Choose another name.")
    save_plan(plan, path, overwrite=False)
    return path


def save_plan(plan: StudyPlan, path: Path, *, overwrite: bool = True) -> None:
    placed = [slot._asdict() | {"folder": folder} for slot, folder in sorted(plan.placed.items())]
    table = {"version": VERSION} | {setting: getattr(plan, setting) for setting in _SETTINGS}
    with whole_file(path, overwrite=overwrite) as draft:
        text = tomli_w.dumps(table | {"placed": placed, "protocol": protocol_to_table(plan.protocol)})
        draft.write_text(text, encoding="utf-8")


def load_plan(path: Path) -> StudyPlan:
    table = read_toml(path, "study plan")
    try:
        return _plan_from_table(table, path.parent)
    except EmgStudioError as error:
        raise EmgStudioError(f"The study plan {path} cannot be used: {error}") from error


def _plan_from_table(table: dict[str, Any], folder: Path) -> StudyPlan:
    check_version(table.pop("version", VERSION), VERSION)
    refuse_unknown_keys(table, (*_SETTINGS, "placed", "protocol"))
    subjects = table.pop("subjects", None)
    protocol = table.pop("protocol", None)
    placed = table.pop("placed", [])
    if not (isinstance(subjects, list) and isinstance(protocol, dict) and isinstance(placed, list)):
        raise EmgStudioError("It needs a list of subjects and a [protocol] table, and placed must be a list.")
    return StudyPlan(
        name=table.pop("name", folder.name),
        subjects=tuple(subjects),
        protocol=protocol_from_table({"name": "Protocol"} | protocol, folder),
        placed=dict(map(_placed_entry, placed)),
        **table,
    )


def _placed_entry(entry: object) -> tuple[SessionSlot, str]:
    if not isinstance(entry, dict) or any(type(entry.get(key)) is not kind for key, kind in _PLACED_TYPES.items()):
        raise EmgStudioError(f"{entry!r} in placed needs a subject and a folder in quotes, a day and a session.")
    refuse_unknown_keys(entry, tuple(_PLACED_TYPES))
    return SessionSlot(entry["subject"], entry["day"], entry["session"]), entry["folder"]
