"""What is known of a recording's placement: its layout, and the check that was made before it."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from emgstudio.core.electrode_layout import ElectrodeLayout
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.placement import PlacementMatch
from emgstudio.core.recording import Channel, Recording, electrode_columns
from emgstudio.core.session_info import SessionInfo
from emgstudio.core.wording import counted
from emgstudio.sources.source import SourceInfo
from emgstudio.storage.placement_files import latest_check, load_placement_record
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.chronology import recorded_so_far

_CHECK_HOLDS_FOR = timedelta(hours=1)


def with_placement(info: SessionInfo, source: SourceInfo, workspace: Workspace | None) -> tuple[SessionInfo, list[str]]:
    """A new recording's `info` with its layout and the check made just before it. Any trouble is only a warning."""
    warnings: list[str] = []
    layout = None
    check = None
    if workspace:
        layout = recorded_layout(workspace.subject_folder(info.subject), source.channels, warnings)
        try:
            check = pending_check(workspace, info.subject, simulated=source.simulated)
        except EmgStudioError as error:
            warnings.append(f"The last placement check is not stored with this session. {error}")
    return replace(info, layout=info.layout or layout or source.layout, placement=check), warnings


def pending_check(workspace: Workspace, subject: str, *, simulated: bool) -> PlacementMatch | None:
    """The subject's last check, if it is recent and no session of two repetitions or more has followed it."""
    check = latest_check(workspace.subject_folder(subject))
    if check is None or check.checked_time is None or check.simulated != simulated:
        return None
    age = datetime.now().astimezone() - check.checked_time
    if not timedelta(0) <= age <= _CHECK_HOLDS_FOR:
        return None
    for recording in recorded_so_far(workspace, subject, simulated=simulated):
        if recording.info.placement == check and len(recording.repetition_numbers()) > 1:
            return None
    return check


def known_layout(recording: Recording, warnings: list[str]) -> ElectrodeLayout | None:
    """The layout that it was recorded with, or else that in the placement record of its subject's folder."""
    if recording.info.layout:
        return _if_it_fits(recording.info.layout, recording.channels, f"The layout of {recording.title}", warnings)
    if recording.path and recording.path.is_dir():
        return recorded_layout(recording.path.absolute().parent.parent, recording.channels, warnings)
    return None


def recorded_layout(subject_folder: Path, channels: tuple[Channel, ...], warnings: list[str]) -> ElectrodeLayout | None:
    """The layout in the subject's placement record, if it fits `channels`."""
    try:
        record = load_placement_record(subject_folder)
    except EmgStudioError as error:
        warnings.append(f"The placement record is not used. {error}")
        return None
    whose = f"The placement record of {subject_folder.name}"
    return _if_it_fits(record.layout, channels, whose, warnings) if record else None


def _if_it_fits(
    layout: ElectrodeLayout, channels: tuple[Channel, ...], whose: str, warnings: list[str]
) -> ElectrodeLayout | None:
    count = len(electrode_columns(channels))
    if layout.electrode_count == count:
        return layout
    warnings.append(
        f"{whose} has {counted(layout.electrode_count, 'electrode')} and the signal has {count}, so it is not used."
    )
    return None
