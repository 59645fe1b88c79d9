"""The simulated subject's forearm: cues in, EMG and glove signals out."""

import zlib
from dataclasses import dataclass

import numpy as np

from emgstudio.core.effort import EffortTarget
from emgstudio.core.movements import Movement
from emgstudio.core.recording import Channel, SignalKind, Span, numbered_channels

GLOVE = (Channel("Glove 1", "deg", "aux", "glove"), Channel("Glove 2", "deg", "aux", "glove"))

_MUSCLES = 12  # Evenly spaced round the arm, under a ring of electrodes.
_PICKUP_WIDTH = 0.06  # The standard deviation of an electrode's Gaussian pickup, as a share of the way round.
_REST_UV = 5.0
_FULL_UV = 110.0
_MAXIMAL_UV = 280.0  # The mean over the electrodes in a maximal contraction.
_ONSET_S = (0.2, 0.5)
_RELEASE_S = (0.15, 0.45)
_RAMP_S = 0.2
# Standard deviations of logarithms: between movements, between repetitions, and within one.
_MOVEMENT_SPREAD = 0.6
_FORCE_SPREAD = 0.2
_REPETITION_SPREAD = 0.16
_WAVER = 0.16
# At a drift of 1: how far the ring has turned, and the spread of the electrodes' gains and the muscles' shares.
_DRIFT_TURN = 0.065
_DRIFT_GAIN = 0.38
_DRIFT_HABIT = 0.4


@dataclass
class _Contraction:
    start: int
    stop: int | None
    muscles: np.ndarray
    waver_hz: np.ndarray
    waver_phase: np.ndarray
    glove_deg: np.ndarray
    cue: Span  # The rows over which a ramp is asked for.
    target: EffortTarget | None

    def strength(self, rows: np.ndarray) -> np.ndarray:
        """A factor on `muscles`, which stand for a maximal contraction if there is a target."""
        if self.target is None:
            return np.ones(len(rows))
        return np.interp(rows, self.cue, self.target) / 100


class SimulatedForearm:
    """EMG as amplitude-modulated, filtered Gaussian noise.

    Electrode e has the amplitude sqrt(rest^2 + full^2 x sum over muscles m of activation[m]^2 x pickup[m, e]), since
    the powers of independent muscles add. Each movement has its own log-normal pattern of activations.

    `seed` is the person; `noise_seed` is the session, and None gives a new one.
    """

    def __init__(
        self,
        *,
        seed: int,
        drift: float,
        noise_seed: int | None,
        rate_hz: float,
        channel_count: int,
        signal_kind: SignalKind,
    ) -> None:
        self.channels = numbered_channels(channel_count, "uV") + GLOVE
        self.rows_made = 0
        self._seed = abs(seed)
        self._drift = drift
        self._rate_hz = rate_hz
        self._signal_kind = signal_kind
        session = None if noise_seed is None else [abs(seed), abs(noise_seed), round(abs(drift) * 1000)]
        self._behaviour, self._noise = np.random.default_rng(session).spawn(2)
        self._pickup = self._electrode_pickup(channel_count)
        self._kernel = _band_kernel(rate_hz) if signal_kind == "raw" else _smoothing_kernel(rate_hz)
        self._white = self._noise.standard_normal((len(self._kernel) - 1, channel_count))
        self._contractions: list[_Contraction] = []

    def begin(self, movement: Movement, row: int, target: EffortTarget | None = None, cue_s: float = 0.0) -> None:
        """React to a cue shown at `row`. With a target, the subject follows the effort bar for `cue_s`."""
        self.relax(row)
        habit = np.random.default_rng([self._seed, zlib.crc32(movement.id.encode())])
        shares = _MOVEMENT_SPREAD * _unit_spread(habit, _MUSCLES)
        shares += self._drift * _DRIFT_HABIT * _unit_spread(habit, _MUSCLES)
        shares += self._behaviour.normal(0, _REPETITION_SPREAD, _MUSCLES) + self._behaviour.normal(0, _FORCE_SPREAD)
        start = row + round(self._behaviour.uniform(*_ONSET_S) * self._rate_hz)
        waver_hz = self._behaviour.uniform(0.2, 1.2, _MUSCLES)
        phase = self._behaviour.uniform(0, 2 * np.pi, _MUSCLES)
        glove_deg = habit.uniform(20, 80, len(GLOVE))
        muscles = np.exp(shares)
        if target:
            muscles *= _MAXIMAL_UV / np.mean(_FULL_UV * np.sqrt(muscles**2 @ self._pickup))
        cue = Span(row, row + round(cue_s * self._rate_hz))
        self._contractions.append(_Contraction(start, None, muscles, waver_hz, phase, glove_deg, cue, target))

    def relax(self, row: int) -> Span | None:
        """React to the end of a cue at `row`. Returns the movement that this ends."""
        if not self._contractions or self._contractions[-1].stop is not None:
            return None
        contraction = self._contractions[-1]
        release_rows = round(self._behaviour.uniform(*_RELEASE_S) * self._rate_hz)
        contraction.stop = max(contraction.start, row + release_rows)
        return Span(contraction.start, contraction.stop)

    def make(self, count: int) -> np.ndarray:
        """The next `count` rows of the EMG and the glove."""
        rows = self.rows_made + np.arange(count)
        self.rows_made += count
        muscles = np.zeros((count, _MUSCLES))
        glove_deg = self._noise.normal(0, 0.1, (count, len(GLOVE)))
        for contraction in self._contractions:
            stop = np.inf if contraction.stop is None else contraction.stop
            ramp = np.minimum(rows - contraction.start, stop - rows) / (_RAMP_S * self._rate_hz)
            effort = np.clip(ramp, 0, 1)[:, None]
            angle = 2 * np.pi * contraction.waver_hz * rows[:, None] / self._rate_hz + contraction.waver_phase
            strength = effort * contraction.strength(rows)[:, None]
            muscles += strength * contraction.muscles * np.exp(_WAVER * np.sqrt(2) * np.sin(angle))
            glove_deg += effort * contraction.glove_deg
        self._contractions = [each for each in self._contractions if each.stop is None or each.stop > self.rows_made]
        amplitude_uv = np.sqrt(_REST_UV**2 + _FULL_UV**2 * muscles**2 @ self._pickup)
        return np.hstack([amplitude_uv * self._carrier(count), glove_deg]).astype(np.float32)

    def _carrier(self, count: int) -> np.ndarray:
        """The noise that the amplitudes modulate: band-passed for raw EMG, rectified and smoothed for an envelope."""
        white = np.vstack([self._white, self._noise.standard_normal((count, self._white.shape[1]))])
        self._white = white[count:]
        shaped = white if self._signal_kind == "raw" else np.abs(white)
        return np.column_stack([np.convolve(column, self._kernel, "valid") for column in shaped.T])

    def _electrode_pickup(self, channel_count: int) -> np.ndarray:
        """Muscles x electrodes: the share of each muscle's power that each electrode receives."""
        places = np.arange(channel_count) / channel_count + self._drift * _DRIFT_TURN
        muscle_places = np.arange(_MUSCLES)[:, None] / _MUSCLES
        distance = (muscle_places - places + 0.5) % 1 - 0.5  # The shorter way round the arm.
        pickup = np.exp(-0.5 * (distance / _PICKUP_WIDTH) ** 2)
        skin = np.random.default_rng(self._seed)
        log_gains = skin.normal(0, 0.15, channel_count)
        log_gains += self._drift * _DRIFT_GAIN * _unit_spread(skin, channel_count)
        gains = np.exp(log_gains)
        return pickup / pickup.sum(axis=0) * gains**2


def _unit_spread(random: np.random.Generator, count: int) -> np.ndarray:
    """Evenly spaced quantiles of the uniform distribution with variance 1, shuffled.

    Every seed gets the same values, so that none is far easier to classify than another.
    """
    return random.permutation(np.linspace(-np.sqrt(3), np.sqrt(3), count + 2)[1:-1])


def _band_kernel(rate_hz: float) -> np.ndarray:
    """A Gaussian's first derivative, the usual model of a motor unit's action potential.

    It puts most power between 30 and 200 Hz.
    """
    width = max(0.5, 0.0017 * rate_hz)
    steps = np.arange(-np.ceil(4 * width), np.ceil(4 * width) + 1) / width
    kernel = steps * np.exp(-0.5 * steps**2)
    return kernel / np.linalg.norm(kernel)


def _smoothing_kernel(rate_hz: float) -> np.ndarray:
    kernel = np.hanning(max(12, round(0.15 * rate_hz)))
    return kernel / kernel.sum()
