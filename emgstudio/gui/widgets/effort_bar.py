"""The effort bar on the cue screen."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from emgstudio.acquisition.effort_guide import EffortReading
from emgstudio.core.effort import BAND_PERCENT
from emgstudio.gui.theme import DARK, tint
from emgstudio.gui.widgets.canvas import fill, size_text, write

WIDTH_UNITS = 4.2


def draw_effort_bar(painter: QPainter, box: QRectF, reading: EffortReading, unit: float) -> None:
    """From rest at the bottom to a maximal contraction at the top. `unit` is the screen's, in pixels."""
    text_px = max(11, 0.85 * unit)
    line_px = 1.6 * text_px
    track = QRectF(box.center().x() - 0.8 * unit, box.top() + line_px, 1.6 * unit, box.height() - 2 * line_px)

    def between(low_percent: float, high_percent: float) -> QRectF:
        low, high = (min(max(percent, 0), 100) / 100 * track.height() for percent in (low_percent, high_percent))
        return QRectF(track.left(), track.bottom() - high, track.width(), high - low)

    color = {"Good": DARK.good, "": DARK.accent}.get(reading.advice, DARK.warning)
    fill(painter, track, DARK.border)
    fill(painter, between(0, reading.percent or 0), color)
    if reading.target_percent is not None:
        band = between(reading.target_percent - BAND_PERCENT, reading.target_percent + BAND_PERCENT)
        painter.setPen(QPen(QColor(DARK.text), max(1.5, 0.08 * unit), Qt.PenStyle.SolidLine))
        painter.setBrush(tint(DARK.text, 0.15))
        painter.drawRect(band.adjusted(-0.45 * unit, 0, 0.45 * unit, 0))
    size_text(painter, text_px)
    write(painter, QRectF(box.left(), box.top(), box.width(), line_px), "Effort", DARK.muted)
    size_text(painter, text_px, bold=True)
    level = "" if reading.percent is None else f"{reading.percent:.0f}%"
    write(painter, QRectF(box.left(), track.bottom(), box.width(), line_px), reading.advice or level, color)
