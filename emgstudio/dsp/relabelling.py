"""Relabelling: finding each cued movement's real start and end, one trial at a time or over a whole session.

As in Kuzborskij et al. (2012), the signal is whitened (`whitening`) and then split by maximum likelihood
(`change_points`). `trial_verdicts` flags the trials that look wrong.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import OVERRUN_S, FoundBy, Recording, Span, Trial
from emgstudio.dsp.amplitude import trial_effort_percent
from emgstudio.dsp.change_points import find_change_points
from emgstudio.dsp.trial_verdicts import TrialProfile, flag_trials, profile_trial
from emgstudio.dsp.whitening import ORDER, Whitener

_LEARNING_BLOCK_S = 60


class Relabeller:
    """Relabels the trials of one session. The recording passed to it may grow between calls."""

    def __init__(self, recording: Recording) -> None:
        self.columns = recording.emg_columns
        self._whitener = Whitener(len(recording.emg_columns), recording.rate_hz)
        self._learnt = 0
        self._profiles: dict[int, TrialProfile] = {}

    def learn(self, recording: Recording, stop: int) -> None:
        """Fit the whitening on the samples before `stop`."""
        step = round(_LEARNING_BLOCK_S * recording.rate_hz)
        for segment in recording.segments():
            end = min(segment.stop, stop)
            for start in range(max(segment.start, self._learnt - ORDER), end, step):
                self._whitener.learn(recording.emg(start, min(start + step + ORDER, end)))
        self._learnt = max(self._learnt, stop)

    def find(self, recording: Recording, index: int, found_by: FoundBy) -> Trial:
        """The trial with its movement and effort found, and not yet judged. A boundary set by hand is kept."""
        trial = recording.trials[index]
        window = search_window(recording, index)
        self.learn(recording, window.stop)
        if trial.found_by != "edit":
            samples = recording.emg(max(0, window.start - ORDER), window.stop)
            missing = window.length + ORDER - len(samples)  # Whitening needs ORDER samples before the window.
            samples = np.pad(samples, ((missing, 0), (0, 0)), mode="edge")
            start, stop = find_change_points(self._whitener.whiten(samples), recording.rate_hz)
            trial = replace(trial, found=Span(window.start + start, window.start + stop), found_by=found_by)
        self.remember(recording, index, trial)
        effort_percent = trial_effort_percent(recording, trial)
        return trial if effort_percent is None else replace(trial, effort_percent=effort_percent)

    def remember(self, recording: Recording, index: int, trial: Trial) -> None:
        """Measure a trial that has its boundaries, so that it can be flagged and others can be compared with it."""
        self._profiles[index] = profile_trial(recording, trial, search_window(recording, index))

    def flags(self, recording: Recording, indices: Collection[int]) -> dict[int, tuple[str, ...]]:
        """The verdicts on these trials against all accepted ones seen so far."""
        accepted = {index for index in self._profiles if recording.trials[index].accepted}
        return flag_trials(self._profiles, accepted, indices)


def judged_again(recording: Recording) -> dict[int, Trial]:
    """The trials that were judged before, with their boundaries kept and the flags that they now deserve."""
    relabeller = Relabeller(recording)
    judged = {
        index: trial
        for index, trial in enumerate(recording.trials)
        if can_be_relabelled(trial) and trial.found_by in ("online", "offline", "edit")
    }
    for index, trial in judged.items():
        relabeller.remember(recording, index, trial)
    return _flagged_trials(judged, relabeller.flags(recording, judged))


def search_window(recording: Recording, index: int) -> Span:
    """From the cue's start to one second past its end, or to the next cue."""
    cue = recording.trials[index].cue
    later_cues = [other.cue.start for other in recording.trials if other.cue.length and other.cue.start >= cue.stop]
    return Span(cue.start, min(cue.stop + round(OVERRUN_S * recording.rate_hz), len(recording), *later_cues))


def can_be_relabelled(trial: Trial) -> bool:
    return trial.cue.length > 0 and trial.status != "interrupted"


def relabel_trials(recording: Recording, *, online: bool = False, progress: Progress = silent) -> dict[int, Trial]:
    """Each cued trial by index, relabelled. `online` uses nothing later than one second after each cue."""
    indices = [index for index, trial in enumerate(recording.trials) if can_be_relabelled(trial)]
    if not indices:
        raise EmgStudioError(f"{recording.title} has no finished cue, so there is nothing to relabel.")
    relabeller = Relabeller(recording)
    trials = {}
    if not online:
        progress(0.0, "Fitting the whitening filter")
        relabeller.learn(recording, len(recording))
    for done, index in enumerate(sorted(indices, key=lambda index: recording.trials[index].cue)):
        progress(done / len(indices), "Finding movements")
        trials[index] = relabeller.find(recording, index, "online" if online else "offline")
        if online:
            trials[index] = replace(trials[index], flags=relabeller.flags(recording, [index])[index])
    if online:
        return trials
    return _flagged_trials(trials, relabeller.flags(recording, trials))


def _flagged_trials(trials: dict[int, Trial], flags: dict[int, tuple[str, ...]]) -> dict[int, Trial]:
    return {index: replace(trial, flags=flags[index]) for index, trial in trials.items()}
