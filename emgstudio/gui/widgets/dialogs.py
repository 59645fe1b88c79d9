"""Dialogs that never block: each opens over its window and calls back."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFileDialog, QMessageBox, QPlainTextEdit, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import STRETCH, LayoutItem, button, column, row

_MOST_WARNINGS_IN_A_BANNER = 3


class Dialog(QDialog):
    """Subclasses call `lay_out` and define `confirm`, which closes the dialog unless it raises."""

    def __init__(self, parent: QWidget, title: str, confirm_text: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.banner = Banner()
        self.confirm_button = button(confirm_text, self._try_to_confirm, primary=True)
        self.confirm_button.setDefault(True)

    def lay_out(self, *items: LayoutItem) -> None:
        buttons = row(STRETCH, button("Cancel", self.reject), self.confirm_button)
        layout = column(*items, self.banner, buttons, spacing=10)
        layout.setContentsMargins(16, 14, 16, 14)
        self.setLayout(layout)

    def confirm(self) -> None:
        raise NotImplementedError

    def _try_to_confirm(self) -> None:
        self.confirm_button.setFocus()  # Ends the editing of a number, which counts only then.
        try:
            self.confirm()
        except EmgStudioError as error:
            self.banner.say(str(error), "danger", {})
        else:
            self.accept()


def ask(parent: QWidget, question: str, answers: Mapping[str, Callable[[], object] | None]) -> QDialog:
    """A question with a button for each answer. The last answer is the safe one, which Enter and Escape give."""
    box = QMessageBox(parent)
    box.setWindowTitle("emgstudio")
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    for text, action in answers.items():
        answer = button(text, action or (lambda: None))
        box.addButton(answer, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(answer)
    box.setEscapeButton(answer)
    box.open()
    return box


def say_with_warnings(
    banner: Banner, text: str, warnings: Sequence[str], actions: Mapping[str, Callable[[], object]] | None = None
) -> None:
    """The first warnings follow `text`. If there are more, a button opens them all."""
    buttons = dict(actions or {})
    if len(warnings) > _MOST_WARNINGS_IN_A_BANNER:
        buttons[f"Show all {len(warnings):,}"] = partial(_show_warnings, banner, warnings)
    buttons["Close"] = lambda: None
    message = " ".join([text, *warnings[:_MOST_WARNINGS_IN_A_BANNER]]).strip()
    banner.say(message, "warning" if warnings else "good", buttons)


def _show_warnings(parent: QWidget, warnings: Sequence[str]) -> None:
    dialog = QDialog(parent)
    dialog.setWindowTitle("Warnings")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    text = QPlainTextEdit("\n\n".join(warnings))
    text.setAccessibleName("Warnings")
    text.setReadOnly(True)
    layout = column((text, 1), row(STRETCH, button("Close", dialog.reject)))
    layout.setContentsMargins(16, 14, 16, 14)
    dialog.setLayout(layout)
    dialog.resize(720, 420)
    dialog.open()


def choose_files(
    parent: QWidget, title: str, name_filter: str, then: Callable[[list[Path]], object], *, many: bool = False
) -> None:
    mode = QFileDialog.FileMode.ExistingFiles if many else QFileDialog.FileMode.ExistingFile
    _open_file_dialog(QFileDialog(parent, title, "", f"{name_filter};;All files (*)"), mode, then)


def choose_folder(parent: QWidget, title: str, start: Path, then: Callable[[Path], object]) -> None:
    dialog = QFileDialog(parent, title, str(start))
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    _open_file_dialog(dialog, QFileDialog.FileMode.Directory, lambda paths: then(paths[0]))


def choose_new_file(parent: QWidget, title: str, suggestion: Path, then: Callable[[Path], object]) -> None:
    """The dialog asks before it gives the path of a file that exists."""
    dialog = QFileDialog(parent, title, str(suggestion), f"*{suggestion.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    _open_file_dialog(dialog, QFileDialog.FileMode.AnyFile, lambda paths: then(paths[0]))


def _open_file_dialog(dialog: QFileDialog, mode: QFileDialog.FileMode, then: Callable[[list[Path]], object]) -> None:
    dialog.setFileMode(mode)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(lambda: then([Path(name) for name in dialog.selectedFiles()]))
    dialog.open()
