"""Today's pattern of amplitudes over the reference's, for each movement."""

import math
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from emgstudio.core.electrode_layout import ElectrodeLayout
from emgstudio.gui.theme import colors, tint
from emgstudio.gui.widgets.canvas import LEFT, Canvas, draw_text, fill_box, set_font_size
from emgstudio.studies.placement.matching import AmplitudePatterns

_MOST_MOVEMENTS = 4
_LINE_PX = 20
_NUMBER_ROOM_PX = 15


class _ElectrodeGroup(NamedTuple):
    electrodes: list[int]  # Numbered from 1.
    is_ring: bool


class PatternChart(Canvas):
    """A polar plot for each ring, and bars for single electrodes. Each movement is scaled to its own highest level."""

    def __init__(self) -> None:
        super().__init__("Today's pattern over the reference")
        self.patterns: AmplitudePatterns | None = None
        self._groups: list[_ElectrodeGroup] = []
        self.setMinimumHeight(150)

    def show_patterns(self, patterns: AmplitudePatterns, layout: ElectrodeLayout) -> None:
        self.patterns = patterns
        self._groups = [_ElectrodeGroup(list(ring.electrodes), is_ring=True) for ring in layout.rings]
        if layout.singles:
            self._groups.append(_ElectrodeGroup([single.electrode for single in layout.singles], is_ring=False))
        self.update()

    def draw(self, painter: QPainter) -> None:
        if self.patterns is None:
            return
        names = self.patterns.movements[:_MOST_MOVEMENTS]
        width = self.width() / len(names)
        weights = [3 if group.is_ring else 1 for group in self._groups]  # Of their heights.
        for index, name in enumerate(names):
            set_font_size(painter, 13, bold=True)
            draw_text(painter, QRectF(index * width, 0, width, _LINE_PX), name, colors().text)
            set_font_size(painter, 11)
            both = np.nan_to_num([self.patterns.reference[index], self.patterns.today[index]])
            both /= both.max(axis=1, keepdims=True)
            top = float(_LINE_PX)
            for group, weight in zip(self._groups, weights, strict=True):
                box = QRectF(index * width, top, width, (self.height() - 2 * _LINE_PX) * weight / sum(weights))
                levels = both[:, np.array(group.electrodes) - 1]  # The reference's row, and today's.
                if group.is_ring:
                    _draw_polar_plot(painter, box, group.electrodes, levels)
                else:
                    _draw_bars(painter, box, group.electrodes, levels)
                top = box.bottom()
        self._draw_legend(painter)

    def _draw_legend(self, painter: QPainter) -> None:
        set_font_size(painter, 12)
        y = self.height() - _LINE_PX / 2
        x = self.width() / 2 - 100
        for name, is_today in (("Reference", False), ("Today", True)):
            painter.setPen(_pen(is_today))
            painter.drawLine(QPointF(x, y), QPointF(x + 24, y))
            draw_text(painter, QRectF(x + 30, y - _LINE_PX / 2, 80, _LINE_PX), name, colors().muted, LEFT)
            x += 115


def _draw_polar_plot(painter: QPainter, box: QRectF, electrodes: list[int], levels: np.ndarray) -> None:
    radius = min(box.width(), box.height()) / 2 - _NUMBER_ROOM_PX - 3
    angles = [2 * math.pi * place / len(electrodes) for place in range(len(electrodes))]
    spokes = [QPointF(math.sin(angle), -math.cos(angle)) for angle in angles]
    for number, spoke in zip(electrodes, spokes, strict=True):
        painter.setPen(QColor(colors().border))
        painter.drawLine(box.center(), box.center() + radius * spoke)
        at = box.center() + (radius + 0.65 * _NUMBER_ROOM_PX) * spoke
        draw_text(painter, QRectF(at.x() - 12, at.y() - 8, 24, 16), str(number), colors().muted)
    painter.setPen(QColor(colors().border))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawEllipse(box.center(), radius, radius)
    for own, is_today in zip(levels.tolist(), (False, True), strict=True):
        painter.setPen(_pen(is_today))
        painter.setBrush(tint(colors().accent, 0.12) if is_today else tint(colors().muted, 0.2))
        corners = [box.center() + radius * level * spoke for level, spoke in zip(own, spokes, strict=True)]
        painter.drawPolygon(QPolygonF(corners))


def _draw_bars(painter: QPainter, box: QRectF, electrodes: list[int], levels: np.ndarray) -> None:
    step = min(36.0, 0.9 * box.width() / len(electrodes))
    base = box.bottom() - _NUMBER_ROOM_PX
    for place, number in enumerate(electrodes):
        left = box.center().x() + step * (place - len(electrodes) / 2)
        draw_text(painter, QRectF(left, base, step, _NUMBER_ROOM_PX), str(number), colors().muted)
        for side, color in enumerate((tint(colors().muted, 0.45), QColor(colors().accent))):
            height = max(1.0, float(levels[side, place]) * (base - box.top() - 4))
            fill_box(painter, QRectF(left + step * (0.15 + 0.35 * side), base - height, 0.33 * step, height), color, 1)


def _pen(is_today: bool) -> QPen:
    return QPen(QColor(colors().accent), 2) if is_today else QPen(QColor(colors().muted), 1.5, Qt.PenStyle.DashLine)
