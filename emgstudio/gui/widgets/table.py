"""A plain table of rows."""

from collections.abc import Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from emgstudio.gui.widgets.basics import tip


class Table(QTableWidget):
    """Read-only unless a cell is made editable. The last column takes the spare width."""

    def __init__(self, name: str, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setHorizontalHeaderLabels(headings)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        across = self.horizontalHeader()
        down = self.verticalHeader()
        assert across is not None and down is not None
        across.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        across.setStretchLastSection(True)
        across.setHighlightSections(False)
        across.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        down.hide()
        down.setDefaultSectionSize(self.fontMetrics().height() + 9)

    def set_cell(self, row: int, column: int, text: str, color: str = "", *, editable: bool = False) -> None:
        item = self.item(row, column) or QTableWidgetItem()
        item.setText(text)
        item.setToolTip(tip(text))
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(color) if color else None)
        item.setFlags(
            item.flags() | Qt.ItemFlag.ItemIsEditable if editable else item.flags() & ~Qt.ItemFlag.ItemIsEditable
        )
        if item.tableWidget() is None:
            self.setItem(row, column, item)

    def set_rows(self, rows: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                self.set_cell(row, column, text)
        for column in range(self.columnCount() - 1):
            self.setColumnWidth(column, 0)
            self.resizeColumnToContents(column)
            self.setColumnWidth(column, self.columnWidth(column) + 14)

    def cell_text(self, row: int, column: int) -> str:
        item = self.item(row, column)
        return item.text() if item else ""
