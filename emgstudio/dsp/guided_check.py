"""Judging electrodes by rest, one contraction on cue, and rest again."""

from datetime import datetime

import numpy as np

from emgstudio.core.effort import CheckedChannel, GuidedCheck
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.dsp.amplitude import block_amplitudes
from emgstudio.dsp.electrode_check import GOOD, NO_CONTRACTION, WEAK, ElectrodeCheck

REST_S = 3.0
CONTRACTION_S = 3.0
_REACTION_S = 1.0
_LEAST_BLOCKS = 8
_GOOD_RATIO = 2.0  # 6 dB.
_CONTRACTION_RATIO = 3.0  # On the best channel. Less may be a change of posture.


def judge_guided_check(
    recording: Recording, *, is_maximal: bool = False, clip_range: tuple[float, float] | None = None
) -> GuidedCheck:
    """Judge each electrode by the last accepted trial.

    A channel without a fault is good if its median amplitude during the cue is over twice that of the louder rest.
    """
    cue = next((trial.cue for trial in reversed(recording.trials) if trial.accepted), None)
    if cue is None:
        raise EmgStudioError("The electrode check was stopped before the contraction ended. Do it again.")
    reaction = round(_REACTION_S * recording.rate_hz)
    rest_length = round(REST_S * recording.rate_hz)
    before = _median_block_amplitudes(recording, cue.start - rest_length + reaction, cue.start)
    contraction = _median_block_amplitudes(recording, cue.start + reaction, cue.stop)
    after = _median_block_amplitudes(recording, cue.stop + reaction, cue.stop + rest_length)
    louder_rest = np.maximum(before, after)
    has_contracted = bool(np.any(contraction > _CONTRACTION_RATIO * louder_rest))

    channels = [recording.channels[column] for column in recording.emg_columns]
    running = ElectrodeCheck(len(channels), recording.rate_hz, recording.signal_kind, clip_range)
    running.push(recording.emg(max(0, cue.start - rest_length), cue.stop + rest_length))
    checked = []
    for index, verdict in enumerate(running.verdicts([channel.name for channel in channels])):
        if not verdict.is_fault:
            has_responded = contraction[index] > _GOOD_RATIO * louder_rest[index]
            if not has_contracted:
                verdict = NO_CONTRACTION
            elif has_responded:
                verdict = GOOD
            else:
                verdict = WEAK
        scale = abs(channels[index].scale)
        rest = float(scale * (before[index] + after[index]) / 2)
        level = float(scale * contraction[index])
        checked.append(CheckedChannel(channels[index].name, rest, level, verdict.code, verdict.label))
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    has_maximum = is_maximal and any(channel.is_good for channel in checked)
    return GuidedCheck(time, recording.signal_kind, tuple(checked), has_maximum)


def _median_block_amplitudes(recording: Recording, start: int, stop: int) -> np.ndarray:
    """Each channel's median block amplitude."""
    # A lead that sends no numbers must not take the others' blocks with it.
    samples = np.nan_to_num(recording.emg(max(0, start), stop), posinf=0, neginf=0)
    amplitudes = block_amplitudes(samples, recording.rate_hz, recording.signal_kind)
    if len(amplitudes) < _LEAST_BLOCKS:
        raise EmgStudioError("Too little signal arrived during the electrode check. Do it again.")
    return np.median(amplitudes, axis=0)
