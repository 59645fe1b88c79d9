"""A message that stays in view without blocking anything."""

from collections.abc import Callable, Mapping

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QPushButton, QSizePolicy

from emgstudio.gui.widgets.basics import button, label, restyle, row

_SIGNS = {"info": "i", "good": "✓", "warning": "!", "danger": "✕"}


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self._sign, self._text = label(), label(wrap=True)
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: dict[str, QPushButton] = {}
        self._row = row(self._sign, (self._text, 1), spacing=10)
        self._row.setContentsMargins(12, 6, 8, 6)
        self.setLayout(self._row)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    @property
    def text(self) -> str:
        return "" if self.isHidden() else self._text.text()

    def say(self, text: str, tone: str = "info", actions: Mapping[str, Callable[[], object]] | None = None) -> None:
        """`tone` is info, good, warning or danger. Without `actions` there is a Close button. Any button closes it."""
        if text == self.text:
            return
        self._text.setText(text)
        self._sign.setText(_SIGNS[tone])
        restyle(self._sign, tone)
        restyle(self, tone, "tone")
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        actions = {"Close": lambda: None} if actions is None else actions
        self.buttons = {name: button(name, self.hide) for name in actions}
        for name, action in actions.items():
            self.buttons[name].clicked.connect(lambda _, action=action: action())
            self._row.addWidget(self.buttons[name])
        self.setVisible(bool(text))

    def error(self, text: str) -> None:
        self.say(text, "danger")
