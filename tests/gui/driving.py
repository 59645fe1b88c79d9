"""Using the window as a person does: by what is written on it."""

from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QDialog, QLabel

PATIENCE_MS = 120_000


def visible_button(parent, text):
    found = [b for b in parent.findChildren(QAbstractButton) if b.text().replace("&", "") == text and b.isVisible()]
    return next((button for button in found if button.isEnabled()), None)


def press(qtbot, parent, text):
    """Waits until the button can be pressed."""
    qtbot.waitUntil(lambda: visible_button(parent, text) is not None, timeout=PATIENCE_MS)
    QTest.mouseClick(visible_button(parent, text), Qt.MouseButton.LeftButton)


def open_dialog(qtbot):
    def dialogs():
        return [w for w in QApplication.topLevelWidgets() if isinstance(w, QDialog) and w.isVisible()]

    qtbot.waitUntil(lambda: bool(dialogs()), timeout=PATIENCE_MS)
    return QApplication.activeModalWidget() or dialogs()[-1]


def shown_text(parent):
    return "\n".join(label.text() for label in parent.findChildren(QLabel) if label.isVisible())


def wait_for_text(qtbot, parent, text):
    def check():
        assert text in shown_text(parent)

    qtbot.waitUntil(check, timeout=PATIENCE_MS)


def wait(qtbot, condition):
    qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


def go_to(window, name):
    window.show_page(name)
    return window.page(name)
