"""The last seconds of the connected device's signal."""

import numpy as np

from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.clock import now_s
from emgstudio.core.recording import Channel, SignalKind, emg_columns
from emgstudio.dsp.extremes import block_extremes
from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.signal_plot import Annotation, LaneScales, SignalPlot, fit_lanes, seconds_ticks

WINDOW_S = 12.0
_REFIT_S = 0.5
_SCALE_KEPT = 0.995  # At each refit. A rest must not swell until it looks like a contraction.
_STAMP_JITTER_S = 0.02


class ScopeTrace:
    """The minimum and maximum of each block of the latest samples, and the scale to draw them at. It uses no Qt."""

    def __init__(self, reader: SourceReader, channel_count: int) -> None:
        self.reader = reader
        self.times_s = np.empty(0)  # Of each block's first sample.
        self.lows = np.empty((0, channel_count))
        self.highs = np.empty((0, channel_count))
        self._most_blocks = 700 if channel_count <= 16 else 350
        self._block_samples = int(np.ceil(WINDOW_S * reader.info.rate_hz / self._most_blocks))
        self._read_count = 0
        self._lanes: LaneScales | None = None
        self._fitted_s = 0.0

    def read_new_samples(self) -> None:
        """Those that do not fill a block yet are read again next time."""
        samples, stamps_s, count = self.reader.ring.since(self._read_count)
        left_over = len(samples) % self._block_samples
        whole = len(samples) - left_over
        self._read_count = count - left_over
        lows, highs = block_extremes(samples[:whole], samples[:whole], self._block_samples)
        self.times_s = self._appended(self.times_s, stamps_s[: whole : self._block_samples])
        self.lows = self._appended(self.lows, lows)
        self.highs = self._appended(self.highs, highs)

    def breaks(self) -> np.ndarray:
        """For each block, whether samples are missing between it and the next."""
        info = self.reader.info
        block_s = self._block_samples / (info.rate_hz * info.speed)
        return np.diff(self.times_s, append=np.inf) > 2 * block_s + _STAMP_JITTER_S

    def right_edge_s(self) -> float:
        """Now, or the end of a replay that has ended, so that its last samples stay in view."""
        status = self.reader.status
        if status.ended and status.last_stamp_s:
            return status.last_stamp_s
        return now_s()

    def lanes(self, channels: tuple[Channel, ...], signal_kind: SignalKind) -> LaneScales:
        """The EMG's scale grows at once and shrinks slowly."""
        if self._lanes is None or now_s() - self._fitted_s > _REFIT_S:
            height_before = 0.0
            if self._lanes:
                height_before = self._lanes.heights[emg_columns(channels)].max(initial=0)
            self._lanes = fit_lanes(self.lows, self.highs, channels, signal_kind, _SCALE_KEPT * height_before)
            self._fitted_s = now_s()
        return self._lanes

    def _appended(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.concatenate([old, new])[-self._most_blocks :]


class Scope(SignalPlot):
    """Only draws. It reads the ring buffer at its own pace, so no sample is lost if it falls behind or is hidden."""

    def __init__(self, context: AppContext) -> None:
        super().__init__("Live signal")
        self._acquisition = context.acquisition
        self._trace: ScopeTrace | None = None
        self._on_the_clock: list[Annotation] = []
        self.getAxis("bottom").tickStrings = seconds_ticks
        context.connection.changed.connect(self._restart)
        context.channel_setup.changed.connect(lambda: self.set_channels(self._acquisition.channels))
        context.connection.ticked.connect(self._draw)
        self._restart()

    def show_annotations(self, annotations: list[Annotation]) -> None:
        """Their times are on `core.clock`."""
        self._on_the_clock = annotations

    def _restart(self) -> None:
        devices = self._acquisition.devices
        reader = devices.reader if devices else None
        shown_reader = self._trace.reader if self._trace else None
        if reader is shown_reader:
            return
        channels = self._acquisition.channels
        self._trace = ScopeTrace(reader, len(channels)) if reader else None
        self.set_channels(channels)
        speed = reader.info.speed if reader else 1
        self.setXRange(-WINDOW_S / speed, 0, padding=0)

    def _draw(self) -> None:
        trace = self._trace
        watch = self._acquisition.watch
        if not (trace and watch and self.isVisible()):
            return
        trace.read_new_samples()
        if not len(trace.times_s):
            return
        edge_s = trace.right_edge_s()
        lanes = trace.lanes(watch.channels, watch.signal_kind or "raw")
        self.show_extremes(trace.times_s - edge_s, trace.lows, trace.highs, lanes, trace.breaks())
        self.annotations.show_annotations([annotation.shifted(-edge_s) for annotation in self._on_the_clock])
