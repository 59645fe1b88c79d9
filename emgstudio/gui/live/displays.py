"""The decided movement on the hand, the strip of recent decisions, and the strength."""

from collections.abc import Sequence
from itertools import groupby

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter

from emgstudio.acquisition.live_process import RECENT_S
from emgstudio.core.clock import now_s
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.recording import REST
from emgstudio.gui.theme import DARK, Colors, blend, colors
from emgstudio.gui.widgets.canvas import RIGHT, Canvas, draw_text, fill_box, set_font_size
from emgstudio.gui.widgets.pictures import draw_image, still_image

_FULL_BAR_STRENGTH = 1.5


class DecidedHand(Canvas):
    """The picture and name of the decided movement, or a hand at rest with the reason that there is no decision."""

    def __init__(self) -> None:
        super().__init__("The decided movement")
        self.movement = REST_MOVEMENT
        self.caption = ""
        self._is_decision = False
        self._mirrored = False
        self.setMinimumSize(300, 180)

    def show_decision(self, movement: Movement, *, mirrored: bool) -> None:
        self._show(movement, movement.name, is_decision=True, mirrored=mirrored)

    def show_notice(self, text: str, *, mirrored: bool) -> None:
        self._show(REST_MOVEMENT, text, is_decision=False, mirrored=mirrored)

    def _show(self, movement: Movement, caption: str, *, is_decision: bool, mirrored: bool) -> None:
        if movement == self.movement and caption == self.caption and mirrored == self._mirrored:
            return
        self.movement = movement
        self.caption = caption
        self._is_decision = is_decision
        self._mirrored = mirrored
        self.update()

    def draw(self, painter: QPainter) -> None:
        area = QRectF(self.rect())
        fill_box(painter, area, DARK.window, 8)
        draw_image(painter, area.adjusted(10, 10, -10, -52), still_image(self.movement, self._mirrored))
        set_font_size(painter, 24 if self._is_decision else 17, bold=True)
        line = QRectF(10, area.bottom() - 50, area.width() - 20, 48)
        draw_text(painter, line, self.caption, DARK.text if self._is_decision else DARK.warning)


class DecisionStrip(Canvas):
    """The last seconds from left to right, with a coloured box for each stretch of one movement."""

    def __init__(self) -> None:
        super().__init__("Recent decisions")
        self._recent: Sequence[tuple[float, int]] = ()
        self._classes: Sequence[Movement] = ()
        self.setFixedHeight(self.fontMetrics().height() + 12)

    def show_decisions(self, recent: Sequence[tuple[float, int]], classes: Sequence[Movement]) -> None:
        self._recent = recent
        self._classes = classes
        self.update()

    def draw(self, painter: QPainter) -> None:
        palette = colors()
        time_s = now_s()

        def x_of(decided_s: float) -> float:
            age_s = time_s - decided_s
            return max(0, self.width() * (1 - age_s / RECENT_S))

        fill_box(painter, QRectF(self.rect()), palette.window)
        for label, stretch in groupby(self._recent, key=lambda decision: decision[1]):
            if label == REST:
                continue
            times_s = [decided_s for decided_s, _ in stretch]
            left = x_of(times_s[0])
            right = x_of(times_s[-1])
            least_width = 2 if right > 0 else 0  # So that a single decision shows, unless it has left the strip.
            box = QRectF(left, 0, right - left + least_width, self.height())
            fill_box(painter, box, blend(palette.series[(label - 1) % len(palette.series)], 0.35))
            if box.width() > 30:
                draw_text(painter, box.adjusted(3, 0, -3, 0), self._classes[label].name, palette.text)


class StrengthBar(Canvas):
    def __init__(self) -> None:
        super().__init__("Strength")
        self.strength: float | None = None
        self.setFixedHeight(self.fontMetrics().height() + 6)
        self.setToolTip("0 at rest. The mark is at 1, the effort that the decided movement was trained with.")

    def show_strength(self, strength: float | None) -> None:
        if strength != self.strength:
            self.strength = strength
            self.update()

    def draw(self, painter: QPainter) -> None:
        area = QRectF(self.rect())
        track = area.adjusted(0, 4, -painter.fontMetrics().horizontalAdvance("0.00") - 10, -4)
        draw_strength(painter, track, self.strength or 0.0, colors())
        draw_text(painter, area, "–" if self.strength is None else f"{self.strength:.2f}", colors().text, RIGHT)


def draw_strength(painter: QPainter, track: QRectF, strength: float, palette: Colors) -> None:
    """A bar with a mark at the training effort."""
    fill_box(painter, track, palette.border)
    length = track.width() * min(1.0, strength / _FULL_BAR_STRENGTH)
    fill_box(painter, QRectF(track.x(), track.y(), length, track.height()), palette.accent)
    mark_x = track.x() + track.width() / _FULL_BAR_STRENGTH
    fill_box(painter, QRectF(mark_x - 1, track.y() - 3, 2, track.height() + 6), palette.text, 0)
