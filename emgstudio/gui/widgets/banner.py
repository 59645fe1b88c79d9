"""A message that stays in view without blocking anything."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFrame,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QSizePolicy,
)

from emgstudio.gui.widgets.basics import button, label, restyle, row

_SIGNS = {"info": "i", "good": "✓", "warning": "!", "danger": "✕"}
_RECHECK_MS = 400


def is_typing() -> bool:
    """Whether the keyboard's focus is in a field that takes text."""
    focused = QApplication.focusWidget()
    if isinstance(focused, QComboBox):
        return focused.isEditable()
    return isinstance(focused, QLineEdit | QAbstractSpinBox | QPlainTextEdit)


class Banner(QFrame):
    """A coloured strip with a sign, a message and buttons. It is hidden while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self._sign = label()
        self._text = label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: dict[str, QPushButton] = {}
        self._row = row(self._sign, (self._text, 1), spacing=10)
        self._row.setContentsMargins(12, 6, 8, 6)
        self.setLayout(self._row)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self._actions: Mapping[str, Callable[[], object]] = {}
        self._holds: Callable[[], object] | None = None
        self._recheck = QTimer(self)
        self._recheck.timeout.connect(self._hide_if_untrue)
        self.hide()

    @property
    def text(self) -> str:
        return "" if self.isHidden() else self._text.text()

    def say(
        self,
        text: str,
        tone: str = "info",
        actions: Mapping[str, Callable[[], object]] | None = None,
        *,
        holds: Callable[[], object] | None = None,
    ) -> None:
        """`tone` is info, good, warning or danger. Without `actions` there is a Close button. Any button closes it.

        `holds` tells whether the message is still true. The banner closes by itself once it is not.
        """
        self._holds = holds
        if holds:
            self._recheck.start(_RECHECK_MS)
        self._actions = {"Close": lambda: None} if actions is None else actions
        if text == self.text and tone == self.property("tone") and list(self._actions) == list(self.buttons):
            return
        self._text.setText(text)
        self._sign.setText(_SIGNS[tone])
        restyle(self._sign, tone)
        restyle(self, tone, "tone")
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {name: button(name, partial(self._answer, name)) for name in self._actions}
        for new in self.buttons.values():
            self._row.addWidget(new)
        self.setVisible(bool(text))

    def error(self, text: str) -> None:
        self.say(text, "danger")

    def dismiss_news(self) -> None:
        """Close a message that only informs. One that asks a question, or that has `holds`, stays."""
        if self._holds is None and "Close" in self.buttons:
            self.hide()

    def _answer(self, name: str) -> None:
        self.hide()
        self._actions[name]()

    def _hide_if_untrue(self) -> None:
        if self._holds is None or self.isHidden():
            self._recheck.stop()
        elif not self._holds():
            self.hide()
