"""A model run on a feed, on a thread of its own. When the signal cannot be trusted, the answer is rest."""

import queue
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from emgstudio.acquisition.feed import Feed
from emgstudio.acquisition.outputs import Message, Output, Status
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError, reason
from emgstudio.core.log import log_unexpected
from emgstudio.core.movements import REST_MOVEMENT
from emgstudio.core.recording import REST, Channel
from emgstudio.learning.adaptation.drift import DriftMonitor
from emgstudio.learning.adaptation.following import Follower
from emgstudio.learning.decisions import Decisions
from emgstudio.learning.model import Model, check_compatible, input_columns
from emgstudio.learning.predictor import Predictor
from emgstudio.sources.source import Chunk

WATCHDOG_S = 0.15
RECENT_S = 10.0
STATUS_TEXTS = {
    "filling": "Waiting for a full window of signal",
    "stalled": "The signal has stalled",
    "invalid": "The signal holds invalid values",
    "flat": "The signal is flat on every channel",
    "stopped": "Stopped",
}


@dataclass(frozen=True, eq=False)
class LiveState:
    message: Message
    confidence: np.ndarray  # For each of the model's classes.


class LivePrediction:
    """Starts at once. `listener`, if set, is called on its thread with each chunk's decisions."""

    def __init__(
        self,
        feed: Feed,
        model: Model,
        *,
        channels: Sequence[Channel] | None = None,
    ) -> None:
        channels = channels or feed.info.channels
        check_compatible(model, channels, feed.info.rate_hz, feed.info.signal_kind)
        self.model, self.follower, self.drift_monitor = model, Follower(model), DriftMonitor(model)
        self.predictor = Predictor(self.follower.model, channels)
        self.listener: Callable[[Decisions], None] | None = None
        self.problem = ""  # With an output, or a fault of ours.
        self.output_errors: dict[Output, OSError] = {}
        self.recent: deque[tuple[float, int]] = deque(maxlen=round(RECENT_S * 1000 / model.step_ms))  # Time and label.
        self._feed, self.columns = feed, input_columns(model.channels, channels)
        self._outputs: list[Output] = []
        self._outputs_lock = threading.Lock()
        self._latencies_s: deque[float] = deque(maxlen=500)
        self._count, self._last_invalid = 0, -np.inf
        self._flat_since, self._last_row = 0, np.full(len(self.columns), np.nan)
        self._arrivals: queue.SimpleQueue[tuple[Chunk, float] | None] = queue.SimpleQueue()
        self._send_rest("filling")
        self._thread = threading.Thread(target=self._run, name="emgstudio-live", daemon=True)
        self._thread.start()
        feed.subscribe(self._enqueue)

    def latency_ms(self) -> tuple[float, float] | None:
        """From a chunk's arrival until its decision has gone out: the recent median and 99th percentile."""
        latencies_s = list(self._latencies_s)
        return tuple(1000 * np.percentile(latencies_s, [50, 99])) if latencies_s else None

    def add_output(self, output: Output) -> None:
        with self._outputs_lock:
            self._outputs.append(output)

    def remove_output(self, output: Output) -> None:
        """It is told to rest, and closed."""
        with self._outputs_lock:
            self._outputs.remove(output)
        self._send_to(output, self._rest("stopped"))
        output.close()
        self.problem = ""

    def stop(self) -> None:
        self._feed.unsubscribe(self._enqueue)
        self._arrivals.put(None)
        self._thread.join()
        for output in list(self._outputs):
            self.remove_output(output)

    def _enqueue(self, chunk: Chunk) -> None:
        self._arrivals.put((chunk, now_s()))

    def _run(self) -> None:
        while True:
            try:
                arrival = self._arrivals.get(timeout=WATCHDOG_S)
            except queue.Empty:
                self._send_rest("stalled")
                continue
            if arrival is None:
                return
            try:
                self._decide(*arrival)
            except Exception as error:
                self.problem = str(error) if isinstance(error, EmgStudioError) else log_unexpected(error)
                self._send_rest("invalid")

    def _decide(self, chunk: Chunk, arrived_s: float) -> None:
        if chunk.lost_before:
            self.predictor.reset()
        decisions = self.predictor.push(chunk.samples)
        is_flat = self._watch_signal(chunk.samples[:, self.columns])
        for row, (sample, label) in enumerate(zip(decisions.sample.tolist(), decisions.label.tolist(), strict=True)):
            if not decisions.valid[row]:
                is_invalid = sample - self._last_invalid <= self.model.extractor.span + self.model.extractor.step
                self._send_rest("invalid" if is_invalid else "filling", sample)
            elif is_flat and (label != REST or self.model.signal_kind == "raw"):  # An envelope may rest on one value.
                self._send_rest("flat", sample)
            else:
                confidence = decisions.confidence[row]
                self._send(
                    Message(sample, label, self.model.classes[label].id, float(confidence[label]), "ok"), confidence
                )
        if len(decisions):
            self._latencies_s.append(now_s() - arrived_s)
            self.drift_monitor.push(self.predictor.last_rows)
            if listener := self.listener:
                listener(decisions)

    def _watch_signal(self, values: np.ndarray) -> bool:
        """Whether every channel has stood still for too long."""
        invalid_rows = np.flatnonzero(~np.isfinite(values).all(axis=1))
        if len(invalid_rows):
            self._last_invalid = self._count + invalid_rows[-1]
        changed_rows = np.flatnonzero((values != np.vstack([self._last_row, values[:-1]])).any(axis=1))
        if len(changed_rows):
            self._flat_since = self._count + changed_rows[-1]
        self._count, self._last_row = self._count + len(values), values[-1]
        return self._count - self._flat_since > WATCHDOG_S * self.model.rate_hz

    def _rest(self, status: Status, sample: int | None = None) -> Message:
        return Message(max(0, self._count - 1) if sample is None else sample, REST, REST_MOVEMENT.id, 0.0, status)

    def _send_rest(self, status: Status, sample: int | None = None) -> None:
        self._send(self._rest(status, sample), np.zeros(len(self.model.classes)))

    def _send(self, message: Message, confidence: np.ndarray) -> None:
        with self._outputs_lock:
            for output in self._outputs:
                self._send_to(output, message)
        self.state = LiveState(message, confidence)
        self.recent.append((now_s(), message.label))

    def _send_to(self, output: Output, message: Message) -> None:
        try:
            output.send(message)
        except OSError as error:
            self.output_errors[output] = error
            self.problem = f"Cannot send to {output.name}: {reason(error)}."
