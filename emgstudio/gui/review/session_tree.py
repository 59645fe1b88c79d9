"""The workspace's sessions by subject and day."""

from pathlib import Path

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QTreeWidget, QTreeWidgetItem

from emgstudio.storage.workspace import Workspace, in_words

_FOLDER = Qt.ItemDataRole.UserRole


class SessionTree(QTreeWidget):
    """Lists folders, so that a session that does not open is still there and can say why."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Sessions")
        self.setHeaderHidden(True)
        self.setIndentation(14)
        self._items: dict[Path, QTreeWidgetItem] = {}
        self.folders: list[Path] = []

    @property
    def folder(self) -> Path | None:
        """The chosen session, or the first of the chosen subject or day."""
        item = self.currentItem()
        return item.data(0, _FOLDER) if item else None

    def list_sessions(self, workspace: Workspace, chosen: Path | None = None) -> None:
        folders, chosen = workspace.session_folders(), chosen or self.folder
        with QSignalBlocker(self):
            if folders != self.folders:
                self.clear()
                self._items, self.folders = {}, folders
                for folder in folders:
                    self._add(folder)
                self.expandAll()
            if folders:
                latest = max(folders, key=lambda folder: folder.stat().st_mtime)
                self.setCurrentItem(self._items.get(chosen or latest, self._items[latest]))

    def _add(self, session: Path) -> None:
        for folder in (session.parents[1], session.parent, session):
            if folder not in self._items:
                parent = self._items.get(folder.parent)
                item = (
                    QTreeWidgetItem(parent, [in_words(folder.name)]) if parent else QTreeWidgetItem(self, [folder.name])
                )
                item.setData(0, _FOLDER, session)
                self._items[folder] = item
