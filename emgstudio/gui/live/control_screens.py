"""What the subject sees during a test: what is asked for, and what is being decided. Dark in both themes."""

from dataclasses import dataclass, field

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen
from PyQt6.QtWidgets import QWidget

from emgstudio.acquisition.target_test import CENTRE, Target
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.gui.live.displays import draw_strength
from emgstudio.gui.theme import DARK, tint
from emgstudio.gui.widgets.canvas import LEFT, RIGHT, Canvas, draw_text, fill_box, set_font_size
from emgstudio.gui.widgets.cue_screen import PICTURE_ASPECT, layout_unit_px
from emgstudio.gui.widgets.pictures import draw_hands, draw_image, still_image
from emgstudio.gui.widgets.subject_window import SubjectWindow
from emgstudio.storage.control_test_file import CursorPosition, TargetDirection

_ARROWS: dict[TargetDirection, str] = {"left": "←", "right": "→", "up": "↑", "down": "↓"}


@dataclass(frozen=True)
class ControlScene:
    """One frame of a test: a heading, the test's own picture, and the decision at its side."""

    title: str = "Rest"
    is_asking: bool = False  # An attempt is under way.
    is_waiting: bool = False
    left_s: float | None = None
    decided: Movement | None = None  # None while there is no sound decision.
    strength: float = 0.0
    mirrored: bool = False

    def draw(self, painter: QPainter, area: QRectF) -> None:
        unit = layout_unit_px(area)
        inner = area.adjusted(unit, 0.5 * unit, -unit, -0.6 * unit)
        heading = QRectF(inner.x(), inner.y(), inner.width(), 2.2 * unit)
        set_font_size(painter, max(14, 1.3 * unit), bold=True)
        if self.is_waiting:
            color = DARK.warning
        elif self.is_asking:
            color = DARK.text
        else:
            color = DARK.muted
        draw_text(painter, heading.adjusted(0, 0, -3 * unit, 0), self.title, color, LEFT)
        if self.left_s is not None:
            draw_text(painter, heading, f"{max(0.0, self.left_s):.0f} s", DARK.muted, RIGHT)
        stage = inner.adjusted(0, 2.6 * unit, 0, 0)
        side = stage.adjusted(0.68 * stage.width(), 0, 0, 0)
        stage.setRight(side.left() - unit)
        self._draw_stage(painter, stage, unit)
        self._draw_decision(painter, side, unit)

    def _draw_stage(self, painter: QPainter, stage: QRectF, unit: float) -> None:
        raise NotImplementedError

    def _is_decision_right(self) -> bool:
        return False

    def _draw_decision(self, painter: QPainter, side: QRectF, unit: float) -> None:
        """Small and to one side, so that nobody takes it for the prompt."""
        width = side.width()
        picture = QRectF(side.x(), side.center().y() - 0.4 * width, width, PICTURE_ASPECT * width)
        set_font_size(painter, max(12, 0.8 * unit))
        draw_text(painter, QRectF(side.x(), picture.top() - 1.6 * unit, width, 1.5 * unit), "Decided", DARK.muted)
        draw_image(painter, picture, still_image(self.decided or REST_MOVEMENT, self.mirrored))
        track = QRectF(side.x(), picture.bottom() + 0.6 * unit, width, 0.4 * unit)
        draw_strength(painter, track, self.strength, DARK)
        name = self.decided.name if self.decided else "–"
        set_font_size(painter, max(13, 0.9 * unit), bold=True)
        painter.setPen(QColor(DARK.good if self._is_decision_right() else DARK.text))
        flags = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
        below = QRectF(side.x(), track.bottom() + 0.5 * unit, width, 5 * unit)
        painter.drawText(below, flags, f"✓ {name}" if self._is_decision_right() else name)


@dataclass(frozen=True)
class MotionScene(ControlScene):
    """The movement that is asked for, over a bar that fills with right decisions."""

    asked: Movement = REST_MOVEMENT
    completed_share: float = 0.0
    both_hands: bool = False

    def _is_decision_right(self) -> bool:
        return self.is_asking and self.decided == self.asked

    def _draw_stage(self, painter: QPainter, stage: QRectF, unit: float) -> None:
        picture = stage.adjusted(0, 0, 0, -1.2 * unit)
        image = still_image(self.asked, self.mirrored)
        draw_hands(painter, picture, image, both_hands=self.both_hands, is_left=self.mirrored)
        if image.isNull():
            set_font_size(painter, 2 * unit, bold=True)
            draw_text(painter, picture, self.asked.name, DARK.text)
        if self.is_asking:
            track = QRectF(stage.x(), stage.bottom() - 0.6 * unit, stage.width(), 0.6 * unit)
            fill_box(painter, track, DARK.border)
            track.setWidth(track.width() * self.completed_share)
            fill_box(painter, track, DARK.good)


@dataclass(frozen=True)
class TargetScene(ControlScene):
    """The cursor and the target, in a square from -1 to 1, over the movement for each direction."""

    movements: dict[TargetDirection, Movement] = field(default_factory=dict)
    target: Target | None = None
    cursor: CursorPosition = CENTRE
    dwelt_share: float = 0.0

    def _draw_stage(self, painter: QPainter, stage: QRectF, unit: float) -> None:
        legend_px = max(16, 1.2 * unit)
        room = stage.adjusted(0, 0, 0, -legend_px * len(self.movements) / 2 - 0.3 * unit)
        half = min(room.width(), room.height()) / 2

        def place(point: CursorPosition) -> QPointF:
            x, y = point
            return room.center() + QPointF(half * x, -half * y)

        fill_box(painter, QRectF(place((-1, 1)), place((1, -1))), DARK.card, 6)
        painter.setPen(QPen(QColor(DARK.border), 1))
        if "left" in self.movements:
            painter.drawLine(place((-1, 0)), place((1, 0)))
        if "up" in self.movements:
            painter.drawLine(place((0, -1)), place((0, 1)))
        if self.target:
            centre = place(self.target.centre)
            radius = half * self.target.width / 2
            color = DARK.good if self.target.holds(self.cursor) else DARK.warning
            painter.setPen(QPen(QColor(color), 2))
            painter.setBrush(tint(color, 0.15))
            painter.drawEllipse(centre, radius, radius)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(tint(color, 0.6))
            circle = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
            painter.drawPie(circle, 90 * 16, -round(360 * 16 * self.dwelt_share))  # Qt counts sixteenths of a degree.
        painter.setPen(QPen(QColor(DARK.window), 1))
        painter.setBrush(QColor(DARK.text))
        painter.drawEllipse(place(self.cursor), max(4, 0.028 * half), max(4, 0.028 * half))
        self._draw_legend(painter, stage, legend_px)

    def _draw_legend(self, painter: QPainter, stage: QRectF, line_px: float) -> None:
        top = stage.bottom() - line_px * len(self.movements) / 2
        for number, (direction, movement) in enumerate(self.movements.items()):
            line, side = divmod(number, 2)
            box = QRectF(stage.x() + side * stage.width() / 2, top + line * line_px, stage.width() / 2, line_px)
            is_decided = movement == self.decided
            set_font_size(painter, 0.75 * line_px, bold=is_decided)
            draw_text(painter, box, f"{_ARROWS[direction]} {movement.name}", DARK.text if is_decided else DARK.muted)


class ControlScreen(Canvas):
    """The scene on the operator's page. `subject_window` draws the same scene."""

    def __init__(self, operator: QWidget) -> None:
        super().__init__("What the subject sees")
        self.scene: ControlScene | None = None
        self.subject_window = _SubjectControlWindow(operator, self)
        self.setMinimumSize(320, 240)

    def show_scene(self, scene: ControlScene) -> None:
        self.scene = scene
        self.update()
        self.subject_window.update()

    def draw(self, painter: QPainter) -> None:
        self.draw_in(painter, QRectF(self.rect()), 8)

    def draw_in(self, painter: QPainter, area: QRectF, corner_px: float) -> None:
        fill_box(painter, area, DARK.window, corner_px)
        if self.scene:
            self.scene.draw(painter, area)


class _SubjectControlWindow(SubjectWindow):
    def __init__(self, operator: QWidget, original: ControlScreen) -> None:
        super().__init__(operator)
        self._original = original

    def draw(self, painter: QPainter) -> None:
        self._original.draw_in(painter, QRectF(self.rect()), 0)
