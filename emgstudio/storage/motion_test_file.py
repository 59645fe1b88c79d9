"""Motion Test results: a JSON file for each test, in the subject's folder."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import safe_name, whole_file
from emgstudio.storage.workspace import Workspace, unused_path

VERSION = 1


@dataclass(frozen=True)
class MotionTestRecord:
    subject: str
    model_id: str
    model_name: str
    finished: str  # ISO 8601.
    simulated: bool
    metrics: dict[str, float | None]
    attempts: list[dict]  # Each has the movement's id, its label, and the label decided every 50 ms.


def save_motion_test(workspace: Workspace, record: MotionTestRecord) -> Path:
    path = unused_path(
        _folder(workspace, record.subject) / f"{safe_name(f'{record.finished[:19]} {record.model_id}')}.json"
    )
    with whole_file(path) as draft:
        draft.write_text(json.dumps({"version": VERSION} | asdict(record)), encoding="utf-8")
    return path


def load_motion_tests(workspace: Workspace, subject: str) -> list[MotionTestRecord]:
    """Latest first."""
    return [load_motion_test(path) for path in sorted(_folder(workspace, subject).glob("[!.]*.json"), reverse=True)]


def load_motion_test(path: Path) -> MotionTestRecord:
    try:
        table = json.loads(path.read_bytes())
        if (version := table.pop("version")) != VERSION:
            raise EmgStudioError(
                f"{path} has format {version!r}, and this emgstudio reads {VERSION}. Update emgstudio."
            )
        return MotionTestRecord(**table)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise EmgStudioError(f"{path} is not a Motion Test result that can be read ({error}).") from error


def _folder(workspace: Workspace, subject: str) -> Path:
    return workspace.subject_folder(subject) / "motion-tests"
