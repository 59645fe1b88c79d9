"""Recording a session: making it ready, playing it without a window, and saying how it went."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.session_setup import SessionRequest as SessionRequest
from emgstudio.acquisition.session_setup import check_resumable, new_session
from emgstudio.acquisition.session_setup import crashed_sessions as crashed_sessions
from emgstudio.acquisition.session_setup import free_bytes as free_bytes
from emgstudio.acquisition.trial_log import CueListener
from emgstudio.acquisition.unattended import run_unattended
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.fault_wording import fault_sentences
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording
from emgstudio.core.wording import counted
from emgstudio.storage import events
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import add_to_journal
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.device_memory import check_same_setup, new_wiring_warnings
from emgstudio.workflows.placement_notes import with_placement
from emgstudio.workflows.subjects import mixing_warning, with_record


@dataclass(frozen=True)
class ReadySession:
    """All that could be refused has been tried, and the subject has done nothing yet."""

    protocol: Protocol
    folder: Path | None  # None for a practice run.
    uses_source_cues: bool = False  # The cues are those of a replayed recording.
    warnings: tuple[str, ...] = ()
    retaken: tuple[int, ...] = ()  # Trials that were set aside, to be recorded anew.


@dataclass(frozen=True, eq=False)
class RecordedSession:
    recording: Recording
    is_complete: bool
    warnings: tuple[str, ...]


def prepare_session(
    request: SessionRequest,
    devices: ConnectedDevices,
    place: Workspace | Path,
    *,
    use_source_cues: bool = False,
    overwrite: bool = False,
) -> ReadySession:
    """Make the folder: `place` itself, or the next free one in a workspace."""
    protocol = request.protocol
    if protocol.purpose == "recalibration":
        request = replace(request, info=replace(request.info, purpose="recalibration", session=None))
    info, warnings = with_placement(request.info, devices.reader.info, place if isinstance(place, Workspace) else None)
    request = replace(request, info=info)
    if isinstance(place, Workspace):
        warnings += new_wiring_warnings(devices.reader.info, place, info.subject)
        request = replace(request, info=with_record(info, place))
        if mixing := mixing_warning(place, info.subject, is_simulated=devices.reader.info.simulated):
            warnings.append(mixing)
    if devices.reader.info.protocol and not use_source_cues:
        warnings.append(
            "The replayed recording's movements will not match this protocol, since it has cues of its own."
        )
    return ReadySession(
        protocol, new_session(request, devices, place, overwrite=overwrite), use_source_cues, tuple(warnings)
    )


def prepare_to_resume(folder: Path, devices: ConnectedDevices, again: Collection[str] = ()) -> ReadySession:
    """`again` gives the ids of movements to record anew. A skipped one is taken back in, and keeps its trials."""
    protocol = check_resumable(folder, devices, repeats_movements=bool(again))
    recording = load_session(folder)
    if recording.info.simulated != devices.reader.info.simulated:
        kind = "simulated" if recording.info.simulated else "real"
        raise EmgStudioError(f"{recording.title} is {kind}, and this signal is not. Connect what it was begun with.")
    source = replace(devices.reader.info, setup=devices.stored_setup)
    warnings = (*recording.read_warnings, *check_same_setup(recording, source), *another_day_warnings(recording))
    numbers = {number for number, each in enumerate(recording.movements, start=1) if each.id in again}
    skipped = numbers & set(recording.skipped_movements)
    retaken = [
        at for at, trial in enumerate(recording.trials) if trial.accepted and trial.movement in numbers - skipped
    ]
    if numbers:
        entries: list[events.Event] = [events.MovementSkipped(number, False) for number in sorted(skipped)]
        add_to_journal(folder, entries + [events.StatusSet(index, "redone") for index in retaken])
    return ReadySession(protocol, folder, warnings=warnings, retaken=tuple(retaken))


def another_day_warnings(recording: Recording) -> list[str]:
    """For a session that is about to be resumed."""
    started = recording.info.start_time
    if started is None or started.date() == date.today():
        return []
    return [
        f"{recording.title} was begun on {started:%Y-%m-%d}. Today's trials will count as that day's in scores "
        "and studies, however the electrodes lie now."
    ]


def record(
    ready: ReadySession,
    devices: ConnectedDevices,
    *,
    attended: bool = False,
    detect_kind: bool = False,
    wait_for_start: bool = False,
    listeners: Sequence[CueListener] = (),
) -> Recorder:
    """Samples are stored at once. When `attended`, a screen shows the cues and an operator answers alarms."""
    return Recorder(
        devices,
        ready.protocol,
        ready.folder,
        attended=attended,
        use_source_cues=ready.uses_source_cues,
        detect_kind=detect_kind,
        retaken=ready.retaken,
        wait_for_start=wait_for_start and not ready.uses_source_cues,
        listeners=listeners,
    )


def run_headless(recorder: Recorder, tell: Callable[[str], None]) -> RecordedSession:
    """Tell the cues and alarms in words until the protocol ends."""
    run_unattended(recorder, tell)
    return outcome(recorder)


def outcome(recorder: Recorder) -> RecordedSession:
    """Of a recorder that has finished a session."""
    assert recorder.folder
    recording = load_session(recorder.folder)
    return RecordedSession(recording, recorder.state().is_complete, warnings_after_recording(recording))


def warnings_after_recording(recording: Recording) -> tuple[str, ...]:
    warnings = fault_sentences(recording)
    if lost := sum(gap.lost for gap in recording.losses):
        warnings.append(f"The session lacks {counted(lost, 'sample')}, in {counted(len(recording.losses), 'gap')}.")
    if suspects := sum(trial.is_suspect for trial in recording.trials):
        warnings.append(f"The session has {counted(suspects, 'suspect trial')}. The Review page shows why.")
    return tuple(dict.fromkeys(warnings))
