"""Channels in lanes over time, with cues and movements behind them. The live scope and the timeline build on it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QBrush, QColor, QPainter, QPen

from emgstudio.core.recording import Channel, SignalKind, emg_columns
from emgstudio.gui.theme import blend, colors, tint
from emgstudio.gui.widgets.canvas import LEFT, draw_text
from emgstudio.gui.widgets.channel_chooser import ChannelChooser
from emgstudio.gui.widgets.plot import ThemedPlot

_CUE_STRIP_PX = 20
_LEAST_SCALE_BAR_PX = 16
AnnotationKind = Literal["cue", "movement", "suspect", "excluded", "gap", "note", "fault"]


class Annotation(NamedTuple):
    start_s: float
    stop_s: float
    kind: AnnotationKind
    text: str = ""


class LaneScales(NamedTuple):
    """Per channel, the value at the middle of its lane, and the difference that fills the lane."""

    centres: np.ndarray
    heights: np.ndarray


def fit_lanes(
    lows: np.ndarray, highs: np.ndarray, channels: Sequence[Channel], signal_kind: SignalKind, least_emg: float = 0.0
) -> LaneScales:
    """EMG channels share one scale, so that they can be compared. One wild channel does not flatten the rest."""
    lows, highs = (np.where(np.isfinite(side), side, 0).astype(float) for side in (lows, highs))
    floor = np.quantile(lows, 0.005, axis=0)
    ceiling = np.quantile(highs, 0.995, axis=0)
    centres = (floor + ceiling) / 2
    heights = 1.1 * (ceiling - floor)
    if emg := emg_columns(tuple(channels)):
        heights[emg] = max(np.quantile(heights[emg], 0.75, method="lower"), least_emg)
        is_raw = signal_kind == "raw"
        centres[emg] = (np.median(lows + highs, axis=0) / 2 if is_raw else floor + 0.42 * heights)[emg]
    return LaneScales(centres, np.where(heights > 0, heights, 1))


class ScaleBar(NamedTuple):
    lanes: float  # Its length.
    text: str


def scale_bar(channel: Channel, lane_height: float, least_lanes: float) -> ScaleBar:
    """The shortest of 1, 2 or 5 times a power of ten that spans `least_lanes`, in the channel's unit."""
    per_lane = lane_height * (abs(channel.scale) or 1)
    power = 10.0 ** np.floor(np.log10(least_lanes * per_lane))
    value = next(step * power for step in (1, 2, 5, 10, 20) if step * power >= least_lanes * per_lane)
    unit = channel.unit.replace("uV", "µV") or ("unit" if value == 1 else "units")
    return ScaleBar(value / per_lane, f"{value:g} {unit}")


class SignalPlot(ThemedPlot):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.channels: Sequence[Channel] = ()
        self.bands = _Bands()
        self.scale = _Scale()
        self._last_extremes: tuple | None = None  # The arguments of `show_extremes`.
        self.chooser = ChannelChooser(self)
        self.chooser.changed.connect(self._show_chosen)
        self._curves = {is_emg: pg.PlotCurveItem(skipFiniteCheck=True) for is_emg in (True, False)}
        for item in (self.bands, *self._curves.values(), self.scale):
            self.addItem(item, ignoreBounds=True)
        for curve in self._curves.values():
            curve.setSegmentedLineMode("on")  # Building a path with breaks in it takes longer than drawing it.
        self.disableAutoRange()
        self.getViewBox().sigResized.connect(self._arrange_lanes)
        self.setMinimumHeight(150)
        self.recolor()

    def recolor(self) -> None:
        super().recolor()
        self._curves[True].setPen(colors().accent)
        self._curves[False].setPen(colors().muted)

    def set_channels(self, channels: Sequence[Channel]) -> None:
        self.channels = channels
        self._last_extremes = None
        self.chooser.set_channels(channels)
        self.scale.show_bar(None)
        for curve in self._curves.values():
            curve.setData([], [])
        self._arrange_lanes()

    def _show_chosen(self) -> None:
        self._arrange_lanes()
        if self._last_extremes:
            self.show_extremes(*self._last_extremes)

    def show_extremes(
        self, times_s: np.ndarray, lows: np.ndarray, highs: np.ndarray, lanes: LaneScales, breaks: np.ndarray
    ) -> None:
        """Blocks x channels. `breaks` marks the blocks that must not be joined to the next."""
        self._last_extremes = (times_s, lows, highs, lanes, breaks)
        shown = self.chooser.shown
        values = np.stack([lows.T[shown], highs.T[shown]], axis=2).astype(float)
        values[:, 1::2] = values[:, 1::2, ::-1]  # High to high and low to low halves the length of line to draw.
        heights = (values.reshape(len(values), -1) - lanes.centres[shown, None]) / lanes.heights[shown, None]
        is_finite = np.isfinite(heights)
        joins = is_finite & np.roll(is_finite, -1, axis=1)
        joins[:, 1::2] &= ~breaks
        joins[:, -1] = False
        heights = np.clip(np.where(is_finite, heights, 0), -0.55, 0.55) - np.arange(len(values))[:, None]
        is_emg = np.array([self.channels[column].role == "emg" for column in shown])
        for wanted, curve in self._curves.items():
            rows = is_emg == wanted
            x = np.tile(np.repeat(times_s, 2), rows.sum())
            curve.setData(x, heights[rows].ravel(), connect=joins[rows].ravel(), skipFiniteCheck=True)
        self.scale.show_bar(self._scale_bar(lanes))

    def _scale_bar(self, lanes: LaneScales) -> ScaleBar | None:
        """Of the EMG channels, if those in view share one unit. Each other channel fills its own lane."""
        columns = [column for column in self.chooser.shown if self.channels[column].role == "emg"]
        if len({(self.channels[column].unit, self.channels[column].scale) for column in columns}) != 1:
            return None
        least_lanes = max(0.3, _LEAST_SCALE_BAR_PX / self._lane_px())
        return scale_bar(self.channels[columns[0]], lanes.heights[columns[0]], least_lanes)

    def _lane_px(self) -> float:
        return max(1.0, self.getViewBox().height() - _CUE_STRIP_PX) / max(1, len(self.chooser.shown))

    def _arrange_lanes(self) -> None:
        shown = [self.channels[column] for column in self.chooser.shown]
        count = max(1, len(shown))
        lane_px = self._lane_px()
        self.setYRange(0.5 - count, 0.5 + _CUE_STRIP_PX / lane_px, padding=0)
        metrics = self.fontMetrics()
        axis = self.getAxis("left")
        every = int(np.ceil(0.8 * metrics.height() / lane_px))
        names = [metrics.elidedText(channel.name, Qt.TextElideMode.ElideMiddle, 110) for channel in shown]
        axis.setTicks([[(-lane, name) for lane, name in enumerate(names)][::every]])
        axis.setStyle(hideOverlappingLabels=False, tickLength=0)
        axis.setWidth(max(self.chooser.width(), max(map(metrics.horizontalAdvance, names), default=0) + 12))
        self.chooser.setFixedHeight(_CUE_STRIP_PX)


class _Overlay(pg.GraphicsObject):
    """Covers whatever is in view."""

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()


class _Scale(_Overlay):
    """An amplitude scale in the top left corner, where it hides none of the newest samples."""

    def __init__(self) -> None:
        super().__init__()
        self.bar: ScaleBar | None = None

    def show_bar(self, bar: ScaleBar | None) -> None:
        if bar != self.bar:
            self.bar = bar
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.bar is None:
            return
        to_pixels = painter.transform()
        area = to_pixels.mapRect(self.boundingRect())
        length_px = abs(to_pixels.m22()) * self.bar.lanes
        painter.resetTransform()
        width_px = painter.fontMetrics().horizontalAdvance(self.bar.text) + 18
        box = QRectF(area.left(), area.top() + _CUE_STRIP_PX + 2, width_px, length_px + 4)
        painter.fillRect(box, tint(colors().card, 0.85))
        painter.fillRect(QRectF(box.left() + 4, box.top() + 2, 2, length_px), QColor(colors().text))
        draw_text(painter, box.adjusted(10, 0, 0, 0), self.bar.text, colors().text, LEFT)


class _Bands(_Overlay):
    """Cues in a strip along the top, and the rest over the full height. Each kind differs by more than colour."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: Sequence[Annotation] = ()

    def show_annotations(self, bands: Sequence[Annotation]) -> None:
        self.shown = bands
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        view = self.boundingRect()
        to_pixels = painter.transform()
        c = colors()
        area = to_pixels.mapRect(view)
        painter.resetTransform()  # Hatching and text must not stretch with the axes.
        for band in self.shown:
            if band.stop_s < view.left() or band.start_s > view.right():
                continue
            left, right = (to_pixels.map(QPointF(edge_s, 0)).x() for edge_s in band[:2])
            left = max(left, area.left() - 2)
            right = min(right, area.right() + 2)
            body = QRectF(left, area.top() + _CUE_STRIP_PX, right - left, area.height() - _CUE_STRIP_PX)
            if band.kind == "cue":
                strip = QRectF(left, area.top() + 1, right - left, _CUE_STRIP_PX - 3)
                painter.fillRect(strip, blend(c.accent, 0.22))
                if strip.width() > 60:
                    draw_text(painter, strip.adjusted(4, 0, -2, 0), band.text, c.text, LEFT)
            elif band.kind in ("gap", "note"):
                color = c.danger if band.kind == "gap" else c.text
                painter.setPen(QPen(QColor(color), 1, Qt.PenStyle.DashLine))
                painter.drawLine(body.topLeft(), body.bottomLeft())
                tag = QRectF(left + 1, body.bottom() - 18, painter.fontMetrics().horizontalAdvance(band.text) + 10, 18)
                painter.fillRect(tag, tint(c.card, 0.9))
                draw_text(painter, tag, band.text, color)
            elif band.kind == "fault":
                painter.fillRect(QRectF(left, body.top(), max(3.0, body.width()), 4), QColor(c.danger))
            elif band.kind == "excluded":
                painter.fillRect(body, QBrush(tint(c.muted, 0.6), Qt.BrushStyle.BDiagPattern))
            else:
                painter.fillRect(body, tint(c.good if band.kind == "movement" else c.warning, 0.16))
                if band.kind == "suspect":
                    painter.fillRect(body, QBrush(tint(c.warning, 0.35), Qt.BrushStyle.Dense7Pattern))
