"""What the pages share, and how one hands over to another. No page knows any other."""

import os
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import QObject, pyqtSignal

from emgstudio.core.protocol import Protocol
from emgstudio.gui.bench import Bench
from emgstudio.gui.settings import Settings
from emgstudio.storage.workspace import Workspace, default_workspace


class PlannedSession(NamedTuple):
    subject: str
    protocol: Protocol
    day: int | None = None
    session: int | None = None
    electrodes_replaced: bool | None = None


class ExportRequest(NamedTuple):
    folder: Path


class DemoRequest:
    """Asks a page to show itself at work with the simulated subject."""


class AppContext(QObject):
    sessions_changed = pyqtSignal()  # Also when the workspace itself is another.
    models_changed = pyqtSignal()
    closing = pyqtSignal()
    # These two stand above every page. The first takes the arguments of `Banner.say`.
    run_alerted = pyqtSignal(str, str, object)
    error_occurred = pyqtSignal(str)
    # A page's name, and something for its `receive`, or None.
    page_requested = pyqtSignal(str, object)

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

    def show_page(self, name: str, request: object = None) -> None:
        self.page_requested.emit(name, request)

    def prepare_session(
        self,
        subject: str,
        protocol: Protocol,
        day: int | None = None,
        session: int | None = None,
        electrodes_replaced: bool | None = None,
    ) -> None:
        """Open Set up with all this filled in and the subject's device connecting."""
        self.show_page("Set up", PlannedSession(subject, protocol, day, session, electrodes_replaced))
