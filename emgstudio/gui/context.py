"""What the pages share, and how one hands over to another. No page knows any other."""

import os
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from emgstudio.gui.bench import Bench
from emgstudio.gui.requests import Request
from emgstudio.gui.settings import Settings
from emgstudio.storage.workspace import Workspace, default_workspace


class AppContext(QObject):
    sessions_changed = pyqtSignal()  # Also when the workspace itself is another.
    models_changed = pyqtSignal()
    closing = pyqtSignal()
    # These two stand above every page. The first takes the arguments of `Banner.say`.
    run_alerted = pyqtSignal(str, str, object)
    error_occurred = pyqtSignal(str)
    page_requested = pyqtSignal(str)
    handed_over = pyqtSignal(Request)

    def __init__(self, parent: QObject, workspace: Workspace | None = None) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.settings = Settings()
        remembered = "" if "EMGSTUDIO_WORKSPACE" in os.environ else self.settings.get("workspace", "")
        self.workspace = workspace or (Workspace(Path(remembered)) if remembered else default_workspace())
        self.bench = Bench(self, self.settings)

    @property
    def subject(self) -> str:
        """The code of the subject being worked with; empty at first."""
        return self.settings.get("subject", "")

    @subject.setter
    def subject(self, code: str) -> None:
        self.settings.set("subject", code)

    def use_workspace(self, root: Path) -> None:
        self.workspace = Workspace(root)
        self.settings.set("workspace", str(root))
        self.sessions_changed.emit()
        self.models_changed.emit()

    def show_page(self, name: str) -> None:
        self.page_requested.emit(name)

    def hand_over(self, request: Request) -> None:
        """Show the page that takes `request`, and give it to that page."""
        self.handed_over.emit(request)
