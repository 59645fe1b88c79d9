"""Named shares from 0 to 1 as horizontal bars: recall by movement, confidence, old beside new."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter

from emgstudio.gui.theme import blend, colors
from emgstudio.gui.widgets.canvas import LEFT, RIGHT, Canvas, draw_text, fill_box, shrink_font_to_fit

_TALLEST_ROW_PX = 28


class ShareBars(Canvas):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.names: Sequence[str] = ()
        self.shares = np.empty((1, 0))
        self._headings: Sequence[str] = ()
        self._marked: int | None = None
        self.setMinimumSize(220, 100)

    def show_shares(
        self, names: Sequence[str], *series: Sequence[float], headings: Sequence[str] = (), marked: int | None = None
    ) -> None:
        """Several series stand side by side under their `headings`. With `marked`, the other rows are paler."""
        self.names = names
        self.shares = np.array(series, float)
        self._headings = headings
        self._marked = marked
        self.update()

    def _row_height(self) -> float:
        return min(_TALLEST_ROW_PX, self.height() / (len(self.names) + bool(self._headings)))

    def tip_at(self, position: QPointF) -> str:
        row = int(position.y() // self._row_height()) - bool(self._headings) if self.names else -1
        if not 0 <= row < len(self.names):
            return ""
        return f"{self.names[row]}: {', '.join(map(_percent, self.shares[:, row]))}"

    def draw(self, painter: QPainter) -> None:
        if not self.names:
            return
        c = colors()
        height = self._row_height()
        shrink_font_to_fit(painter, height)
        advance = painter.fontMetrics().horizontalAdvance
        names_px = min(0.5 * self.width(), max(map(advance, self.names)) + 10)
        value_px = advance("100%") + 14
        width = (self.width() - names_px) / len(self.shares)
        top = height * bool(self._headings)
        for place, heading in enumerate(self._headings):
            draw_text(painter, QRectF(names_px + place * width, 0, width, height), heading, c.muted, LEFT)
        for row, name in enumerate(self.names):
            y = top + row * height
            is_strong = self._marked in (None, row)
            draw_text(painter, QRectF(0, y, names_px - 8, height), name, c.text if is_strong else c.muted, RIGHT)
            for place, share in enumerate(self.shares[:, row]):
                track = QRectF(names_px + place * width, y + 0.22 * height, width - value_px, 0.56 * height)
                fill_box(painter, track, c.window)
                color = c.accent if place == len(self.shares) - 1 else c.muted
                length = track.width() * float(np.clip(np.nan_to_num(share), 0, 1))
                fill_box(
                    painter, QRectF(track.x(), track.y(), length, track.height()), blend(color, 1 if is_strong else 0.5)
                )
                draw_text(painter, QRectF(track.right() + 5, y, value_px, height), _percent(share), c.text, LEFT)


def _percent(share: float) -> str:
    return "–" if np.isnan(share) else f"{share:.0%}"
