"""An LSL stream as a source: EMG, or a glove or IMU beside it."""

import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import MIN_RATE_HZ, check_signal
from emgstudio.sources import lsl_metadata
from emgstudio.sources.cancelling import check_cancelled
from emgstudio.sources.liblsl import find_streams, lsl_clock_lead_s, open_inlet
from emgstudio.sources.lsl_finder import FIND_S, StreamFinder
from emgstudio.sources.lsl_stamps import LslStamper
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
_MOST_PULLS = 32  # In one read.
_REOPEN_AFTER_S = 15.0  # A stream that dies says so, and one that is merely late keeps its samples for us.
_LSL_FAILURES = (RuntimeError, TimeoutError)  # pylsl's LostError is the first kind.


class _PulledRows(NamedTuple):
    samples: np.ndarray
    sent_s: np.ndarray  # The sender's timestamps.
    pulled_s: float  # The time of the pull, on the sender's clock.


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
                chunks = self._deliver(self._stamper.push(*self._pull()))
            except _LSL_FAILURES as error:
                if held := self._deliver(self._stamper.flush()):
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
        info = lsl_metadata.read_source_info(stream)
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
        is_rate_known = bool(rate_hz or self._measured_rate_hz)
        pulls = [] if is_rate_known else self._measure()
        stamp_rate_hz = info.rate_hz * info.speed if is_played else self._stamp_rate_hz(rate_hz)
        self._stamper = LslStamper(stamp_rate_hz, is_played=is_played)
        self._has_reported_stamps = False
        self._ready = []
        for pull in pulls:
            self._ready += self._deliver(self._stamper.push(*pull))
        if rate_hz:
            return replace(info, rate_hz=rate_hz)
        check_signal(len(info.channels), max(MIN_RATE_HZ, self._measured_rate_hz), live=True)
        return replace(info, rate_hz=self._measured_rate_hz, is_regular=self._measured_rate_hz >= MIN_RATE_HZ)

    def _stamp_rate_hz(self, declared_hz: float) -> float:
        """The rate by which rows are spaced. 0 for an irregular stream that stamps each row itself."""
        if declared_hz:
            return declared_hz
        return self._measured_rate_hz if self._stamps_whole_chunks else 0.0

    def _measure(self) -> list[_PulledRows]:
        """Measure an irregular stream's rate by arrival, since its stamps are yet to be checked. Returns what came."""
        began_s = now_s()
        pulls: list[_PulledRows] = []
        arrivals_s: list[float] = []  # One for each row.
        while now_s() - began_s < _measuring_time_s(arrivals_s):
            check_cancelled()
            time.sleep(_POLL_S)
            pull = self._pull()
            pulls.append(pull)
            arrivals_s += [pull.pulled_s] * len(pull.samples)
        self._measured_rate_hz = measured_rate_hz(np.array(arrivals_s))
        self._stamps_whole_chunks = any(np.any(pull.sent_s[1:] == pull.sent_s[:-1]) for pull in pulls)
        return pulls

    def _pull(self) -> _PulledRows:
        with suppress(*_LSL_FAILURES):  # Until liblsl has a new estimate, the old one stands.
            self._correction_s = self._inlet.time_correction(0.0)
        sample_parts = []
        stamp_parts = []
        for _ in range(_MOST_PULLS):
            samples, sent_s = self._inlet.pull_chunk(0.0, _PULL_ROWS, as_numpy=True)
            sample_parts.append(samples)
            stamp_parts.append(sent_s)
            if len(sent_s) < _PULL_ROWS:
                break
        pulled_s = now_s() + self._lsl_lead_s - self._correction_s
        return _PulledRows(np.concatenate(sample_parts), np.concatenate(stamp_parts), pulled_s)

    def _deliver(self, chunks: list[Chunk]) -> list[Chunk]:
        """Move chunks from the sender's clock to ours."""
        delivered = []
        if self._cues:
            self._cues.listen()
        to_ours_s = self._correction_s - self._lsl_lead_s
        failure = self._stamper.failure
        if failure and not self._has_reported_stamps:
            self._has_reported_stamps = True
            text = (
                f"The timestamps of the LSL stream '{self._name}' did not keep time, "
                "so its samples were timed by their arrival from then on."
            )
            self.faults += (SourceFault("clock", text, failure.since_s + to_ours_s, failure.until_s + to_ours_s),)
        for chunk in chunks:
            stamps_s = stamps_after(self._last_s, chunk.stamps_s + to_ours_s)
            self._last_s = stamps_s[-1]
            cues = self._cues.due(chunk.stamps_s, stamps_s) if self._cues else ()
            delivered.append(replace(chunk, stamps_s=stamps_s, cues=cues))
        return delivered


def _measuring_time_s(arrivals_s: list[float]) -> float:
    """Longer while there are more rows than occasional events would give, but over too short a time for a rate."""
    needs_more_bursts = len(arrivals_s) >= MIN_RATE_HZ and arrivals_s[-1] - arrivals_s[0] < 0.75 * _MEASURE_S
    return _LONGEST_MEASURE_S if needs_more_bursts else _MEASURE_S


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
        """Take the markers that have arrived."""
        while True:
            marker, sent_s = self._inlet.pull_sample(0.0)
            if not marker:
                return
            if marker[0] == lsl_metadata.END_MARKER:
                self._end_s = sent_s
            else:
                movement, repetition = marker[0].split()
                self._waiting.append(SourceCue(sent_s, int(movement), int(repetition)))

    def due(self, sent_s: np.ndarray, stamps_s: np.ndarray) -> tuple[SourceCue, ...]:
        """The cues up to the end of a chunk, moved to our clock together with its rows."""
        self._reached_s = sent_s[-1]
        cues = []
        while self._waiting and (self._waiting[0].time_s <= self._reached_s or self.ended):
            cue = self._waiting.popleft()
            row = min(int(np.searchsorted(sent_s, cue.time_s)), len(sent_s) - 1)
            time_s = stamps_s[row]
            if not sent_s[0] <= cue.time_s <= self._reached_s:  # It keeps its distance from the nearest row.
                time_s += cue.time_s - sent_s[row]
            if cue.movement or self._in_cue:  # Having joined during a cue, we get its end alone.
                cues.append(replace(cue, time_s=float(time_s)))
            self._in_cue = bool(cue.movement)
        return tuple(cues)
