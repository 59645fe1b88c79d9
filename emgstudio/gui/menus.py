"""The menu bar."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QAction, QActionGroup, QDesktopServices
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu

from emgstudio import __version__
from emgstudio.core.log import log_path
from emgstudio.gui.context import AppContext
from emgstudio.gui.diagnostics import diagnostics
from emgstudio.gui.requests import ImportFiles
from emgstudio.gui.theme import MODES, apply_theme
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.dialogs import ask, choose_folder
from emgstudio.gui.widgets.manual import open_manual

_KEYS = """\
Ctrl+1 to Ctrl+7: go to a page
Tab, then Enter: press a button
Ctrl+R on the Set up page: record

While recording
Space: start, pause or resume
R: redo the trial
N: write a note

On the Review timeline
Left, Right: move;  + and −: zoom;  Home: show all
Delete: reject or restore the trial;  Ctrl+Z: undo"""
_ABOUT = f"""\
emgstudio {__version__}

For research. It is not a medical device.
Free software under the GNU General Public License, version 3, with no warranty."""


def add_menus(window: QMainWindow, context: AppContext, banner: Banner) -> None:
    def menu(title: str) -> QMenu:
        made = QMenu(title, window)
        bar = window.menuBar()
        assert bar
        bar.addMenu(made)
        return made

    def change_workspace() -> None:
        if context.acquisition.is_idle:
            choose_folder(window, "Choose the workspace", context.workspace.root, context.use_workspace)
        else:
            text = "The workspace cannot be changed while a protocol is playing."
            banner.say(text, "warning", holds=lambda: not context.acquisition.is_idle)

    def copy_diagnostics() -> None:
        if clipboard := QApplication.clipboard():
            clipboard.setText(diagnostics(context))
            banner.say("Diagnostics are on the clipboard. They name folders and subject codes, and hold no signal.")

    def set_theme(mode: str) -> None:
        context.settings.set("theme", mode)
        apply_theme(mode)

    files = menu("&File")
    _add(files, "&Import…", lambda: context.hand_over(ImportFiles()), "Ctrl+I")
    _add(files, "Show the &workspace", lambda: show_folder(context.workspace.root))
    _add(files, "&Change the workspace…", change_workspace)
    files.addSeparator()
    _add(files, "&Quit", window.close, "Ctrl+Q")

    view = menu("&View")
    themes = QActionGroup(window)
    for mode in MODES:
        action = _add(view, f"&{mode.title()} colours", lambda mode=mode: set_theme(mode))  # type: ignore[misc]
        action.setCheckable(True)
        action.setChecked(mode == context.settings.get("theme", "system"))
        themes.addAction(action)

    help_menu = menu("&Help")
    _add(help_menu, "&Manual", lambda: open_manual(window), "F1")
    _add(help_menu, "&Keys", lambda: ask(window, _KEYS, {"Close": None}))
    _add(help_menu, "Copy &diagnostics", copy_diagnostics)
    _add(help_menu, "Show the &log", lambda: show_folder(log_path().parent))
    _add(help_menu, "&About emgstudio", lambda: ask(window, _ABOUT, {"Close": None}))


def show_folder(folder: Path) -> None:
    """In the system's file manager."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.is_dir())
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(existing)))


def _add(menu: QMenu, text: str, work: Callable[[], object], shortcut: str = "") -> QAction:
    action = QAction(text, menu)
    action.setShortcut(shortcut)
    action.triggered.connect(lambda: work())
    menu.addAction(action)
    return action
