"""Tables and lists: of plain rows, of a report's figures, of channels, and with tick boxes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QComboBox, QHeaderView, QListWidget, QListWidgetItem, QTableWidget, QTableWidgetItem

from emgstudio.core.recording import Channel
from emgstudio.gui.widgets.basics import choice, choose, plain_tooltip

if TYPE_CHECKING:  # The window should open without loading the studies.
    from emgstudio.studies.wording import TextTable


SIGNAL_KINDS = {"raw": "Raw EMG", "envelope": "Envelope"}
_ROLES = {"emg": "EMG", "aux": "Auxiliary", "excluded": "Excluded"}
_MOST_PLAIN_COLUMNS = 8  # More fit a small screen only with their headings on two lines.


class PlainTable(QTableWidget):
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
        item.setToolTip(plain_tooltip(text))
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(color) if color else None)
        if editable:
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        else:
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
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


class ChannelTable(PlainTable):
    """A row for each channel, with its name to edit and its use to choose."""

    edited = pyqtSignal()

    def __init__(self, name: str, more_headings: Sequence[str] = ()) -> None:
        super().__init__(name, ["Channel", "Use", *more_headings])
        self._channels: Sequence[Channel] = ()
        self.roles: list[QComboBox] = []
        for column, characters in enumerate((15, 15, 20)):
            self.setColumnWidth(column, characters * self.fontMetrics().averageCharWidth() + 12)
        self.itemChanged.connect(self.edited)

    def show_channels(self, channels: Sequence[Channel]) -> None:
        self._channels = channels
        self.roles = [choice(_ROLES, f"Use of {channel.name}") for channel in channels]
        with QSignalBlocker(self):
            self.setRowCount(len(channels))
            for row, (channel, role) in enumerate(zip(channels, self.roles, strict=True)):
                self.set_cell(row, 0, channel.name, editable=True)
                choose(role, channel.role)
                role.currentIndexChanged.connect(self.edited)
                self.setCellWidget(row, 1, role)

    def channels(self) -> tuple[Channel, ...]:
        """As edited. One whose name was erased keeps its old name."""
        edited = []
        for row, channel in enumerate(self._channels):
            name = self.cell_text(row, 0).strip() or channel.name
            edited.append(replace(channel, name=name, role=self.roles[row].currentData()))
        return tuple(edited)


class ReportTable(PlainTable):
    """Shows one of the tables of a study's report."""

    def __init__(self, name: str) -> None:
        super().__init__(name, [])

    def show_table(self, table: "TextTable", most_rows: int | None = None) -> None:
        """With `most_rows`, it is no taller than those need."""
        self.setColumnCount(len(table.headings))
        headings = table.headings
        if len(headings) > _MOST_PLAIN_COLUMNS:
            headings = ["\n".join(heading.rsplit(" ", 1)) for heading in headings]
        self.setHorizontalHeaderLabels(headings)
        self.set_rows(table.rows)
        header = self.horizontalHeader()
        if most_rows and header is not None:
            rows_px = min(len(table.rows), most_rows) * self.rowHeight(0)
            self.setFixedHeight(header.sizeHint().height() + rows_px + 4)


class TickList(QListWidget):
    """A list with a tick box for each entry. `options` maps each value to its text."""

    def __init__(self, name: str, options: Mapping[Any, str], ticked: Collection[Any] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.offer(options, ticked)

    def offer(self, options: Mapping[Any, str], ticked: Collection[Any] = ()) -> None:
        self.clear()
        self.boxes = {value: QListWidgetItem(text, self) for value, text in options.items()}
        for item in self.boxes.values():
            item.setToolTip(plain_tooltip(item.text()))
        self.tick(ticked)

    def tick(self, values: Collection[Any]) -> None:
        for value, item in self.boxes.items():
            item.setCheckState(Qt.CheckState.Checked if value in values else Qt.CheckState.Unchecked)

    def ticked(self) -> list[Any]:
        return [value for value, item in self.boxes.items() if item.checkState() == Qt.CheckState.Checked]
