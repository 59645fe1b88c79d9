"""A recording paced by the clock, with its gaps and cues. Replay and the players share it."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol import MAX_MOVEMENTS, RANGES, Protocol
from emgstudio.core.recording import REST, Recording, Trial
from emgstudio.sources.source import Chunk, SourceCue, SourceInfo

_MOST_VALUES = 1_000_000  # In one take, however far behind the caller is.


class Playback:
    """While `held`, it repeats the rest before the first cue; once released it plays from the first sample."""

    def __init__(
        self,
        recording: Recording,
        speed: float = 1.0,
        *,
        loop: bool = False,
        held: bool = False,
        longest_gap_s: float = math.inf,
    ) -> None:
        if not len(recording):
            raise EmgStudioError(f"{recording.title} has no samples to play.")
        if not 0 < speed < math.inf:
            raise EmgStudioError(f"The speed must be a number above 0, not {speed}.")
        self.info = _describe(recording, speed)
        self._samples = recording.samples
        self._loop = loop
        self._held = held
        self._longest_gap_s = longest_gap_s
        self._period_s = 1 / (recording.rate_hz * speed)
        self._lost: dict[int, int] = {}
        for gap in recording.gaps:
            if 0 < gap.sample < len(recording):  # A join of unknown length must still part its two sides.
                self._lost[gap.sample] = self._lost.get(gap.sample, 0) + max(1, gap.lost)
        self._stops = [*sorted(self._lost), len(recording)]
        self._cues = _cue_changes(recording) if self.info.protocol else []
        self._lead_in = max(1, min([self._stops[0], *(row for row, _, _ in self._cues[:1])]))
        self._row = 0
        self._next_s = 0.0

    @property
    def ended(self) -> bool:
        return self._row == len(self._samples)

    def start(self, time_s: float) -> None:
        """Let the next row fall due at `time_s`."""
        self._next_s = time_s

    def release(self) -> None:
        if self._held:
            self._held = False
            self._row = 0

    def take(self, until_s: float) -> list[Chunk]:
        """The rows that have fallen due."""
        chunks: list[Chunk] = []
        room = _MOST_VALUES // self._samples.shape[1]
        while room and not self.ended and self._next_s <= until_s:
            due = int((until_s - self._next_s) / self._period_s) + 1
            chunks.append(self._next_chunk(min(due, room)))
            room -= len(chunks[-1].samples)
        return chunks

    def _next_chunk(self, most: int) -> Chunk:
        first = self._row
        edge = self._lead_in if self._held else self._stops[bisect_right(self._stops, first)]
        stop = min(first + most, edge)
        stamps_s = self._next_s + np.arange(stop - first) * self._period_s
        cues = () if self._held else self._cues_in(first, stop)
        repeats = (stop == edge) if self._held else (self._loop and stop == len(self._samples))
        self._row = 0 if repeats else stop
        gap_s = min(self._lost.get(self._row, 0) * self._period_s, self._longest_gap_s)
        self._next_s += (stop - first) * self._period_s + gap_s
        samples = np.asarray(self._samples[first:stop], self.info.dtype)
        return Chunk(samples, stamps_s, self._lost.get(first, 0), cues)

    def _cues_in(self, first: int, stop: int) -> tuple[SourceCue, ...]:
        """Each is timed half a period before its row, so that rounding cannot move it to the next."""
        last = math.inf if stop == len(self._samples) else stop
        changes = self._cues[bisect_left(self._cues, (first,)) : bisect_left(self._cues, (last,))]
        return tuple(SourceCue(self._next_s + (row - first - 0.5) * self._period_s, *cue) for row, *cue in changes)


def _describe(recording: Recording, speed: float) -> SourceInfo:
    return SourceInfo(
        f"Replay of {recording.title}",
        recording.rate_hz,
        recording.channels,
        recording.samples.dtype.name,
        recording.signal_kind,
        simulated=recording.info.simulated,
        protocol=_typical_protocol(recording),
        speed=speed,
        setup=recording.info.wiring_setup,
    )


def _cued_trials(recording: Recording) -> list[Trial]:
    return sorted((trial for trial in recording.trials if trial.cue.length > 0), key=lambda trial: trial.cue)


def _cue_changes(recording: Recording) -> list[tuple[int, int, int]]:
    """Row, movement and repetition, in order."""
    trials = _cued_trials(recording)
    starts = [(trial.cue.start, trial.movement, trial.repetition) for trial in trials]
    return sorted(starts + [(trial.cue.stop, REST, 0) for trial in trials])


def _typical_protocol(recording: Recording) -> Protocol | None:
    trials = _cued_trials(recording)
    if not trials or len(recording.movements) > MAX_MOVEMENTS:
        return None
    starts, stops = np.array([trial.cue for trial in trials]).T / recording.rate_hz
    return Protocol(
        recording.info.protocol.strip() or f"Cues of {recording.title}",
        recording.movements,
        repetitions=int(np.clip(max(trial.repetition for trial in trials), *RANGES["repetitions"])),
        movement_s=float(np.clip(np.median(stops - starts).round(2), *RANGES["movement_s"])),
        rest_s=float(np.clip(np.median(starts - np.r_[0, stops[:-1]]).round(2), *RANGES["rest_s"])),
    )
