"""Keeping a failed lead out of a recalibrated model, whether or not a recorder watched the session."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording, Span
from emgstudio.core.wording import counted
from emgstudio.dsp.lead_faults import find_lead_faults
from emgstudio.learning.model import Model, check_recording

_MOST_SPOILT_SHARE = 0.25  # Of the trials. With fewer, the lead is worth more than they are.


class LeadCheck(NamedTuple):
    failed: list[str]  # By the model's names.
    warnings: list[str]


def check_leads(
    model: Model, recording: Recording, repetitions: Collection[int] | None, dropped: Collection[str]
) -> LeadCheck:
    """Of the leads that the model will still read, in the trials that it is to learn from."""
    matched = zip(model.columns, check_recording(model, recording).columns, strict=True)
    in_use = {
        recording.channels[column].name: model.channels[own].name
        for own, column in matched
        if recording.channels[column].role == "emg" and model.channels[own].name not in dropped
    }
    trials = [
        trial.span
        for trial in recording.trials
        if trial.accepted and (repetitions is None or trial.repetition in repetitions)
    ]
    stored = [fault for fault in recording.faults if fault.kind == "lead"]
    faults = [*stored, *find_lead_faults(replace(recording, signal_kind=model.signal_kind))]
    check = LeadCheck([], [])
    for name, own_name in in_use.items():
        own = [fault for fault in faults if fault.channel == name]
        spoilt = sum(any(_overlap(fault.span, trial) for fault in own) for trial in trials)
        if not spoilt:
            continue
        finding = f"{own[0].text} That spoilt {spoilt} of {counted(len(trials), 'trial')}"
        if spoilt > _MOST_SPOILT_SHARE * len(trials):
            check.failed.append(own_name)
            check.warnings.append(f"{finding}, so the new model leaves it out. Better mend it and recalibrate again.")
        else:
            check.warnings.append(f"{finding}, which the new model has learnt from. Better recalibrate again.")
    if in_use and len(check.failed) == len(in_use):
        raise EmgStudioError(f"Every lead failed in {recording.title}. Check the electrodes and record again.")
    return check


def _overlap(one: Span, other: Span) -> bool:
    return one.start < other.stop and other.start < one.stop
