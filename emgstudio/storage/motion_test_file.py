"""A Motion Test as it is stored. docs/live.md specifies it."""

from dataclasses import dataclass

from emgstudio.storage.control_test_file import ControlTestRecord, Label


@dataclass(frozen=True)
class StoredMotionAttempt:
    movement: str  # Its id.
    label: Label
    decided: list[Label]  # One for every 50 ms.
    name: str = ""  # Version 1 has none.


@dataclass(frozen=True, kw_only=True)
class MotionTestRecord(ControlTestRecord):
    test_name = "Motion Test"
    folder_name = "motion-tests"
    version = 2

    attempts: list[StoredMotionAttempt]
    session_id: str = ""  # Of the recording that was made during it.
