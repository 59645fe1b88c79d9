"""The plots of the Study page."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt6.QtGui import QColor

from emgstudio.gui.theme import blend, colors
from emgstudio.gui.widgets.canvas import widest_px
from emgstudio.gui.widgets.plot import ThemedPlot
from emgstudio.studies.charts import shortened
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.comparison.tables import marked_name
from emgstudio.studies.repeatability import series, summaries
from emgstudio.studies.repeatability.results import ScoreView, Study, StudySession
from emgstudio.studies.statistics import METRICS, Estimate

_MOST_LABELLED_BARS = 15


class StudyChart(ThemedPlot):
    """Keeps what it shows as a function, to draw it again in another theme."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._drawing: Callable[[StudyChart], None] | None = None
        self.setMinimumHeight(130)
        self.getPlotItem().setContentsMargins(0, 6, 10, 0)

    def show_drawing(self, drawing: Callable[..., None], *data: object) -> None:
        """`drawing` takes `data`, and then this chart."""
        self._drawing = partial(drawing, *data)
        self.recolor()

    def recolor(self) -> None:
        super().recolor()
        self.clear()
        if self._drawing:
            self._drawing(self)

    def name_axis(self, side: str, title: str = "", ticks: Sequence[tuple[float, str]] | None = None) -> None:
        axis = self.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setLabel(title or None, color=colors().muted)
        axis.setTicks(None if ticks is None else [list(ticks), []])
        axis.setStyle(hideOverlappingLabels=False, tickLength=0, tickTextOffset=6)
        if side == "left" and ticks:
            longest_px = widest_px(self.fontMetrics(), [text for _, text in ticks])
            axis.setWidth(longest_px + (36 if title else 16))

    def percent_axis(self, metric: str) -> None:
        self.name_axis("left", f"{METRICS[metric]} (%)", [(share, str(share)) for share in range(0, 101, 20)])
        self.setYRange(0, 102, padding=0)
        for share in range(20, 101, 20):
            self.addLine(y=share, z=-1, pen=pg.mkPen(blend(colors().border, 0.6)))

    def dots(
        self, x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray, color: QColor | str, size: int
    ) -> None:
        self.addItem(pg.ScatterPlotItem(x, y, size=size, brush=pg.mkBrush(color), pen=None))

    def curve(self, x: Sequence[float] | np.ndarray, y: Sequence[float] | np.ndarray) -> None:
        self.plot(x, y, pen=pg.mkPen(colors().accent, width=2), antialias=True)
        self.dots(x, y, colors().accent, 8)

    def intervals(self, x: Sequence[float], estimates: Sequence[Estimate], color: str) -> None:
        below, above = series.error_bars(estimates)
        values = 100 * np.array([estimate.value for estimate in estimates])
        self.addItem(pg.ErrorBarItem(x=np.array(x), y=values, top=above, bottom=below, pen=pg.mkPen(color, width=1.5)))


def draw_day_bars(study: Study, view: ScoreView, chart: StudyChart) -> None:
    """A group of bars for each day, with a bar for each of its sessions."""
    bars = series.day_bars(study, view)
    palette = colors()
    days = sorted({day for day, _ in bars})
    day_width = max(number for _, number in bars) + 1  # With room between the days.
    places = [days.index(day) * day_width + number for day, number in bars]
    heights = [100 * estimate.value for estimate in bars.values()]
    brushes = [palette.series[(number - 1) % len(palette.series)] for _, number in bars]
    chart.addItem(pg.BarGraphItem(x=places, height=heights, width=0.9, brushes=brushes, pen=pg.mkPen(None)))
    chart.intervals(places, list(bars.values()), palette.text)
    if len(bars) <= _MOST_LABELLED_BARS:
        for place, height, brush, (_, number) in zip(places, heights, brushes, bars, strict=True):
            text = pg.TextItem(f"#{number}: {height:.0f}", palette.on_accent, anchor=(0.5, 1), fill=brush)
            text.setPos(place, 1)
            chart.addItem(text)
    prefix = "Day " if len(days) < _MOST_LABELLED_BARS else ""
    ticks = [((index + 0.5) * day_width, f"{prefix}{day}") for index, day in enumerate(days)]
    chart.name_axis("bottom", ticks=ticks)
    chart.percent_axis(view.metric)
    chart.setXRange(0, len(days) * day_width, padding=0)


def draw_score_by_lag(study: Study, view: ScoreView, chart: StudyChart) -> None:
    """A dot for each pair of sessions at the time between them, and a curve through the means."""
    lags = summaries.by_lag(study, view)
    places, is_timed = summaries.lag_places(study, lags)
    x = np.concatenate(places)
    scores = []
    for lag in lags:
        scores += [100 * view.value(cell) for cell in lag.cells]
    middles = [float(lag_places.mean()) for lag_places in places]
    chart.dots(x, scores, blend(colors().muted, 0.6), 5)
    chart.intervals(middles, [lag.estimate for lag in lags], colors().accent)
    chart.curve(middles, [100 * lag.estimate.value for lag in lags])
    chart.percent_axis(view.metric)
    if is_timed:
        chart.name_axis("bottom", "Hours since the training session")
        chart.setXRange(0, x.max(), padding=0.03)
    else:
        ticks = [(place, lag.name) for place, lag in enumerate(lags)]
        tick_step = 1 + len(lags) // 8
        chart.name_axis("bottom", ticks=ticks[::tick_step])
        chart.setXRange(-0.4, len(lags) - 0.6, padding=0.03)


def draw_score_by_delay(sweep: Sequence[summaries.SweepPoint], chosen: int, metric: str, chart: StudyChart) -> None:
    """A point for each length of smoothing, with the one at index `chosen` marked."""
    delays = np.nan_to_num([point.added_delay_ms for point in sweep])
    scores = np.array([100 * point.score for point in sweep])
    chart.curve(delays, scores)
    chart.dots(delays[[chosen]], scores[[chosen]], colors().series[1], 15)
    chart.name_axis("bottom", "Added delay (ms)")
    chart.name_axis("left", f"{METRICS[metric]} (%)")
    chart.setRange(xRange=(min(0, delays.min()), max(10, delays.max())), yRange=(scores.min() - 1, scores.max() + 1))


def draw_decided_labels(session: StudySession, names: Sequence[str], decided: np.ndarray, chart: StudyChart) -> None:
    seconds, truth = series.label_steps(session, session.truth)
    chart.plot(seconds, truth, pen=pg.mkPen(blend(colors().muted, 0.35), width=6))
    chart.plot(*series.label_steps(session, decided), pen=pg.mkPen(colors().accent))
    chart.name_axis("left", ticks=[(number, shortened(name, 34)) for number, name in enumerate(names)])
    chart.name_axis("bottom", "Time in the test repetitions (s). Thick: true. Thin: decided. Scroll to zoom.")
    chart.setMouseEnabled(True, False)
    chart.setYRange(-0.5, len(names) - 0.5, padding=0)
    has_same_length = chart.getViewBox().state["limits"]["xLimits"] == [0, seconds[-1]]
    if not has_same_length:  # Otherwise the zoom stays as the user left it.
        chart.setLimits(xMin=0, xMax=seconds[-1], minXRange=min(1, seconds[-1]))
        chart.setXRange(0, seconds[-1], padding=0)


def draw_method_ranking(comparison: Comparison, metric: str, chart: StudyChart) -> None:
    ranked = comparison.ranked(metric)
    palette = colors()
    rows = -np.arange(len(ranked))
    values = 100 * np.array([comparison.values(method, metric) for method in ranked])
    means = values.mean(axis=1)
    spreads = 100 * np.nan_to_num([comparison.spread(method, metric) for method in ranked])
    brush = blend(palette.accent, 0.5)
    chart.addItem(pg.BarGraphItem(x0=0, width=means, y=rows, height=0.7, brush=brush, pen=pg.mkPen(None)))
    chart.addItem(pg.ErrorBarItem(x=means, y=rows, width=2 * spreads, pen=pg.mkPen(palette.text, width=1.5)))
    chart.dots(values.ravel(), rows.repeat(values.shape[1]), palette.text, 5)
    chart.name_axis("left", ticks=[(-row, shortened(marked_name(method), 48)) for row, method in enumerate(ranked)])
    title = f"{METRICS[metric]} (%), with one standard deviation and a dot for each {comparison.unit}"
    chart.name_axis("bottom", title)
    chart.setRange(xRange=(0, 102), yRange=(0.4 - len(ranked), 0.6), padding=0)
    chart.setFixedHeight(60 + (chart.fontMetrics().height() + 7) * len(ranked))
