"""An early warning, from the trials' flags, that the signal has nothing to do with the cues."""

from collections.abc import Sequence

from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.dsp.trial_verdicts import LEAST_TRIALS_TO_FOLLOW

_CAUSES = "Check that the subject sees the cues, and that this is their device."


def cue_following_warning(trials: Sequence[LiveTrial]) -> str:
    judged = [trial for trial in trials if trial.found_s and trial.status == "accepted"]
    recent = judged[-LEAST_TRIALS_TO_FOLLOW:]
    if any("unrelated" in trial.flags for trial in recent):
        return f"The signal does not follow the cues. {_CAUSES}"
    if len(recent) == LEAST_TRIALS_TO_FOLLOW and all("no-movement" in trial.flags for trial in recent):
        return f"The signal does not follow the cues: the last {len(recent)} trials show no movement. {_CAUSES}"
    return ""
