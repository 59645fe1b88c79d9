"""An LSL stream as a source: EMG, or a glove or IMU beside it."""

import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import MIN_RATE_HZ, check_signal
from emgstudio.sources import lsl_metadata
from emgstudio.sources.liblsl import NUMERIC_FORMATS, find_streams, load_pylsl, lsl_clock_lead_s
from emgstudio.sources.lsl_stamps import LslStamps
from emgstudio.sources.sample_clock import following, measured_rate_hz
from emgstudio.sources.source import Chunk, Source, SourceCue, SourceEnded, SourceInfo, SourceLost

FIND_S = 3.0
_ANSWER_S = 5.0
_MEASURE_S = 2.0
_POLL_S = 0.01
_PULL_ROWS = 2048
_LSL_FAILURES = (RuntimeError, TimeoutError)  # pylsl's LostError is the first kind.

Pull = tuple[np.ndarray, np.ndarray, float]  # Samples, their timestamps, and the time of the pull on the same clock.


class LslSource(Source):
    """`rate_hz` stands in for the rate of a stream that declares none, which is otherwise measured.

    A rate below the limit for EMG is let through, as is 0 for a silent irregular stream: further streams may be slow.
    """

    def __init__(self, name: str, rate_hz: float | None = None) -> None:
        self._name, self._rate_hz = name, rate_hz
        self._inlet: Any = None
        self._cues: _PlayerCues | None = None
        self._ready: list[Chunk] = []
        self._last_s = -np.inf

    def open(self) -> SourceInfo:
        self.close()
        try:
            return self._connect()
        except BaseException as error:
            self.close()
            if isinstance(error, _LSL_FAILURES):
                raise EmgStudioError(
                    f"The LSL stream '{self._name}' was found but does not answer. "
                    "Check that its program still runs, and that no firewall blocks it."
                ) from error
            raise

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._inlet is None:
            raise SourceLost(f"The LSL stream '{self._name}' is not open.")
        chunks, self._ready = self._ready, []
        deadline_s = now_s() + timeout_s
        while not chunks:
            if self._cues and self._cues.ended:
                raise SourceEnded
            time.sleep(max(0.0, min(_POLL_S, deadline_s - now_s())))
            try:
                chunks = self._deliver(self._stamps.push(*self._pull()))
            except _LSL_FAILURES as error:
                if held := self._deliver(self._stamps.flush()):
                    return held
                raise SourceLost(f"The LSL stream '{self._name}' has gone. Start its program again.") from error
            if now_s() >= deadline_s:
                break
        return chunks

    def close(self) -> None:
        self._inlet = self._cues = None  # pylsl closes an inlet when the last reference to it goes.

    def _connect(self) -> SourceInfo:
        self._inlet = load_pylsl().StreamInlet(self._find())
        stream = self._inlet.info(_ANSWER_S)  # Without this, a pull hangs once the outlet has died.
        info = lsl_metadata.describe(stream)
        check_signal(len(info.channels), max(MIN_RATE_HZ, info.rate_hz), live=True)
        is_played = lsl_metadata.is_played(stream)
        if is_played:  # Before the samples, for which the player may be waiting.
            self._cues = _PlayerCues(stream.source_id())
        self._lsl_lead_s = lsl_clock_lead_s()
        # The first correction takes most of a second, and on one computer it is known to be nothing.
        is_local = stream.hostname() == socket.gethostname()
        self._correction_s = 0.0 if is_local else self._inlet.time_correction(_ANSWER_S)
        self._inlet.open_stream(_ANSWER_S)
        self._stamps, self._ready = LslStamps(info.rate_hz * info.speed, exact=is_played), []
        if info.rate_hz:
            return info
        self._rate_hz = self._rate_hz or self._measure_rate_hz()
        check_signal(len(info.channels), max(MIN_RATE_HZ, self._rate_hz), live=True)
        return replace(info, rate_hz=self._rate_hz)

    def _find(self) -> Any:
        streams = find_streams("name", self._name, FIND_S)
        if not streams:
            raise EmgStudioError(
                f"There is no LSL stream named '{self._name}'. Start its program; `emgstudio devices` lists all."
            )
        numeric = [stream for stream in streams if stream.channel_format() in NUMERIC_FORMATS]
        if not numeric:
            raise EmgStudioError(f"The LSL stream '{self._name}' carries text, not samples. Choose another stream.")
        return numeric[0]

    def _measure_rate_hz(self) -> float:
        deadline_s = now_s() + _MEASURE_S
        while now_s() < deadline_s:
            time.sleep(_POLL_S)
            self._ready += self._deliver(self._stamps.push(*self._pull()))
        if not self._ready:
            return 0.0
        return measured_rate_hz(np.concatenate([chunk.stamps_s for chunk in self._ready]))

    def _pull(self) -> Pull:
        with suppress(*_LSL_FAILURES):  # Until liblsl has a new estimate, the old one stands.
            self._correction_s = self._inlet.time_correction(0.0)
        pulls = [self._inlet.pull_chunk(0.0, _PULL_ROWS, as_numpy=True)]
        while len(pulls[-1][1]) == _PULL_ROWS and len(pulls) < 32:
            pulls.append(self._inlet.pull_chunk(0.0, _PULL_ROWS, as_numpy=True))
        samples, sent_s = (np.concatenate(parts) for parts in zip(*pulls, strict=True))
        return samples, sent_s, now_s() + self._lsl_lead_s - self._correction_s

    def _deliver(self, chunks: list[Chunk]) -> list[Chunk]:
        """Move chunks from the sender's clock to ours."""
        delivered = []
        if self._cues:
            self._cues.listen()
        for chunk in chunks:
            stamps_s = following(self._last_s, chunk.stamps_s + self._correction_s - self._lsl_lead_s)
            self._last_s = stamps_s[-1]
            cues = self._cues.due(chunk.stamps_s, stamps_s) if self._cues else ()
            delivered.append(replace(chunk, stamps_s=stamps_s, cues=cues))
        return delivered


class _PlayerCues:
    """The marker stream beside a played recording. Its markers come a little ahead of their samples."""

    def __init__(self, source_id: str) -> None:
        streams = find_streams("source_id", lsl_metadata.cue_stream_id(source_id), FIND_S)
        if not streams:
            raise TimeoutError
        self._inlet = load_pylsl().StreamInlet(streams[0])
        self._inlet.info(_ANSWER_S)
        self._inlet.open_stream(_ANSWER_S)
        self._waiting: deque[SourceCue] = deque()
        self._reached_s, self._end_s = -np.inf, np.inf
        self._in_cue = False

    @property
    def ended(self) -> bool:
        return self._reached_s >= self._end_s

    def listen(self) -> None:
        while (marker := self._inlet.pull_sample(0.0))[0]:
            (text,), sent_s = marker
            if text == lsl_metadata.END_MARKER:
                self._end_s = sent_s
            else:
                self._waiting.append(SourceCue(sent_s, *map(int, text.split())))

    def due(self, sent_s: np.ndarray, stamps_s: np.ndarray) -> tuple[SourceCue, ...]:
        """The cues up to the end of a chunk, moved to our clock together with its rows."""
        self._reached_s, cues = sent_s[-1], []
        while self._waiting and (self._waiting[0].time_s <= self._reached_s or self.ended):
            cue = self._waiting.popleft()
            row = min(int(np.searchsorted(sent_s, cue.time_s)), len(sent_s) - 1)
            is_here = sent_s[0] <= cue.time_s <= self._reached_s
            time_s = stamps_s[row] + (0 if is_here else cue.time_s - sent_s[row])
            if cue.movement or self._in_cue:  # Having joined during a cue, we get its end alone.
                cues.append(replace(cue, time_s=float(time_s)))
            self._in_cue = bool(cue.movement)
        return tuple(cues)
