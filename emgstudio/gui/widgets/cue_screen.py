"""What the subject sees: the video, its name, a countdown and the effort bar."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QPainter, QPen

from emgstudio.acquisition.effort_guide import EffortReading
from emgstudio.acquisition.schedule import ScheduleStep
from emgstudio.core.clock import now_s
from emgstudio.core.effort import BAND_PERCENT
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.core.protocol import Protocol
from emgstudio.gui.theme import DARK, tint
from emgstudio.gui.widgets.canvas import LEFT, RIGHT, Canvas, draw_text, fill_box, set_font_size
from emgstudio.gui.widgets.pictures import draw_hands, still_image, to_image
from emgstudio.hand.media import CueVideo, media_path

GET_READY_S = 1.5
_TITLES = {"rest": "Rest", "break": "Break", "paused": "Paused", "done": "Finished. Thank you."}
_UNITS_HIGH = 20
_EFFORT_BAR_UNITS = 4.2  # Its width.
PICTURE_ASPECT = 9 / 16  # Height over width.


@dataclass(frozen=True)
class CueFrame:
    """All that a cue screen draws at one instant."""

    step_number: int = -1
    title: str = ""
    image: QImage = field(default_factory=QImage)
    is_movement: bool = False
    is_getting_ready: bool = False
    left_s: float = math.inf
    fraction: float = 0.0  # How much of the step has passed.
    next_name: str = ""
    next_image: QImage = field(default_factory=QImage)
    effort: EffortReading | None = None
    instruction: str = ""  # Shown in place of the pictures.
    both_hands: bool = False
    is_left: bool = False  # The pictures show a left hand.


class CueFrames:
    """Turns steps into frames. Each picture is decoded once, however many screens show it."""

    def __init__(self, protocol: Protocol, mirrored: bool, speed: float = 1.0) -> None:
        self._protocol = protocol
        self._mirrored = mirrored
        self._speed = speed
        self._movement: Movement | None = None
        self._video: CueVideo | None = None
        self._pixels: np.ndarray | None = None
        self._image = QImage()

    def frame(self, step: ScheduleStep) -> CueFrame:
        elapsed_s = 0.0 if step.started_s is None else (now_s() - step.started_s) * self._speed
        left_s = max(0.0, step.duration_s - elapsed_s)
        fraction = min(1.0, elapsed_s / step.duration_s)
        movement = self._protocol.movements[step.trial.movement - 1] if step.trial else None
        if movement and step.phase == "movement":
            image = self._picture(movement, fraction)
            return CueFrame(step.number, movement.name, image, is_movement=True, left_s=left_s, fraction=fraction)
        if movement:
            self._picture(movement, 0.0)  # Opened during the rest, so that its first frame is not late.
        is_about_to_end = left_s <= min(GET_READY_S, step.duration_s / 2)
        is_getting_ready = step.phase == "rest" and movement is not None and is_about_to_end
        return CueFrame(
            step.number,
            "Get ready" if is_getting_ready else _TITLES[step.phase],
            still_image(REST_MOVEMENT, self._mirrored),
            is_getting_ready=is_getting_ready,
            left_s=left_s,
            fraction=fraction,
            next_name=movement.name if movement else "",
            next_image=still_image(movement, self._mirrored) if movement else QImage(),
        )

    def close(self) -> None:
        if self._video:
            self._video.close()
        self._video = None
        self._movement = None
        self._pixels = None
        self._image = QImage()

    def _picture(self, movement: Movement, fraction: float) -> QImage:
        with suppress(EmgStudioError):  # A file that went missing mid-session leaves the movement's name as its cue.
            if movement != self._movement:
                self.close()
                self._movement = movement
                path = media_path(movement)
                self._video = CueVideo(path, mirrored=self._mirrored) if path else None
            if self._video:
                pixels = self._video.frame_at(fraction)
                if pixels is not self._pixels:
                    self._pixels = pixels
                    self._image = to_image(pixels)
        return self._image


class CueScreen(Canvas):
    """Dark in both themes. `painted` gives a step's number and the time at which its first frame was drawn."""

    painted = pyqtSignal(int, float)

    def __init__(self) -> None:
        super().__init__("The cue")
        self.frame = CueFrame()
        self.setMinimumSize(320, 200)

    def show_frame(self, frame: CueFrame) -> None:
        self.frame = frame
        self.update()

    def draw(self, painter: QPainter) -> None:
        frame = self.frame
        area = QRectF(self.rect())
        fill_box(painter, area, DARK.window, 0 if self.isWindow() else 8)
        unit = layout_unit_px(area)
        if frame.instruction:
            _draw_instruction(painter, area.adjusted(1.5 * unit, unit, -1.5 * unit, -unit), frame.instruction, unit)
        else:
            caption = QRectF(unit, area.bottom() - 3.4 * unit, area.width() - 2 * unit, 2.4 * unit)
            stage = QRectF(unit, 0.6 * unit, caption.width(), caption.top() - 0.8 * unit)
            self._draw_pictures(painter, stage, unit)
            self._draw_caption(painter, caption, unit)
        self.painted.emit(frame.step_number, now_s())

    def _draw_pictures(self, painter: QPainter, stage: QRectF, unit: float) -> None:
        frame = self.frame
        if frame.effort:
            stage.setWidth(stage.width() - _EFFORT_BAR_UNITS * unit)
            bar = QRectF(stage.right(), stage.top(), _EFFORT_BAR_UNITS * unit, stage.height())
            _draw_effort_bar(painter, bar, frame.effort, unit)
        if frame.next_name:
            self._draw_next(painter, stage, unit)
            stage.setWidth(0.58 * stage.width())
        draw_hands(painter, stage, frame.image, both_hands=frame.both_hands, is_left=frame.is_left)
        if frame.both_hands and frame.is_movement:
            _name_sides(painter, stage, unit)
        if frame.image.isNull() and frame.is_movement:
            set_font_size(painter, 2.6 * unit, bold=True)
            draw_text(painter, stage, frame.title, DARK.text)

    def _draw_caption(self, painter: QPainter, caption: QRectF, unit: float) -> None:
        """The title, shrunk until it fits, and the countdown."""
        frame = self.frame
        if frame.is_movement:
            color = DARK.good
        elif frame.is_getting_ready:
            color = DARK.warning
        else:
            color = DARK.muted
        text_px = 1.5 * unit
        title_box = caption.adjusted(0, 0, -3 * unit, 0)
        set_font_size(painter, text_px, bold=True)
        title_width_px = painter.fontMetrics().horizontalAdvance(frame.title) + 1
        shrinkage = min(1, 0.97 * title_box.width() / title_width_px)
        set_font_size(painter, text_px * shrinkage, bold=True)
        draw_text(painter, title_box, frame.title, DARK.text if frame.is_movement else color, LEFT)
        if math.isfinite(frame.left_s):
            set_font_size(painter, text_px, bold=True)
            draw_text(painter, caption, str(math.ceil(frame.left_s)), color, RIGHT)
            track = QRectF(caption.left(), caption.bottom(), caption.width(), 0.35 * unit)
            fill_box(painter, track, DARK.border)
            track.setWidth(track.width() * (1 - frame.fraction))
            fill_box(painter, track, color)

    def _draw_next(self, painter: QPainter, stage: QRectF, unit: float) -> None:
        """Small and to one side, so that nobody takes it for the cue."""
        width = 0.39 * stage.width()
        height = PICTURE_ASPECT * width
        box = QRectF(stage.right() - width, stage.center().y() - height / 2, width, height)
        draw_hands(painter, box, self.frame.next_image, both_hands=self.frame.both_hands, is_left=self.frame.is_left)
        set_font_size(painter, max(11, 0.75 * unit))
        draw_text(painter, QRectF(box.x(), box.top() - 1.5 * unit, width, 1.4 * unit), "Next", DARK.muted)
        painter.setPen(QColor(DARK.text))
        name_top = box.top() if self.frame.next_image.isNull() else box.bottom() + 0.3 * unit
        flags = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
        painter.drawText(QRectF(box.x(), name_top, width, 3 * unit), flags, self.frame.next_name)


def layout_unit_px(area: QRectF) -> float:
    """The subject's screens are laid out in twentieths of their height, or of less if they are narrow."""
    return min(area.height(), 0.6 * area.width()) / _UNITS_HIGH


def _name_sides(painter: QPainter, stage: QRectF, unit: float) -> None:
    set_font_size(painter, max(11, 0.75 * unit))
    for place, name in enumerate(("Left", "Right")):
        box = QRectF(stage.left() + place * stage.width() / 2, stage.top(), stage.width() / 2, 1.4 * unit)
        draw_text(painter, box, name, DARK.text)


def _draw_instruction(painter: QPainter, box: QRectF, text: str, unit: float) -> None:
    set_font_size(painter, unit)
    painter.setPen(QColor(DARK.text))
    painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap, text.replace("\n", "\n\n"))


def _draw_effort_bar(painter: QPainter, box: QRectF, reading: EffortReading, unit: float) -> None:
    """From rest at the bottom to a maximal contraction at the top. `unit` is from `layout_unit_px`."""
    text_px = max(11, 0.85 * unit)
    line_px = 1.6 * text_px
    track = QRectF(box.center().x() - 0.8 * unit, box.top() + line_px, 1.6 * unit, box.height() - 2 * line_px)

    def height_px(percent: float) -> float:
        return min(max(percent, 0), 100) / 100 * track.height()

    def between(low_percent: float, high_percent: float) -> QRectF:
        low_px = height_px(low_percent)
        high_px = height_px(high_percent)
        return QRectF(track.left(), track.bottom() - high_px, track.width(), high_px - low_px)

    if not reading.advice:
        color = DARK.accent
    elif reading.is_on_target:
        color = DARK.good
    else:
        color = DARK.warning
    fill_box(painter, track, DARK.border)
    fill_box(painter, between(0, reading.percent or 0), color)
    if reading.target_percent is not None:
        band = between(reading.target_percent - BAND_PERCENT, reading.target_percent + BAND_PERCENT)
        painter.setPen(QPen(QColor(DARK.text), max(1.5, 0.08 * unit), Qt.PenStyle.SolidLine))
        painter.setBrush(tint(DARK.text, 0.15))
        painter.drawRect(band.adjusted(-0.45 * unit, 0, 0.45 * unit, 0))
    set_font_size(painter, text_px)
    draw_text(painter, QRectF(box.left(), box.top(), box.width(), line_px), "Effort", DARK.muted)
    set_font_size(painter, text_px, bold=True)
    level = "" if reading.percent is None else f"{reading.percent:.0f}%"
    draw_text(painter, QRectF(box.left(), track.bottom(), box.width(), line_px), reading.advice or level, color)
