"""Opening whatever a command accepts as a session."""

from pathlib import Path

from emgstudio.core.recording import Recording
from emgstudio.formats.assembly import assemble
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.reading import read_table, with_origin
from emgstudio.storage.session_reader import load_session


def load(path: Path) -> Recording:
    """A session folder, or any file that imports without options. Nothing is written."""
    path = Path(path)
    if path.is_dir():
        return load_session(path)
    table = read_table(path, ImportOptions())
    return with_origin(assemble(table, ImportOptions()).recording, table, ImportOptions())
