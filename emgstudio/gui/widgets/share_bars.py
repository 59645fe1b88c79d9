"""Named shares from 0 to 1 as horizontal bars: recall by movement, confidence, old beside new."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainter

from emgstudio.gui.theme import blend, colors
from emgstudio.gui.widgets.canvas import LEFT, RIGHT, Canvas, draw_text, fill_box, shrink_font_to_fit, widest_px

_TALLEST_ROW_PX = 28


class ShareBars(Canvas):
    """A row for each name, with a bar and a percentage for each series. NaN is shown as a dash."""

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

    def _heading_rows(self) -> int:
        return 1 if self._headings else 0

    def _row_height(self) -> float:
        row_count = self._heading_rows() + len(self.names)
        return min(_TALLEST_ROW_PX, self.height() / row_count)

    def tip_at(self, position: QPointF) -> str:
        if not self.names:
            return ""
        row = int(position.y() // self._row_height()) - self._heading_rows()
        if not 0 <= row < len(self.names):
            return ""
        percentages = ", ".join(_share_text(share) for share in self.shares[:, row])
        return f"{self.names[row]}: {percentages}"

    def draw(self, painter: QPainter) -> None:
        if not self.names:
            return
        palette = colors()
        height = self._row_height()
        shrink_font_to_fit(painter, height)
        metrics = painter.fontMetrics()
        names_px = min(0.5 * self.width(), widest_px(metrics, self.names) + 10)
        value_px = metrics.horizontalAdvance("100%") + 14
        width = (self.width() - names_px) / len(self.shares)
        top = height * self._heading_rows()
        for place, heading in enumerate(self._headings):
            draw_text(painter, QRectF(names_px + place * width, 0, width, height), heading, palette.muted, LEFT)
        for row, name in enumerate(self.names):
            y = top + row * height
            is_strong = self._marked in (None, row)
            name_color = palette.text if is_strong else palette.muted
            draw_text(painter, QRectF(0, y, names_px - 8, height), name, name_color, RIGHT)
            for place, share in enumerate(self.shares[:, row]):
                track = QRectF(names_px + place * width, y + 0.22 * height, width - value_px, 0.56 * height)
                fill_box(painter, track, palette.window)
                color = palette.accent if place == len(self.shares) - 1 else palette.muted
                length = track.width() * float(np.clip(np.nan_to_num(share), 0, 1))
                bar = QRectF(track.x(), track.y(), length, track.height())
                fill_box(painter, bar, blend(color, 1 if is_strong else 0.5))
                value_box = QRectF(track.right() + 5, y, value_px, height)
                draw_text(painter, value_box, _share_text(share), palette.text, LEFT)


def _share_text(share: float) -> str:
    return "–" if np.isnan(share) else f"{share:.0%}"
