"""A source read by a thread of its own, watched for stalls and reconnected when it goes away."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from emgstudio.acquisition.link_monitor import LinkMonitor
from emgstudio.core.clock import now_s
from emgstudio.core.errors import Cancelled, EmgStudioError
from emgstudio.core.limits import check_signal
from emgstudio.core.log import log_unexpected, logger
from emgstudio.core.matching import can_be_appended, is_same_rate
from emgstudio.core.recording import Channel, numbered_channels
from emgstudio.sources.cancelling import cancelled_by
from emgstudio.sources.source import Chunk, Source, SourceEnded, SourceFault, SourceInfo, WrongDevice

_READ_S = 0.05
_RETRY_S = 0.3
_RING_S = 15.0

ChunkSubscriber = Callable[[Chunk], None]


@dataclass(frozen=True)
class ReaderStatus:
    alarm: str = ""  # Empty while samples arrive on time.
    is_stalled: bool = False  # The alarm is about samples that are late, and may yet come.
    ended: bool = False
    last_stamp_s: float | None = None
    lost_samples: int = 0
    measured_rate_hz: float | None = None  # By arrival, whatever the stamps say.
    usual_wait_s: float = 0.0  # Between the deliveries of a source that sends in bursts; 0 for a steady flow.
    interrupted_at_s: float | None = None  # The last stamp before the latest outage that lost samples.


class SampleRing:
    """A ring buffer: the last `capacity` samples of a stream, in constant memory."""

    def __init__(self, capacity: int, channel_count: int) -> None:
        self.count = 0  # Of all samples ever pushed.
        self._samples = np.zeros((capacity, channel_count))
        self._stamps_s = np.zeros(capacity)
        self._lock = threading.Lock()

    def push(self, samples: np.ndarray, stamps_s: np.ndarray) -> None:
        capacity = len(self._samples)
        with self._lock:
            rows = np.arange(self.count, self.count + len(samples))[-capacity:] % capacity
            self._samples[rows] = samples[-capacity:]
            self._stamps_s[rows] = stamps_s[-capacity:]
            self.count += len(samples)

    def all_samples(self) -> np.ndarray:
        """All that are still held, oldest first."""
        samples, _, _ = self.since(0)
        return samples

    def since(self, count: int) -> tuple[np.ndarray, np.ndarray, int]:
        """The samples after the first `count`, as far as they are still held; their stamps; and the new count."""
        with self._lock:
            capacity = len(self._samples)
            oldest_held = max(self.count - capacity, 0)
            rows = np.arange(max(count, oldest_held), self.count) % capacity
            return self._samples[rows], self._stamps_s[rows], self.count


class SourceReader:
    """Opens the source, which may take seconds, and reads it until `close`.

    An `auxiliary` reader, such as a glove, may be slower than EMG can be.
    """

    def __init__(self, source: Source, *, auxiliary: bool = False) -> None:
        # Live work is many small products. Waking BLAS's threads for each takes longer, and starves the others.
        threadpool_limits(1, "blas")
        self.source = source
        try:
            self.info: SourceInfo = source.open()
            if not auxiliary:
                check_signal(len(self.info.channels), self.info.rate_hz, live=True)
        except BaseException:
            source.close()
            raise
        self.status = ReaderStatus()
        ring_capacity = 1 if auxiliary else round(_RING_S * self.info.rate_hz)  # Nothing shows an auxiliary stream.
        self.ring = SampleRing(ring_capacity, len(self.info.channels))
        self._monitor = LinkMonitor(self.info, auxiliary=auxiliary)
        self._subscribers: tuple[ChunkSubscriber, ...] = ()
        self._subscribing = threading.Lock()  # Delivery needs none, since the tuple is replaced whole.
        self._is_started = False
        self._undelivered: list[Chunk] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-source-reader", daemon=True)

    def start(self) -> None:
        """Separate from opening, so that a subscriber can be sure of the very first sample."""
        self._is_started = True
        self.read_ahead()

    def read_ahead(self) -> None:
        """Read while other devices connect, and keep what comes for the subscribers until `start`."""
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is None:
            self.source.close()
        else:
            self._thread.join(1)  # An attempt to reconnect can take longer. The thread then closes the source itself.

    def subscribe(self, subscriber: ChunkSubscriber) -> None:
        """It is called on the reader's thread with every chunk, so it must be quick."""
        with self._subscribing:
            self._subscribers += (subscriber,)

    def unsubscribe(self, subscriber: ChunkSubscriber) -> None:
        with self._subscribing:
            self._subscribers = tuple(other for other in self._subscribers if other != subscriber)

    def faults(self) -> tuple[SourceFault, ...]:
        """All faults since connecting. One is known by its kind and `began_s`, and may get its end later."""
        return self.source.faults + self._monitor.faults

    def rate_warning(self) -> str:
        return self._monitor.rate_warning()

    def warnings(self) -> list[str]:
        """What the operator should know about a source that works."""
        warnings = list(self.info.warnings)
        warnings += [fault.text for fault in self.source.faults]
        warnings.append(self.rate_warning())
        warnings.append(self._monitor.burst_warning())
        return [warning for warning in dict.fromkeys(warnings) if warning]

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._read_until_silent()
                except SourceEnded:
                    self.status = replace(self.status, alarm="", is_stalled=False, ended=True)
                    return
                except EmgStudioError as error:
                    self._lose_link(str(error))
                except Exception as error:  # A fault of ours in a driver is treated like a pulled cable.
                    self._lose_link(log_unexpected(error))
                self._reconnect()
        finally:
            self.source.close()

    def _read_until_silent(self) -> None:
        heard_s = now_s()
        while not self._closing.is_set():
            chunks = self.source.read(_READ_S)
            if chunks:
                heard_s = now_s()
                self._deliver(self._monitor.observe_delivery(chunks, heard_s))
                continue
            if self._undelivered:
                self._deliver([])
            silent_s = now_s() - heard_s
            self._monitor.observe_silence(now_s(), silent_s)
            self._publish_status()
            if self._monitor.alarm and silent_s > self.source.reopen_after_s + self._monitor.extra_patience_s:
                self._lose_link(self._monitor.alarm)
                return

    def _reconnect(self) -> None:
        while not self._closing.wait(_RETRY_S):
            self.source.close()
            try:
                with cancelled_by(self._closing):
                    info = self.source.open()
            except Cancelled:
                return
            except WrongDevice as error:
                self._lose_link(str(error))
                continue
            except EmgStudioError:
                continue
            except Exception as error:
                log_unexpected(error)
                continue
            if _is_same_signal(info, self.info):
                self.info = replace(self.info, warnings=info.warnings)
                return
            self._lose_link(f"{self.info.description} is back with other channels or another rate. Set it as before.")

    def _lose_link(self, message: str) -> None:
        self._monitor.observe_lost_link(message, now_s())
        self._publish_status()

    def _deliver(self, chunks: list[Chunk]) -> None:
        self._undelivered += chunks
        if not self._is_started:
            return
        chunks = self._undelivered
        self._undelivered = []
        for chunk in chunks:
            for subscriber in self._subscribers:
                try:
                    subscriber(chunk)
                except Exception as error:  # One broken subscriber must not starve the others.
                    log_unexpected(error)
            self.ring.push(chunk.samples, chunk.stamps_s)
        self._publish_status()

    def _publish_status(self) -> None:
        """In one piece, so that other threads never see half a change."""
        monitor = self._monitor
        if monitor.alarm and monitor.alarm != self.status.alarm:
            logger.warning(monitor.alarm)
        self.status = ReaderStatus(
            alarm=monitor.alarm,
            is_stalled=monitor.is_stalled,
            last_stamp_s=monitor.last_stamp_s,
            lost_samples=monitor.lost_samples,
            measured_rate_hz=monitor.rate_meter.rate_hz,
            usual_wait_s=monitor.intervals.usual_wait_s,
            interrupted_at_s=monitor.interrupted_at_s,
        )


def _is_same_signal(now: SourceInfo, before: SourceInfo) -> bool:
    """Whether a reconnected device sends what it sent before.

    A text board prints its channels' names only as it starts, so one of the two connections may have missed them.
    """
    has_same_form = is_same_rate(now.rate_hz, before.rate_hz) and now.dtype == before.dtype
    if now.channels == before.channels:
        return has_same_form
    unnamed = numbered_channels(len(now.channels))
    is_one_unnamed = any(_channel_names(side.channels) == _channel_names(unnamed) for side in (now, before))
    return has_same_form and is_one_unnamed and can_be_appended(before.channels, now.channels)


def _channel_names(channels: tuple[Channel, ...]) -> list[str]:
    return [channel.name for channel in channels]
