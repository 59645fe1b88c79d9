"""Movements down and repetitions across, each cell turning good or suspect as its trial ends."""

from PyQt6.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen

from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.protocol import PlannedTrial, Protocol
from emgstudio.core.recording import verdict_text
from emgstudio.gui.theme import blend, colors
from emgstudio.gui.widgets.canvas import RIGHT, Canvas, draw_text, fill_box, shrink_font_to_fit

_LARGEST_CELL_PX = 34
_SMALLEST_CELL_PX = 12


class TrialGrid(Canvas):
    trial_clicked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__("Trials")
        self._protocol: Protocol | None = None
        self._trials: tuple[LiveTrial, ...] = ()
        self._current: PlannedTrial | None = None
        self.skipped_movements: frozenset[int] = frozenset()
        self._cells: dict[PlannedTrial, QRectF] = {}
        self.setMinimumSize(240, 120)

    def show_trials(self, protocol: Protocol, trials: tuple[LiveTrial, ...], current: PlannedTrial | None) -> None:
        if (protocol, trials, current) != (self._protocol, self._trials, self._current):
            self._protocol = protocol
            self._trials = trials
            self._current = current
            self.update()

    def show_skipped(self, movements: frozenset[int]) -> None:
        if movements != self.skipped_movements:
            self.skipped_movements = movements
            self.update()

    def draw(self, painter: QPainter) -> None:
        protocol = self._protocol
        if protocol is None:
            return
        c = colors()
        latest = {trial.planned: trial for trial in self._trials}
        first, count = self._visible_rows(protocol)
        height = min(_LARGEST_CELL_PX, self.height() / count)
        shrink_font_to_fit(painter, height)
        names = [movement.name for movement in protocol.movements]
        longest_name_px = max(painter.fontMetrics().horizontalAdvance(name) for name in names)
        names_px = min(0.5 * self.width(), longest_name_px + 10)
        width = min(1.4 * _LARGEST_CELL_PX, (self.width() - names_px - 1) / protocol.repetitions)
        self._cells = {}
        for row, name in enumerate(names[first : first + count]):
            draw_text(painter, QRectF(0, row * height, names_px - 8, height), name, c.text, RIGHT)
            for column in range(protocol.repetitions):
                planned = PlannedTrial(first + row + 1, column + 1)
                box = QRectF(names_px + column * width, row * height + 1, width - 2, height - 2)
                self._cells[planned] = box
                sign, color = _trial_sign_and_color(latest.get(planned))
                if planned.movement in self.skipped_movements and color == c.muted:
                    sign = "–"
                fill_box(painter, box, blend(color, 0.22) if sign else c.window)
                draw_text(painter, box, sign, color)
                if planned == self._current:
                    painter.setPen(QPen(QColor(c.accent), 2))
                    painter.setBrush(Qt.BrushStyle.NoBrush)
                    painter.drawRoundedRect(box, 3, 3)

    def _visible_rows(self, protocol: Protocol) -> tuple[int, int]:
        """The first and how many. A long protocol shows the rows around the current one."""
        count = min(len(protocol.movements), max(1, self.height() // _SMALLEST_CELL_PX))
        middle = self._current.movement - 1 if self._current else len(protocol.movements)
        first = max(0, middle - count // 2)
        first = min(first, len(protocol.movements) - count)
        return first, count

    def _index_at(self, position: QPointF) -> int | None:
        """The index of the latest trial of the cell at `position`."""
        planned = next((planned for planned, box in self._cells.items() if box.contains(position)), None)
        return max((index for index, trial in enumerate(self._trials) if trial.planned == planned), default=None)

    def tip_at(self, position: QPointF) -> str:
        index = self._index_at(position)
        if index is None:
            return ""
        trial = self._trials[index]
        effort = "" if trial.effort_percent is None else f", {trial.effort_percent:.0f}% effort"
        return f"{verdict_text(trial.status, trial.flags)}{effort}. Click to redo."

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        index = self._index_at(event.position()) if event else None
        if index is not None:
            self.trial_clicked.emit(index)


def _trial_sign_and_color(trial: LiveTrial | None) -> tuple[str, str]:
    c = colors()
    if trial is None:
        return "", c.muted
    if trial.status != "accepted":
        return "↻", c.muted
    if trial.found_s is None:
        return "·", c.accent
    return ("!", c.warning) if trial.flags else ("✓", c.good)
