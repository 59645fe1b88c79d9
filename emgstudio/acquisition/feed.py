"""A source read by a thread of its own, watched for stalls and reconnected when it goes away."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from emgstudio.acquisition.sample_ring import SampleRing
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.limits import check_signal
from emgstudio.core.log import log_unexpected, logger
from emgstudio.core.matching import is_same_rate
from emgstudio.sources.source import Chunk, Source, SourceEnded, SourceInfo

STALL_S = 0.7
_REOPEN_AFTER_S = 3.0  # A stream that is merely late would lose its buffer if it were reopened at once.
_RETRY_S = 0.3
_RING_S = 15.0
_LEAST_RATE_SPAN_S = 3.0

Subscriber = Callable[[Chunk], None]


@dataclass(frozen=True)
class FeedStatus:
    alarm: str = ""  # Empty while samples arrive.
    ended: bool = False
    last_stamp_s: float | None = None
    lost_samples: int = 0
    measured_rate_hz: float | None = None


class Feed:
    """Opens the source, which may take seconds, and reads it until `close`.

    An `auxiliary` feed, such as a glove, may be slow or irregular, so its silence is no alarm.
    """

    def __init__(self, source: Source, *, auxiliary: bool = False) -> None:
        # Live work is many small products. Waking BLAS's threads for each takes longer, and starves the others.
        threadpool_limits(1, "blas")
        self.source, self._auxiliary = source, auxiliary
        try:
            self.info: SourceInfo = source.open()
            if not auxiliary:
                check_signal(len(self.info.channels), self.info.rate_hz, live=True)
        except BaseException:
            source.close()
            raise
        self.status = FeedStatus()
        self.ring = SampleRing(1 if auxiliary else round(_RING_S * self.info.rate_hz), len(self.info.channels))
        self._subscribers: tuple[Subscriber, ...] = ()
        self._rate_start: tuple[float, int] | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-feed", daemon=True)

    def start(self) -> None:
        """Separate from opening, so that a subscriber can be sure of the very first sample."""
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is None:
            self.source.close()
        else:
            self._thread.join(1)  # An attempt to reconnect can take longer. The thread then closes the source itself.

    def subscribe(self, subscriber: Subscriber) -> None:
        """It is called on the feed's thread with every chunk, so it must be quick."""
        self._subscribers += (subscriber,)

    def unsubscribe(self, subscriber: Subscriber) -> None:
        self._subscribers = tuple(other for other in self._subscribers if other != subscriber)

    def rate_warning(self) -> str:
        measured_hz, declared_hz = self.status.measured_rate_hz, self.info.rate_hz * self.info.speed
        if measured_hz is None or is_same_rate(measured_hz, declared_hz):
            return ""
        return f"The device sends {measured_hz:.1f} samples a second, not the declared {declared_hz:g}. Check the rate."

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                try:
                    self._read_until_silent()
                except SourceEnded:
                    self.status = replace(self.status, ended=True)
                    return
                except EmgStudioError as error:
                    self._raise_alarm(str(error))
                except Exception as error:  # A fault of ours in a driver is treated like a pulled cable.
                    self._raise_alarm(log_unexpected(error))
                self._reconnect()
        finally:
            self.source.close()

    def _read_until_silent(self) -> None:
        is_reopened, heard_s, has_heard = self.status.last_stamp_s is not None, now_s(), False
        while not self._closing.is_set():
            chunks = self.source.read(0.05)
            for chunk in chunks:
                self._deliver(self._after_outage(chunk) if is_reopened and not has_heard else chunk)
                heard_s, has_heard = now_s(), True
            silent_s = 0 if chunks or self._auxiliary else now_s() - heard_s
            if silent_s > STALL_S and not self.status.alarm:
                self._raise_alarm(f"No signal from {self.info.description}. Check its cable and its power.")
            if silent_s > _REOPEN_AFTER_S and (has_heard or is_reopened):
                return

    def _reconnect(self) -> None:
        while not self._closing.wait(_RETRY_S):
            self.source.close()
            try:
                info = self.source.open()
            except EmgStudioError:
                continue
            except Exception as error:
                log_unexpected(error)
                continue
            if _is_same_signal(info, self.info):
                return
            self._raise_alarm(f"{self.info.description} is back with other channels or another rate. Set it as before.")

    def _after_outage(self, chunk: Chunk) -> Chunk:
        self._rate_start = None
        outage_s = chunk.stamps_s[0] - (self.status.last_stamp_s or 0)
        return replace(chunk, lost_before=max(1, round(outage_s * self.info.rate_hz * self.info.speed) - 1))

    def _deliver(self, chunk: Chunk) -> None:
        status = self.status
        if status.last_stamp_s is not None and chunk.stamps_s[0] < status.last_stamp_s:
            chunk = replace(chunk, stamps_s=np.maximum(chunk.stamps_s, status.last_stamp_s))
        for subscriber in self._subscribers:
            try:
                subscriber(chunk)
            except Exception as error:  # One broken subscriber must not starve the others.
                log_unexpected(error)
        self.ring.push(chunk.samples, chunk.stamps_s)
        lost, last_s = status.lost_samples + chunk.lost_before, float(chunk.stamps_s[-1])
        self._rate_start = self._rate_start or (last_s, self.ring.count + lost)
        span_s, sent = last_s - self._rate_start[0], self.ring.count + lost - self._rate_start[1]
        rate_hz = sent / span_s if span_s > _LEAST_RATE_SPAN_S else status.measured_rate_hz
        self.status = FeedStatus(last_stamp_s=last_s, lost_samples=lost, measured_rate_hz=rate_hz)

    def _raise_alarm(self, message: str) -> None:
        if message != self.status.alarm:
            logger.warning(message)
        self.status = replace(self.status, alarm=message)


def _is_same_signal(one: SourceInfo, other: SourceInfo) -> bool:
    return (
        is_same_rate(one.rate_hz, other.rate_hz)
        and len(one.channels) == len(other.channels)
        and one.dtype == other.dtype
    )
