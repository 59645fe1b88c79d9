"""A table of things, with buttons that act on the chosen one."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from PyQt6.QtWidgets import QPushButton

from emgstudio.gui.widgets.basics import STRETCH, Card, button, label, row
from emgstudio.gui.widgets.table import Table

Entry = TypeVar("Entry")


class EntryList(Card, Generic[Entry]):
    """`key` tells an entry again after the list was filled anew. `nothing` stands in for an empty table."""

    def __init__(self, name: str, headings: Sequence[str], key: Callable[[Entry], object], nothing: str) -> None:
        self.table = Table(name, headings)
        self._key = key
        self._entries: list[Entry] = []
        self._actions: dict[QPushButton, Callable[[Entry], object]] = {}
        self._nothing = label(nothing, "muted", wrap=True)
        self._top = row(label(name, "heading"), STRETCH)
        super().__init__("", self._top, self._nothing, (self.table, 1))
        self.table.itemSelectionChanged.connect(self._enable)

    @property
    def selected(self) -> Entry | None:
        place = self.table.currentRow()
        return self._entries[place] if 0 <= place < len(self._entries) else None

    def add_action(
        self, text: str, action: Callable[[Entry], object], applies: Callable[[Entry], object] = bool, hint: str = ""
    ) -> None:
        made = button(text, lambda: action(entry) if (entry := self.selected) else None, hint=hint)
        self._actions[made] = applies
        self._top.addWidget(made)

    def show_entries(self, entries: Sequence[Entry], rows: Sequence[Sequence[str]]) -> None:
        chosen = self._key(self.selected) if self.selected else None
        self._entries = list(entries)
        self.table.set_rows(rows)
        keys = [self._key(entry) for entry in entries]
        self.table.setCurrentCell(keys.index(chosen) if chosen in keys else 0, 0)
        self._nothing.setVisible(not entries)
        self._enable()

    def _enable(self) -> None:
        entry = self.selected
        for made, applies in self._actions.items():
            made.setEnabled(entry is not None and bool(applies(entry)))
