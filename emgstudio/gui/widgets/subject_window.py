"""The subject's own window, and the sound that goes with the cues."""

import wave
from contextlib import suppress
from typing import Any

import numpy as np
from PyQt6.QtCore import QObject, Qt, QUrl
from PyQt6.QtGui import QGuiApplication, QShortcut
from PyQt6.QtWidgets import QApplication, QWidget

from emgstudio.core.log import settings_folder
from emgstudio.gui.widgets.cue_screen import CueScreen

_MOVE_PITCH_HZ = 880
_REST_PITCH_HZ = 440


class SubjectWindow(CueScreen):
    """The cue screen as a window of its own. `operator` is any widget of the operator's window."""

    def __init__(self, operator: QWidget) -> None:
        super().__init__()
        self._operator = operator
        self.setWindowTitle("emgstudio: subject")
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)  # Painted but covered, it would stamp an unseen cue.
        self.resize(640, 420)
        operator.destroyed.connect(self.deleteLater)
        QShortcut("Escape", self).activated.connect(self.close)
        QShortcut("F11", self).activated.connect(self._toggle_full_screen)

    @property
    def is_on_screen(self) -> bool:
        return self.isVisible() and not self.isMinimized()

    def use_second_screen(self) -> None:
        if len(QGuiApplication.screens()) > 1:
            self.present()

    def present(self) -> None:
        """Full screen on a second monitor if there is one."""
        other = next((screen for screen in QGuiApplication.screens() if screen != self._operator.screen()), None)
        if other:
            self.setScreen(other)
            self.move(other.geometry().topLeft())
            self.showFullScreen()
        else:
            self.showNormal()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)


class CueSound(QObject):
    """A high tone to move and a low one to rest. Where Qt has no audio, the system's beep."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._effects: dict[int, Any] = {}  # By pitch.
        with suppress(ImportError, OSError):
            self._effects = {pitch_hz: self._effect(pitch_hz) for pitch_hz in (_MOVE_PITCH_HZ, _REST_PITCH_HZ)}

    def play(self, *, is_movement: bool) -> None:
        effect = self._effects.get(_MOVE_PITCH_HZ if is_movement else _REST_PITCH_HZ)
        if effect and effect.isLoaded():
            effect.play()
        else:
            QApplication.beep()

    def _effect(self, pitch_hz: int) -> Any:
        from PyQt6.QtMultimedia import QSoundEffect

        rate_hz = 44_100
        path = settings_folder() / f"tone-{pitch_hz}.wav"
        times_s = np.arange(rate_hz // 8) / rate_hz
        tone = 12_000 * np.hanning(len(times_s)) * np.sin(2 * np.pi * pitch_hz * times_s)
        path.parent.mkdir(parents=True, exist_ok=True)
        with wave.open(str(path), "wb") as file:
            file.setnchannels(1)
            file.setsampwidth(2)
            file.setframerate(rate_hz)
            file.writeframes(tone.astype("<i2").tobytes())
        effect = QSoundEffect(self)
        effect.setSource(QUrl.fromLocalFile(str(path)))
        return effect
