"""A list with a tick box for each entry."""

from collections.abc import Collection, Mapping
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget, QListWidgetItem

from emgstudio.gui.widgets.basics import tip


class TickList(QListWidget):
    def __init__(self, name: str, options: Mapping[Any, str], ticked: Collection[Any] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.offer(options, ticked)

    def offer(self, options: Mapping[Any, str], ticked: Collection[Any] = ()) -> None:
        self.clear()
        self.boxes = {value: QListWidgetItem(text, self) for value, text in options.items()}
        for item in self.boxes.values():
            item.setToolTip(tip(item.text()))
        self.tick(ticked)

    def tick(self, values: Collection[Any]) -> None:
        for value, item in self.boxes.items():
            item.setCheckState(Qt.CheckState.Checked if value in values else Qt.CheckState.Unchecked)

    def ticked(self) -> list[Any]:
        return [value for value, item in self.boxes.items() if item.checkState() == Qt.CheckState.Checked]
