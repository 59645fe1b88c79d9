"""Opening whatever a command accepts as a session."""

from collections.abc import Iterable
from pathlib import Path

from emgstudio.core.recording import Recording
from emgstudio.formats.importing import read_session
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.session_header import HEADER, is_session
from emgstudio.storage.session_reader import load_session


def load(path: Path) -> Recording:
    """A session folder, or any file that imports without options. Nothing is written."""
    path = Path(path)
    if path.is_dir():
        return load_session(path)
    return read_session([path], ImportOptions())


def load_all(paths: Iterable[Path]) -> list[Recording]:
    """As `load`, and any other folder, such as a subject's or the workspace, stands for the sessions inside it."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        for each in _sessions_inside(path) or [path]:
            found.setdefault(each.resolve(), each)
    return [load(path) for path in found.values()]


def _sessions_inside(folder: Path) -> list[Path]:
    """Those in hidden folders, such as the bin, are left out. Empty for a file, or for a session itself."""
    if is_session(folder):
        return []
    sessions = []
    for header in sorted(folder.rglob(HEADER)):
        is_hidden = any(part.startswith(".") for part in header.relative_to(folder).parts)
        if not is_hidden:
            sessions.append(header.parent)
    return sessions
