"""A matrix of numbers as shaded cells with names: confusion matrices, search grids, train x test tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from emgstudio.gui.theme import blend, colors
from emgstudio.gui.widgets.canvas import RIGHT, Canvas, draw_text, fill_box, shrink_font_to_fit, widest_px

_WIDEST_CELL_PX = 84
_TALLEST_CELL_PX = 56
_ARROWS = {Qt.Key.Key_Up: (-1, 0), Qt.Key.Key_Down: (1, 0), Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1)}


@dataclass(frozen=True, eq=False)
class HeatMapData:
    """What a `HeatMap` shows. `text` formats a cell's value."""

    values: np.ndarray  # NaN leaves a cell empty.
    shades: np.ndarray  # 0 to 1, or down to -1 for the opposite colour.
    row_names: Sequence[str]
    column_names: Sequence[str]
    row_title: str
    column_title: str
    text: Callable[[float], str] = "{:.0f}".format
    column_tips: Sequence[str] = ()  # Full names, where `column_names` are short.


def confusion_heat_map(counts: np.ndarray, names: Sequence[str], *, as_counts: bool = False) -> HeatMapData:
    """Each row in per cent of the true movement, unless `as_counts`."""
    totals = counts.sum(axis=1, keepdims=True)
    shares = counts / np.where(totals > 0, totals, np.nan)
    numbers = [str(number) for number in range(len(names))]
    row_names = [f"{name}  {number}" for number, name in enumerate(names)]
    title = "Decided" if as_counts else "Decided (% of each row)"

    def text(value: float) -> str:
        return f"{value:.0f}" if value >= 0.5 else ""

    values = counts if as_counts else 100 * shares
    return HeatMapData(values, shares, row_names, numbers, "Made", title, text, names)


class HeatMap(Canvas):
    """If `selectable`, the mouse and the arrow keys move the marked cell. `cell_chosen` gives its row and column."""

    cell_chosen = pyqtSignal(int, int)

    def __init__(self, name: str, *, selectable: bool = False) -> None:
        super().__init__(name)
        self.matrix: HeatMapData | None = None
        self.marked: tuple[int, int] | None = None
        self._selectable = selectable
        self._grid = QRectF()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if selectable else Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(240, 160)

    def show_matrix(self, matrix: HeatMapData | None, marked: tuple[int, int] | None = None) -> None:
        self.matrix = matrix
        self.marked = marked
        self.update()

    def draw(self, painter: QPainter) -> None:
        matrix = self.matrix
        if matrix is None:
            return
        palette = colors()
        line_px = self.fontMetrics().height() + 2
        rows, columns = matrix.values.shape
        height = min(_TALLEST_CELL_PX, (self.height() - 2 * line_px - 2) / rows)
        shrink_font_to_fit(painter, height)
        names_px = min(0.42 * self.width(), widest_px(painter.fontMetrics(), matrix.row_names) + 10)
        width = min(_WIDEST_CELL_PX, (self.width() - names_px - 2) / columns)
        left = names_px + (self.width() - names_px - width * columns) / 2
        top = 2 * line_px + (self.height() - 2 * line_px - height * rows) / 2
        self._grid = QRectF(left, top, width * columns, height * rows)
        for row, name in enumerate(matrix.row_names):
            name_box = QRectF(left - names_px, top + row * height, names_px - 8, height)
            draw_text(painter, name_box, name, palette.text, RIGHT)
        shrink_font_to_fit(painter, min(height, 0.8 * width))
        for column, name in enumerate(matrix.column_names):
            draw_text(painter, QRectF(left + column * width, top - line_px, width, line_px), name, palette.text)
        self._draw_cells(painter, matrix)
        painter.setFont(self.font())
        title_box = QRectF(left, top - 2 * line_px, self._grid.width(), line_px)
        draw_text(painter, title_box, matrix.column_title, palette.muted)
        draw_text(painter, QRectF(0, top - line_px, left - 8, line_px), matrix.row_title, palette.muted, RIGHT)

    def _draw_cells(self, painter: QPainter, matrix: HeatMapData) -> None:
        palette = colors()
        metrics = painter.fontMetrics()
        for (row, column), value in np.ndenumerate(matrix.values):
            box = self._cell(row, column)
            shade = float(np.clip(np.nan_to_num(matrix.shades[row, column]), -1, 1))
            if np.isnan(value):
                fill_box(painter, box, palette.window, 2)
                continue
            hue = palette.accent if shade >= 0 else palette.series[1]
            fill_box(painter, box, blend(hue, 0.05 + 0.95 * abs(shade)), 2)
            text = matrix.text(value)
            if text and box.height() > 9 and metrics.horizontalAdvance(text) <= box.width():
                draw_text(painter, box, text, palette.on_accent if abs(shade) > 0.62 else palette.text)
        if self.marked:
            painter.setPen(QPen(QColor(palette.text), 3 if self.hasFocus() else 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(self._cell(*self.marked), 2, 2)

    def _cell(self, row: int, column: int) -> QRectF:
        assert self.matrix
        rows, columns = self.matrix.values.shape
        width = self._grid.width() / columns
        height = self._grid.height() / rows
        return QRectF(self._grid.x() + column * width, self._grid.y() + row * height, width - 1, height - 1)

    def _cell_at(self, position: QPointF) -> tuple[int, int] | None:
        if self.matrix is None:
            return None
        for row, column in np.ndindex(self.matrix.values.shape):
            if self._cell(row, column).contains(position):
                return row, column
        return None

    def tip_at(self, position: QPointF) -> str:
        matrix = self.matrix
        cell = self._cell_at(position)
        if matrix is None or cell is None:
            return ""
        row, column = cell
        value = matrix.values[cell]
        column_names = matrix.column_tips or matrix.column_names
        text = "No value" if np.isnan(value) else matrix.text(value)
        lines = [
            f"{matrix.row_title}: {matrix.row_names[row]}",
            f"{matrix.column_title}: {column_names[column]}",
            text or "0",  # A cell leaves out a value that rounds to nothing.
        ]
        return "\n".join(lines)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self._selectable:
            cell = self._cell_at(event.position())
            if cell:
                self._choose(*cell)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and self.matrix and event.key() in _ARROWS:
            row, column = self.marked or (0, 0)
            row_step, column_step = _ARROWS[Qt.Key(event.key())]
            row_count, column_count = self.matrix.values.shape
            row = min(max(row + row_step, 0), row_count - 1)
            column = min(max(column + column_step, 0), column_count - 1)
            self._choose(row, column)
        else:
            super().keyPressEvent(event)

    def _choose(self, row: int, column: int) -> None:
        self.show_matrix(self.matrix, (row, column))
        self.cell_chosen.emit(row, column)
