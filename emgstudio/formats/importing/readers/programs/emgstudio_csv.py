"""Our own CSV export, which its JSON sidecar describes."""

from emgstudio.formats.description import read_sidecar
from emgstudio.formats.importing.readers.layout_detection import find_layout
from emgstudio.formats.importing.readers.text_file import TextFile
from emgstudio.formats.importing.readers.text_guessing import guess_roles
from emgstudio.formats.importing.readers.text_rows import read_rows
from emgstudio.formats.importing.table import FileTable, use_described_channels
from emgstudio.formats.trials import LABEL_VARIABLES


def read_text(file: TextFile) -> FileTable | None:
    description = read_sidecar(file.path)
    if description is None:
        return None
    table = read_rows(file, find_layout(file.first_lines, file.path), "emgstudio CSV")
    table.description = description
    time, *others = table.columns
    if len(others) != len(description.channels) + len(LABEL_VARIABLES):
        guess_roles(table)  # Someone has added or removed columns.
        return table
    time.role = "time"
    time.unit = "s"
    use_described_channels(others[: len(description.channels)], description)
    for column, role in zip(others[len(description.channels) :], LABEL_VARIABLES, strict=True):
        column.role = role
    return table
