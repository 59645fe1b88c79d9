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
        inside = [] if is_session(path) else [header.parent for header in sorted(path.rglob(HEADER))]
        inside = [folder for folder in inside if not any(p.startswith(".") for p in folder.relative_to(path).parts)]
        for each in inside or [path]:
            found.setdefault(each.resolve(), each)
    return [load(path) for path in found.values()]
