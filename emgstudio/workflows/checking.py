"""The two short runs that are judged and not stored: the guided electrode check, and practice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.effort_guide import EffortGuide
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.run_capture import RunCapture
from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.acquisition.unattended import run_unattended
from emgstudio.core.effort import BAND_PERCENT, EffortTarget, GuidedCheck
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement, catalogue
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording, SignalKind, Trial, verdict_text
from emgstudio.core.wording import counted, listed
from emgstudio.dsp.guided_check import CONTRACTION_S, REST_S, judge_guided_check
from emgstudio.dsp.lead_faults import find_lead_faults
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.dsp.signal_kind import detect_signal_kind
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.chronology import recorded_so_far


@dataclass(frozen=True)
class PractisedMovement:
    movement: Movement
    problem: str  # Empty if there was none.
    effort_percent: float | None


def electrode_check_protocol(*, is_maximal: bool) -> Protocol:
    """Rest, a fist, rest. A fist tenses the muscles all round the forearm."""
    fist = replace(catalogue()["fist"], name="Fist, as hard as you can" if is_maximal else "A firm fist")
    effort = EffortTarget(100, 100) if is_maximal else None
    return Protocol(
        "Electrode check", (fist,), repetitions=1, movement_s=CONTRACTION_S, rest_s=REST_S, effort_percent=effort
    )


def with_signal_kind(run: Recording, declared: SignalKind | None) -> Recording:
    """The run with the declared kind of signal, or else with the one that its samples show."""
    return replace(run, signal_kind=declared or detect_signal_kind(run.samples, run.rate_hz, run.emg_columns))


def check_headless(
    devices: ConnectedDevices, tell: Callable[[str], None], *, is_maximal: bool, signal_kind: SignalKind | None = None
) -> GuidedCheck:
    """The guided check, with its cues told in words."""
    info = devices.reader.info
    if info.protocol:
        raise EmgStudioError("A replayed recording cannot follow the cues of an electrode check.")
    protocol = electrode_check_protocol(is_maximal=is_maximal)
    capture = RunCapture(devices.reader)
    try:
        state = run_unattended(Recorder(devices, protocol, None), tell)
    finally:
        capture.stop()
    run = capture.recording(state.trials, protocol.movements, info.channels, "raw")
    run = with_signal_kind(run, signal_kind or info.signal_kind)
    return judge_guided_check(run, is_maximal=is_maximal, clip_range=info.clip_range)


def effort_guide(
    reader: SourceReader, check: GuidedCheck | None, protocol: Protocol, workspace: Workspace, subject: str
) -> EffortGuide | None:
    """The guide that shows the subject their effort. None without a maximal contraction to measure it against."""
    if check is None or not check.is_maximal:
        return None
    earlier = []
    if subject and protocol.effort_percent is None:
        earlier = recorded_so_far(workspace, subject, simulated=reader.info.simulated)
    return EffortGuide(reader, check, effort_targets(protocol, earlier))


def effort_targets(protocol: Protocol, earlier_sessions: Sequence[Recording]) -> dict[int, EffortTarget]:
    """By movement number: what the protocol asks for, or else the subject's effort when they last made it."""
    numbered = dict(enumerate(protocol.movements, 1))
    if protocol.effort_percent:
        return dict.fromkeys(numbered, protocol.effort_percent)
    last_percent: dict[str, float] = {}
    for session in earlier_sessions:
        last_percent |= _median_efforts(session)
    return {
        number: EffortTarget(last_percent[movement.id], last_percent[movement.id])
        for number, movement in numbered.items()
        if movement.id in last_percent
    }


def judge_practice(run: Recording, target: EffortTarget | None) -> list[PractisedMovement]:
    """A verdict on each movement that was made to its end."""
    if not any(trial.accepted for trial in run.trials):
        return []
    trials = relabel_trials(replace(run, faults=find_lead_faults(run))).values()
    return [
        PractisedMovement(run.movement(trial.movement), _practice_problem(trial, target), trial.effort_percent)
        for trial in trials
        if trial.accepted
    ]


def practice_summary(movements: Sequence[PractisedMovement]) -> str:
    problems = [f"{each.movement.name} ({each.problem.lower()})" for each in movements if each.problem]
    text = f"Practice: {len(movements) - len(problems)} of {counted(len(movements), 'movement')} went well."
    return f"{text} Try again: {listed(problems, 3)}." if problems else text


def _practice_problem(trial: Trial, target: EffortTarget | None) -> str:
    if trial.flags:
        return verdict_text(trial.status, trial.flags)
    if target and trial.effort_percent is not None:
        middle = (trial.span.start + trial.span.stop) / 2
        share_of_cue = (middle - trial.cue.start) / trial.cue.length
        excess = trial.effort_percent - target.percent_at(min(1.0, share_of_cue))
        if abs(excess) > BAND_PERCENT:
            return "Too hard" if excess > 0 else "Too gentle"
    return ""


def _median_efforts(session: Recording) -> dict[str, float]:
    """The median effort of each movement's sound trials, by its id."""
    efforts: dict[str, list[float]] = {}
    for trial in session.trials:
        if trial.accepted and not trial.flags and trial.effort_percent is not None:
            efforts.setdefault(session.movement(trial.movement).id, []).append(trial.effort_percent)
    return {movement_id: median(percents) for movement_id, percents in efforts.items()}
