"""Subjects' mistakes and electrode faults, injected into real recordings, for the tests and the benchmarks."""

from dataclasses import replace

import numpy as np

from emgstudio.core.recording import REST, Span, Trial
from emgstudio.dsp.electrode_check import ElectrodeCheck
from emgstudio.dsp.guided_check import CONTRACTION_S, REST_S, judge_guided_check


def with_cues_only(recording):
    return replace(recording, trials=tuple(replace(trial, found=None, found_by=None) for trial in recording.trials))


def with_rest_in(recording, indices):
    """Each trial filled with the subject's own rest: the 1.5 s before the next cue, mirrored to length."""
    samples = np.array(recording.samples)
    for index in indices:
        start = recording.trials[index].cue.start
        stop = recording.trials[index + 1].cue.start
        rest = recording.samples[stop - round(1.5 * recording.rate_hz) : stop]
        samples[start:stop] = np.pad(rest, ((stop - start - len(rest), 0), (0, 0)), mode="symmetric")
    return replace(recording, samples=samples)


def with_wrong_movement_in(recording, indices, rng, spared=()):
    """Each trial, up to the next cue, filled with a trial of another movement.

    That trial is rejected, since no subject makes the very same movement twice.
    """
    samples = np.array(recording.samples)
    trials = list(recording.trials)
    for index in indices:
        start = trials[index].cue.start
        stop = trials[index + 1].cue.start
        others = [at for at, trial in enumerate(trials[:-2]) if trial.movement != trials[index].movement]
        donor = rng.choice([at for at in others if at not in indices and at not in spared])
        samples[start:stop] = recording.samples[trials[donor].cue.start :][: stop - start]
        trials[donor] = replace(trials[donor], status="rejected")
    return replace(recording, samples=samples, trials=tuple(trials))


def electrode_verdicts(recording, *, every_s=5.0, clip_range=None):
    """The codes that the running check gives, checks x channels."""
    names = [recording.channels[column].name for column in recording.emg_columns]
    check = ElectrodeCheck(len(names), recording.rate_hz, recording.signal_kind, clip_range)
    step = round(every_s * recording.rate_hz)
    verdicts = []
    for start in range(0, len(recording) - step + 1, step):
        check.push(recording.emg(start, start + step))
        verdicts.append(check.verdicts(names))
    return verdicts


def guided_checks_on_rest(recording):
    """The guided check of a subject who never contracts: on all that is labelled rest, joined."""
    rest = recording.samples[recording.labels() == REST]
    cue = Span(round(REST_S * recording.rate_hz), round((REST_S + CONTRACTION_S) * recording.rate_hz))
    length = cue.stop + cue.start
    return [
        judge_guided_check(replace(recording, samples=rest[start : start + length], trials=(Trial(1, 1, cue),)))
        for start in range(0, len(rest) - length, length)
    ]


LEAD_FAULTS = ("flat", "rail", "noise", "hum")


def with_lead_fault(samples, start, channel, fault, rate_hz, signal_kind):
    """From `start` on, the channel is 0, stuck at the greatest value of any, noise over the whole range, or hum.

    An envelope sensor turns hum into a high level that wavers a little.
    """
    spoilt = np.array(samples, float)
    count = len(samples) - start
    low = np.min(samples)
    high = np.max(samples)
    rng = np.random.default_rng(start)
    wave = np.sin(2 * np.pi * 50.1 * np.arange(count) / rate_hz)
    hum = 0.3 * high * wave if signal_kind == "raw" else high * (0.95 + 0.02 * wave)
    spoilt[start:, channel] = {"flat": 0, "rail": high, "noise": rng.uniform(low, high, count), "hum": hum}[fault]
    return spoilt
