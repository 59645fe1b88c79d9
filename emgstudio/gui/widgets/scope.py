"""The last seconds of the connected device's signal."""

import numpy as np

from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.clock import now_s
from emgstudio.core.recording import emg_columns
from emgstudio.dsp.extremes import block_extremes
from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.signal_plot import Annotation, LaneScales, SignalPlot, fit_lanes

WINDOW_S = 12.0
_REFIT_S = 0.5
_SCALE_KEPT = 0.995  # At each refit. A rest must not swell until it looks like a contraction.


class Scope(SignalPlot):
    """Only draws: it reads the reader's ring at its own pace, and may fall behind or be hidden at no cost."""

    def __init__(self, context: AppContext) -> None:
        super().__init__("Live signal")
        self._context = context
        self._reader: SourceReader | None = None
        self._cues: list[Annotation] = []
        self.getAxis("bottom").tickStrings = lambda values, *_: [f"{value:g} s" for value in values]
        context.connection.changed.connect(self._restart)
        context.channel_setup.changed.connect(lambda: self.set_channels(context.acquisition.channels))
        context.connection.ticked.connect(self._draw)
        self._restart()

    def show_annotations(self, bands: list[Annotation]) -> None:
        """In times on `core.clock`."""
        self._cues = bands

    def _restart(self) -> None:
        reader = self._context.acquisition.devices.reader if self._context.acquisition.devices else None
        if reader is self._reader:
            return
        self._reader = reader
        self._count = 0
        self._fitted_s = 0.0
        self._lanes: LaneScales | None = None
        self._times_s = np.empty(0)
        self._lows = self._highs = np.empty((0, len(self._context.acquisition.channels)))
        self.set_channels(self._context.acquisition.channels)
        self.setXRange(-WINDOW_S / (reader.info.speed if reader else 1), 0, padding=0)

    def _draw(self) -> None:
        reader = self._reader
        watch = self._context.acquisition.watch
        if not (reader and watch and self.isVisible()):
            return
        block_s = self._take_in(reader)
        if not len(self._times_s):
            return
        time_s = (reader.status.ended and reader.status.last_stamp_s) or now_s()
        if self._lanes is None or now_s() - self._fitted_s > _REFIT_S:
            before = self._lanes.heights[emg_columns(watch.channels)].max(initial=0) if self._lanes else 0
            self._lanes = fit_lanes(
                self._lows, self._highs, watch.channels, watch.signal_kind or "raw", _SCALE_KEPT * before
            )
            self._fitted_s = now_s()
        breaks = np.diff(self._times_s, append=np.inf) > 2 * block_s + 0.02
        self.show_extremes(self._times_s - time_s, self._lows, self._highs, self._lanes, breaks)
        self.bands.show_annotations(
            [band._replace(start_s=band.start_s - time_s, stop_s=band.stop_s - time_s) for band in self._cues]
        )

    def _take_in(self, reader: SourceReader) -> float:
        """Reduce the samples that are new, and return how long a block lasts."""
        blocks = 700 if len(self.channels) <= 16 else 350
        width = int(np.ceil(WINDOW_S * reader.info.rate_hz / blocks))
        samples, stamps_s, count = reader.ring.since(self._count)
        whole = len(samples) - len(samples) % width
        self._count = count - (len(samples) - whole)
        lows, highs = block_extremes(samples[:whole], samples[:whole], width)
        self._times_s = np.concatenate([self._times_s, stamps_s[:whole:width]])[-blocks:]
        self._lows = np.concatenate([self._lows, lows])[-blocks:]
        self._highs = np.concatenate([self._highs, highs])[-blocks:]
        return width / (reader.info.rate_hz * reader.info.speed)
