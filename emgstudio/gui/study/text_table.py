"""A table that shows what the report shows."""

from emgstudio.gui.widgets.table import Table
from emgstudio.studies.wording import TextTable

_MOST_PLAIN_COLUMNS = 8  # More fit a small screen only with their headings on two lines.


class ReportTable(Table):
    def __init__(self, name: str) -> None:
        super().__init__(name, [])

    def show_table(self, table: TextTable, most_rows: int | None = None) -> None:
        """With `most_rows`, it is no taller than those need."""
        self.setColumnCount(len(table.headings))
        is_wide = len(table.headings) > _MOST_PLAIN_COLUMNS
        self.setHorizontalHeaderLabels("\n".join(text.rsplit(" ", 1)) if is_wide else text for text in table.headings)
        self.set_rows(table.rows)
        if most_rows and (header := self.horizontalHeader()) is not None:
            self.setFixedHeight(header.sizeHint().height() + min(len(table.rows), most_rows) * self.rowHeight(0) + 4)
