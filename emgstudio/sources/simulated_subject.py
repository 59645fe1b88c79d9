"""A subject who follows the cues, for the demo and for tests: live, or a whole session at once."""

import time
from collections import deque

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.effort import EffortTarget
from emgstudio.core.limits import check_signal
from emgstudio.core.movements import Movement
from emgstudio.core.protocol import Protocol
from emgstudio.core.recording import Recording, SignalKind, Span, Trial
from emgstudio.core.session_info import SessionInfo
from emgstudio.sources.forearm import SimulatedForearm
from emgstudio.sources.source import Chunk, Source, SourceInfo

DESCRIPTION = "Simulated subject"
RATE_HZ = 1000.0
CHANNEL_COUNT = 8
_PACKET_S = 0.02


class SimulatedSubject(Source):
    def __init__(self, *, seed: int = 0, drift: float = 0.0, noise_seed: int | None = None) -> None:
        self._forearm = SimulatedForearm(
            seed=seed,
            drift=drift,
            noise_seed=noise_seed,
            rate_hz=RATE_HZ,
            channel_count=CHANNEL_COUNT,
            signal_kind="raw",
        )
        self._cues: deque[tuple[float, Movement | None]] = deque()  # Filled by another thread.
        self._shown: Movement | None = None
        self._effort: tuple[EffortTarget | None, float] = (None, 0.0)
        self._origin_s = 0.0

    def open(self) -> SourceInfo:
        self._origin_s = now_s() - self._forearm.rows_made / RATE_HZ
        return SourceInfo(DESCRIPTION, RATE_HZ, self._forearm.channels, "float32", "raw", simulated=True)

    def read(self, timeout_s: float) -> list[Chunk]:
        time.sleep(min(timeout_s, _PACKET_S))
        first = self._forearm.rows_made
        stop = self._row_at(now_s())
        while self._cues:
            shown_s, movement = self._cues.popleft()
            if movement is None:
                self._forearm.relax(self._row_at(shown_s))
            elif movement != self._shown:
                self._forearm.begin(movement, self._row_at(shown_s), *self._effort)
            self._shown = movement
        if stop <= first:
            return []
        return [Chunk(self._forearm.make(stop - first), self._origin_s + np.arange(first, stop) / RATE_HZ)]

    def close(self) -> None:
        """There is nothing to release."""

    def show_cue(self, movement: Movement | None) -> None:
        self._cues.append((now_s(), movement))

    def ask_for_effort(self, target: EffortTarget | None, cue_s: float) -> None:
        self._effort = (target, cue_s)

    def _row_at(self, time_s: float) -> int:
        return int((time_s - self._origin_s) * RATE_HZ)


def simulate_recording(
    protocol: Protocol,
    *,
    seed: int = 0,
    drift: float = 0.0,
    noise_seed: int | None = 0,
    rate_hz: float = RATE_HZ,
    channel_count: int = CHANNEL_COUNT,
    signal_kind: SignalKind = "raw",
) -> Recording:
    """A session without its breaks, with the true movements in `found` and two glove channels after the EMG.

    `seed` is the person. Another `noise_seed` or `drift` is another session of theirs; None is a new one at each call.
    """
    check_signal(channel_count, rate_hz)
    forearm = SimulatedForearm(
        seed=seed,
        drift=drift,
        noise_seed=noise_seed,
        rate_hz=rate_hz,
        channel_count=channel_count,
        signal_kind=signal_kind,
    )
    movement_rows = round(protocol.movement_s * rate_hz)
    rest_rows = round(protocol.rest_s * rate_hz)
    pieces = [forearm.make(rest_rows)]
    trials = []
    for number, repetition in protocol.plan():
        cue = Span(forearm.rows_made, forearm.rows_made + movement_rows)
        forearm.begin(protocol.movements[number - 1], cue.start, protocol.effort_percent, protocol.movement_s)
        trials.append(Trial(number, repetition, cue, forearm.relax(cue.stop), "import"))
        pieces.append(forearm.make(movement_rows + rest_rows))
    return Recording(
        np.vstack(pieces),
        rate_hz,
        forearm.channels,
        signal_kind,
        protocol.movements,
        tuple(trials),
        info=SessionInfo(subject=f"SIM{seed}", source=DESCRIPTION, protocol=protocol.name, simulated=True),
    )
