"""What an export would write, for the user to see beforehand."""

from dataclasses import dataclass
from pathlib import Path

from emgstudio.core.recording import Recording


@dataclass(frozen=True)
class PlannedFile:
    path: Path
    session: str  # Its title.
    labels: tuple[tuple[int, str], ...]  # The number and the name of each movement that it holds.


@dataclass(frozen=True)
class ExportPlan:
    files: tuple[PlannedFile, ...]  # Those that hold samples. Their sidecars are not listed.
    warnings: tuple[str, ...] = ()


def planned_file(path: Path, recording: Recording) -> PlannedFile:
    numbers = sorted({trial.movement for trial in recording.trials})
    return PlannedFile(path, recording.title, tuple((number, recording.movement(number).name) for number in numbers))
