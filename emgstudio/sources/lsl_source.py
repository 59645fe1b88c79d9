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
from emgstudio.sources.cancelling import check_cancelled
from emgstudio.sources.liblsl import find_streams, lsl_clock_lead_s, open_inlet
from emgstudio.sources.lsl_finder import FIND_S, StreamFinder
from emgstudio.sources.lsl_stamps import LslStamps
from emgstudio.sources.sample_clock import stamps_after
from emgstudio.sources.sample_rate import measured_rate_hz
from emgstudio.sources.source import (
    Chunk,
    Source,
    SourceCue,
    SourceEnded,
    SourceFault,
    SourceInfo,
    SourceLost,
    SourceSpec,
)

_ANSWER_S = 5.0
_MEASURE_S = 2.0
_LONGEST_MEASURE_S = 8.0
_POLL_S = 0.01
_PULL_ROWS = 2048
_REOPEN_AFTER_S = 15.0  # A stream that dies says so, and one that is merely late keeps its samples for us.
_LSL_FAILURES = (RuntimeError, TimeoutError)  # pylsl's LostError is the first kind.

Pull = tuple[np.ndarray, np.ndarray, float]  # Samples, their timestamps, and the time of the pull on the same clock.


class LslSource(Source):
    """The rate is the user's, or else the stream's own, or else measured.

    A rate below the limit for EMG is let through, as is 0 for a silent irregular stream: further streams may be slow.
    """

    def __init__(self, spec: SourceSpec) -> None:
        self._name = spec.address
        self._given_rate_hz = spec.rate_hz
        self._measured_rate_hz = 0.0
        self._stamps_whole_chunks = False  # LSL gives all rows of an irregular stream's push the same stamp.
        self._finder = StreamFinder(spec.address, spec.host, spec.source_id)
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
        chunks = self._ready
        self._ready = []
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
        self._inlet = None  # pylsl closes an inlet when the last reference to it goes.
        self._cues = None

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        """By its computer. Many programs take a new source id at every start, so that is kept only if it was chosen."""
        return replace(spec, host=self._finder.host)

    def _connect(self) -> SourceInfo:
        found = self._finder.find()
        # liblsl would recover a stream from any computer that offers its source id, and makers use fixed ids.
        # Our player's is unique, and with recovery its last samples are handed over after it has closed.
        recover = found.source_id().startswith(lsl_metadata.PLAYER_ID_PREFIX)
        self.reopen_after_s = Source.reopen_after_s if recover else _REOPEN_AFTER_S
        self._inlet = open_inlet(found, recover=recover)
        stream = self._inlet.info(_ANSWER_S)  # Without this, a pull hangs once the outlet has died.
        info = lsl_metadata.describe(stream)
        rate_hz = self._given_rate_hz or info.rate_hz
        check_signal(len(info.channels), max(MIN_RATE_HZ, rate_hz), live=True)
        is_played = lsl_metadata.is_played(stream)
        if is_played:  # Before the samples, for which the player may be waiting.
            self._cues = _PlayerCues(stream.source_id())
        self._lsl_lead_s = lsl_clock_lead_s()
        # The first correction takes most of a second, and on one computer it is known to be nothing.
        is_local = stream.hostname() == socket.gethostname()
        self._correction_s = 0.0 if is_local else self._inlet.time_correction(_ANSWER_S)
        self._inlet.open_stream(_ANSWER_S)
        info = replace(info, setup=self._finder.pin(stream), burst_remedy="Let its program send smaller chunks.")
        pulls = [] if rate_hz or self._measured_rate_hz else self._measure()
        stamped_hz = rate_hz or (self._measured_rate_hz if self._stamps_whole_chunks else 0.0)
        self._stamps = LslStamps(info.rate_hz * info.speed if is_played else stamped_hz, is_played=is_played)
        self._has_told_of_stamps = False
        self._ready = [chunk for pull in pulls for chunk in self._deliver(self._stamps.push(*pull))]
        if rate_hz:
            return replace(info, rate_hz=rate_hz)
        check_signal(len(info.channels), max(MIN_RATE_HZ, self._measured_rate_hz), live=True)
        return replace(info, rate_hz=self._measured_rate_hz, is_regular=self._measured_rate_hz >= MIN_RATE_HZ)

    def _measure(self) -> list[Pull]:
        """Listens to an irregular stream. Its rate is measured by arrival, since its stamps are yet to be checked."""
        began_s = now_s()
        pulls: list[Pull] = []
        arrivals_s: list[float] = []  # One for each row.
        while now_s() - began_s < (_LONGEST_MEASURE_S if _needs_more_bursts(arrivals_s) else _MEASURE_S):
            check_cancelled()
            time.sleep(_POLL_S)
            samples, sent_s, pulled_s = self._pull()
            pulls.append((samples, sent_s, pulled_s))
            arrivals_s += [pulled_s] * len(samples)
        self._measured_rate_hz = measured_rate_hz(np.array(arrivals_s))
        self._stamps_whole_chunks = any(np.any(sent_s[1:] == sent_s[:-1]) for _, sent_s, _ in pulls)
        return pulls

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
        to_ours_s = self._correction_s - self._lsl_lead_s
        distrust = self._stamps.distrust
        if distrust and not self._has_told_of_stamps:
            self._has_told_of_stamps = True
            text = (
                f"The timestamps of the LSL stream '{self._name}' did not keep time, "
                "so its samples were timed by their arrival from then on."
            )
            self.faults += (SourceFault("clock", text, distrust.since_s + to_ours_s, distrust.until_s + to_ours_s),)
        for chunk in chunks:
            stamps_s = stamps_after(self._last_s, chunk.stamps_s + to_ours_s)
            self._last_s = stamps_s[-1]
            cues = self._cues.due(chunk.stamps_s, stamps_s) if self._cues else ()
            delivered.append(replace(chunk, stamps_s=stamps_s, cues=cues))
        return delivered


def _needs_more_bursts(arrivals_s: list[float]) -> bool:
    """Whether there are more rows than occasional events would give, over too short a time for a rate."""
    return len(arrivals_s) >= MIN_RATE_HZ and arrivals_s[-1] - arrivals_s[0] < 0.75 * _MEASURE_S


class _PlayerCues:
    """The marker stream beside a played recording. Its markers come a little ahead of their samples."""

    def __init__(self, source_id: str) -> None:
        streams = find_streams("source_id", lsl_metadata.cue_stream_id(source_id), FIND_S)
        if not streams:
            raise TimeoutError
        self._inlet = open_inlet(streams[0], recover=True)
        self._inlet.info(_ANSWER_S)
        self._inlet.open_stream(_ANSWER_S)
        self._waiting: deque[SourceCue] = deque()
        self._reached_s = -np.inf
        self._end_s = np.inf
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
        self._reached_s = sent_s[-1]
        cues = []
        while self._waiting and (self._waiting[0].time_s <= self._reached_s or self.ended):
            cue = self._waiting.popleft()
            row = min(int(np.searchsorted(sent_s, cue.time_s)), len(sent_s) - 1)
            is_here = sent_s[0] <= cue.time_s <= self._reached_s
            time_s = stamps_s[row] + (0 if is_here else cue.time_s - sent_s[row])
            if cue.movement or self._in_cue:  # Having joined during a cue, we get its end alone.
                cues.append(replace(cue, time_s=float(time_s)))
            self._in_cue = bool(cue.movement)
        return tuple(cues)
