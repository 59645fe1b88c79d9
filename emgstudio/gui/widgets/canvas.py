"""The base of the widgets that paint themselves."""

from collections.abc import Iterable

from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetrics, QHelpEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QToolTip, QWidget

from emgstudio.gui.widgets.basics import plain_tooltip

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


class Canvas(QWidget):
    """Subclasses define `draw`, and may define `tip_at`. `name` is for screen readers."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def tip_at(self, position: QPointF) -> str:
        return ""

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            self.draw(painter)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent):
            text = self.tip_at(QPointF(event.pos()))
            if text:
                QToolTip.showText(event.globalPos(), plain_tooltip(text), self)
                return True
        return super().event(event)


def draw_text(painter: QPainter, box: QRectF, text: str, color: str, alignment: Qt.AlignmentFlag = CENTRE) -> None:
    """One line of text, shortened to fit `box`."""
    painter.setPen(QColor(color))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()) + 1)
    painter.drawText(box, alignment | Qt.TextFlag.TextDontClip, fitted)


def fill_box(painter: QPainter, box: QRectF, color: QColor | str, radius: float = 3) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(color))
    painter.drawRoundedRect(box, radius, radius)


def set_font_size(painter: QPainter, height_px: float, *, bold: bool = False) -> None:
    font = painter.font()
    font.setPixelSize(max(6, round(height_px)))
    font.setBold(bold)
    painter.setFont(font)


def shrink_font_to_fit(painter: QPainter, row_height_px: float) -> None:
    """Shrink the font for rows that are lower than a line of it."""
    if row_height_px < painter.fontMetrics().height():
        set_font_size(painter, 0.85 * row_height_px)


def widest_px(metrics: QFontMetrics, texts: Iterable[str]) -> int:
    return max((metrics.horizontalAdvance(text) for text in texts), default=0)
