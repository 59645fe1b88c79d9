"""Detects, causally and within half a second, a lead that goes flat, rails or turns to noise.

These are our own threshold rules on the figures of `lead_windows`, with hysteresis: a fault begins with one window that
meets its rule, and ends after a second without a symptom. The thresholds are relative to `HealthyLeads`.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from emgstudio.core.recording import Fault, Recording, SignalKind, Span, runs
from emgstudio.dsp.lead_windows import WINDOW_BLOCKS, HealthyLeads, LeadWindowMeter, LeadWindows

RECOVERY_BLOCKS = 20  # A lead counts as mended when it has looked well for this long: a second.
_LEARNING_WINDOWS = 40
_LEAST_BATCHES = 8  # Before that, a twitch may have been taken for a contraction.
_PIECE_SAMPLES = 50_000

_ABOVE_REST = 5.0  # Times the resting amplitude, which a noisy lead must pass.
_CONTRACTION_RATIO = 3.0  # Times the resting amplitude, from which a contraction has been learnt.

# Raw EMG.
_FLAT_SHARE = 0.1  # Of the resting amplitude.
_RAIL_SHARE = 0.6  # Of the samples.
_HUM_SHARE = 0.8  # Of the power.

# Envelopes. The floor is the least resting amplitude of any channel, and the top is a channel's greatest amplitude.
_UNDER_FLOOR = 0.5
_UNDER_LEARNT_FLOOR = 0.02
_STUCK_ABOVE_REST = 2  # Times the resting amplitude,
_STUCK_TOP_SHARE = 0.1  # plus this share of the highest top.
_AT_TOP_SHARE = 0.9
_JUMP_SHARE = 0.25  # Of an envelope's level, in one sample.
_BEYOND_ROUGHEST = 3.0
_ROUGH_TOP_SHARE = 0.05
_ROUGH_LEVEL_SHARE = 0.2
_BEYOND_STILL_PEERS = 2  # Times the most that the others reached while a healthy lead lay still,
_ACTIVE_TOP_SHARE = 0.5  # and at least this share of the median top.

# A lead that is loud alone.
_LOUD_SHARE = 0.6  # Of the greatest amplitude.
_BEYOND_GREATEST = 2.0
_DOMINANCE_MARGIN = 2.0  # Times the greatest healthy dominance, which is taken to be at least one of the next two.
_LEAST_DOMINANCE = 2.0
_LEAST_LEARNT_DOMINANCE = 3.0


class LeadState(IntEnum):
    """Where several apply, the highest is given."""

    OK = 0
    NOISY = 1
    FLAT = 2
    RAILING = 3
    INVALID = 4


_SYMPTOMS = {
    LeadState.NOISY: "turned to noise",
    LeadState.FLAT: "went flat",
    LeadState.RAILING: "ran into the amplifier's limit",
    LeadState.INVALID: "sent no numbers",
}


def fault_text(channel_name: str, state: LeadState) -> str:
    """Such as "EMG 3 went flat."."""
    return f"{channel_name} {_SYMPTOMS[state]}."


class _FaultRule(NamedTuple):
    """Masks of windows x channels. A fault begins with `begins`, and lasts while either holds."""

    state: LeadState
    begins: np.ndarray
    persists: np.ndarray


class LeadMonitor:
    """Push unfiltered samples as they come. The result is the same however they are chunked.

    `healthy` is what the leads looked like at rest and in every movement that will be made. Without it the monitor
    learns from the signal so far, and is slower to call a lead noisy, since a new movement may look like anything.
    """

    def __init__(
        self,
        channel_count: int,
        rate_hz: float,
        signal_kind: SignalKind,
        *,
        healthy: HealthyLeads | None = None,
        clip_range: tuple[float, float] | None = None,
    ) -> None:
        self.signal_kind = signal_kind
        self.states = np.zeros(channel_count, np.int8)  # Each channel's `LeadState` at the last sample.
        self._meter = LeadWindowMeter(channel_count, rate_hz, signal_kind, clip_range)
        self._knows_limits = clip_range is not None
        self._learner = None if healthy else _HealthyLeadsLearner(channel_count)
        self._healthy = healthy or _HealthyLeadsLearner(channel_count).healthy
        self._window_count = 0
        # For each rule and channel: the last window that began a fault, had a symptom, or ended a second without one.
        self._last_began: np.ndarray | int = -1
        self._last_symptom: np.ndarray | int = -1
        self._last_recovered: np.ndarray | int = -1

    @property
    def delay_samples(self) -> int:
        """A fault that is plain to see began at most this long before it is reported."""
        return (WINDOW_BLOCKS + 1) * self._meter.block_samples

    @property
    def recovery_samples(self) -> int:
        """A lead had looked well for at least this long when it is reported as mended."""
        return (RECOVERY_BLOCKS - 1) * self._meter.block_samples

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Samples x channels of `LeadState`. Each row depends on no later sample."""
        starts = range(0, len(samples), _PIECE_SAMPLES)
        pieces = [self._push(samples[start : start + _PIECE_SAMPLES]) for start in starts]
        return np.concatenate(pieces) if pieces else np.zeros(samples.shape, np.int8)

    def _push(self, samples: np.ndarray) -> np.ndarray:
        windows = self._meter.push(samples)
        if windows is None:
            return np.broadcast_to(self.states, samples.shape)
        states = np.concatenate([self.states[None], *self._judge_in_batches(windows)])
        self.states = states[-1]
        last_stop = len(samples) - len(self._meter.pending)
        window_ends = last_stop - 1 - self._meter.block_samples * np.arange(len(windows))[::-1]
        windows_ended = np.searchsorted(window_ends, np.arange(len(samples)), side="right")  # By each sample.
        return states[windows_ended]

    def _judge_in_batches(self, windows: LeadWindows) -> list[np.ndarray]:
        if self._learner is None:
            return [self._judge(windows)]
        states = []
        start = 0
        while start < len(windows):
            batch = windows[start : start + self._learner.windows_wanted]
            states.append(self._judge(batch))
            self._learner.add(batch, states[-1])
            self._healthy = self._learner.healthy
            start += len(batch)
        return states

    def _judge(self, windows: LeadWindows) -> np.ndarray:
        """Windows x channels of `LeadState`. A rule's fault holds while it began later than it last recovered."""
        rules = self._raw_rules(windows) if self.signal_kind == "raw" else self._envelope_rules(windows)
        rules.append(_FaultRule(LeadState.INVALID, windows.is_invalid, windows.is_invalid))
        begins = np.stack([rule.begins for rule in rules], axis=1)
        has_symptom = begins | np.stack([rule.persists for rule in rules], axis=1)
        numbers = self._window_count + np.arange(len(windows))[:, None, None]
        self._window_count += len(windows)

        def latest(mask: np.ndarray, before: np.ndarray | int) -> np.ndarray:
            """For each window, the number of the last one up to it in which `mask` held."""
            return np.maximum.accumulate(np.where(mask, numbers, before), axis=0)

        last_began = latest(begins, self._last_began)
        last_symptom = latest(has_symptom, self._last_symptom)
        last_recovered = latest(numbers - last_symptom >= RECOVERY_BLOCKS, self._last_recovered)
        self._last_began = last_began[-1]
        self._last_symptom = last_symptom[-1]
        self._last_recovered = last_recovered[-1]
        codes = np.array([rule.state for rule in rules], np.int8)[:, None]
        return np.where(last_began > last_recovered, codes, np.int8(LeadState.OK)).max(axis=1)

    def _raw_rules(self, windows: LeadWindows) -> list[_FaultRule]:
        resting = self._healthy.resting_amplitude
        # Compared with the others too, because what was taken for rest may have been a contraction.
        usual = np.minimum(resting, np.median(windows.least_amplitude, axis=1, keepdims=True))
        is_faint = np.isfinite(resting) & (windows.greatest_amplitude < _FLAT_SHARE * usual)
        rests_still = resting == 0  # A coarse converter can show a healthy rest as one value.
        is_flat = (windows.is_still | is_faint) & ~rests_still
        is_above_rest = windows.least_amplitude > _ABOVE_REST * resting
        is_railing = windows.rail_share > _RAIL_SHARE
        if not self._knows_limits:  # A quiet signal from a coarse converter repeats its extremes too.
            is_railing &= is_above_rest & ~rests_still
        is_humming = is_above_rest & (windows.hum_share > _HUM_SHARE)
        return [
            _FaultRule(LeadState.FLAT, is_flat, is_flat),
            _FaultRule(LeadState.RAILING, is_railing, is_railing),
            _FaultRule(LeadState.NOISY, is_humming, is_humming),
            self._outlier_rule(windows),
        ]

    def _envelope_rules(self, windows: LeadWindows) -> list[_FaultRule]:
        healthy = self._healthy
        level = windows.least_amplitude
        is_known = np.isfinite(healthy.resting_amplitude)
        floor = np.where(is_known, healthy.resting_amplitude.min(), 0)
        # A floor that was learnt may be far too high, if the subject has not yet relaxed.
        floor_share = _UNDER_LEARNT_FLOOR if self._learner else _UNDER_FLOOR
        is_under_floor = windows.is_still & (level < floor_share * floor)

        top = healthy.greatest_amplitude
        well_above_rest = _STUCK_ABOVE_REST * healthy.resting_amplitude + _STUCK_TOP_SHARE * top.max()
        is_stuck_high = windows.is_still & (level > well_above_rest)
        # A strong contraction may saturate a healthy sensor, but it gets there by degrees.
        has_jumped = windows.greatest_step > _JUMP_SHARE * level
        is_at_top = level > _AT_TOP_SHARE * top
        knows_contractions = self._knows_contractions()

        roughest = healthy.greatest_roughness.max() if self._learner else healthy.greatest_roughness
        is_rough = windows.roughness > np.maximum(_BEYOND_ROUGHEST * roughest, _ROUGH_TOP_SHARE * top)
        is_rough_for_its_level = windows.roughness > _ROUGH_LEVEL_SHARE * level
        rules = [
            _FaultRule(LeadState.FLAT, is_under_floor, is_under_floor),
            _FaultRule(LeadState.FLAT, is_stuck_high & ~is_at_top & knows_contractions, is_stuck_high),
            _FaultRule(LeadState.RAILING, is_stuck_high & is_at_top & has_jumped, is_stuck_high),
            _FaultRule(LeadState.NOISY, is_rough & is_rough_for_its_level & knows_contractions, is_rough),
            self._outlier_rule(windows),
        ]
        if self._learner is None:
            # On its floor a dead lead looks like a resting one, until the others show that this is no rest.
            beyond_still = _BEYOND_STILL_PEERS * healthy.peer_amplitude_while_still
            are_peers_active = windows.peer_amplitude > np.maximum(beyond_still, _ACTIVE_TOP_SHARE * np.median(top))
            misses_contraction = windows.is_still & ~is_stuck_high & are_peers_active
            rules.append(_FaultRule(LeadState.FLAT, misses_contraction, windows.is_still))
        return rules

    def _outlier_rule(self, windows: LeadWindows) -> _FaultRule:
        """A lead is noisy if it stands out from the others more than any muscle made it, until it is quiet again."""
        healthy = self._healthy
        amplitude = windows.least_amplitude
        above_rest = _ABOVE_REST * healthy.resting_amplitude
        if self._learner:
            greatest = healthy.greatest_amplitude.max()
            usual_dominance = max(healthy.greatest_dominance.max(), _LEAST_LEARNT_DOMINANCE)
            loud = np.maximum(greatest, above_rest)
        else:
            greatest = healthy.greatest_amplitude
            usual_dominance = np.maximum(healthy.greatest_dominance, _LEAST_DOMINANCE)
            loud = np.maximum(_LOUD_SHARE * greatest, above_rest)
        # The further it is beyond the greatest contraction, the less it need stand out from the others.
        is_far_beyond = amplitude > _BEYOND_GREATEST * greatest
        stands_out = windows.dominance > np.where(is_far_beyond, 1.0, _DOMINANCE_MARGIN) * usual_dominance
        begins = (amplitude > loud) & stands_out & self._knows_contractions()
        return _FaultRule(LeadState.NOISY, begins, windows.greatest_amplitude > loud)

    def _knows_contractions(self) -> bool:
        if self._learner is None:
            return True
        healthy = self._healthy
        has_risen = healthy.greatest_amplitude.max() > _CONTRACTION_RATIO * np.median(healthy.resting_amplitude)
        return bool(has_risen and self._learner.batch_count >= _LEAST_BATCHES)


class _HealthyLeadsLearner:
    """Learns `HealthyLeads` in batches of two seconds, one batch late, so that a fault's start is never learnt."""

    def __init__(self, channel_count: int) -> None:
        nothing = np.zeros(channel_count)
        self.healthy = HealthyLeads(np.full(channel_count, np.inf), nothing, nothing, nothing, nothing)
        self.windows_wanted = _LEARNING_WINDOWS
        self.batch_count = 0
        self._batch: list[LeadWindows] = []
        self._is_healthy = np.ones(channel_count, bool)
        self._waiting: tuple[HealthyLeads, np.ndarray] | None = None

    def add(self, windows: LeadWindows, states: np.ndarray) -> None:
        self._batch.append(windows)
        self._is_healthy &= (states == LeadState.OK).all(axis=0)
        self.windows_wanted -= len(windows)
        if self.windows_wanted:
            return
        self.batch_count += 1
        if self._waiting:
            measured, was_healthy = self._waiting
            self._merge(measured, was_healthy & self._is_healthy)
        latest = HealthyLeads.of_windows(LeadWindows.joined(self._batch), resting_quantile=0.5)
        self._waiting = (latest, self._is_healthy)
        self._batch = []
        self._is_healthy = np.ones_like(self._is_healthy)
        self.windows_wanted = _LEARNING_WINDOWS

    def _merge(self, new: HealthyLeads, is_healthy: np.ndarray) -> None:
        old = self.healthy
        self.healthy = HealthyLeads(
            np.minimum(old.resting_amplitude, np.where(is_healthy, new.resting_amplitude, np.inf)),
            np.maximum(old.greatest_amplitude, np.where(is_healthy, new.greatest_amplitude, 0)),
            np.maximum(old.greatest_roughness, np.where(is_healthy, new.greatest_roughness, 0)),
            np.maximum(old.greatest_dominance, np.where(is_healthy, new.greatest_dominance, 0)),
            old.peer_amplitude_while_still,
        )


def find_lead_faults(recording: Recording, healthy: HealthyLeads | None = None) -> tuple[Fault, ...]:
    """The lead faults that a recorder would have stored, for a recording that none watched."""
    names = [recording.channels[column].name for column in recording.emg_columns]
    monitor = LeadMonitor(len(names), recording.rate_hz, recording.signal_kind, healthy=healthy)
    starts = range(0, len(recording), _PIECE_SAMPLES)
    pieces = [monitor.push(recording.emg(start, start + _PIECE_SAMPLES)) for start in starts]
    if not pieces:
        return ()
    faults = []
    for name, states in zip(names, np.concatenate(pieces).T, strict=True):
        for is_faulty, span in runs(states != LeadState.OK):
            if is_faulty:
                start = max(0, span.start - monitor.delay_samples)
                stop = span.stop if span.stop == len(recording) else span.stop - monitor.recovery_samples
                text = fault_text(name, LeadState(states[span.start]))
                faults.append(Fault("lead", Span(start, stop), text, name))
    return tuple(sorted(faults, key=lambda fault: fault.span))
