"""A table that shows what the report shows."""

from emgstudio.gui.widgets.table import Table
from emgstudio.studies.wording import TextTable


class ReportTable(Table):
    def __init__(self, name: str) -> None:
        super().__init__(name, [])

    def show_table(self, table: TextTable, most_rows: int | None = None) -> None:
        """With `most_rows`, it is no taller than those need."""
        self.setColumnCount(len(table.headings))
        self.setHorizontalHeaderLabels(table.headings)
        self.set_rows(table.rows)
        if most_rows and (header := self.horizontalHeader()) is not None:
            self.setFixedHeight(header.sizeHint().height() + min(len(table.rows), most_rows) * self.rowHeight(0) + 4)
