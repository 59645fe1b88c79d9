"""Placing the files of an export, so that all of them appear or none."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output, safe_name, whole_file
from emgstudio.core.progress import Progress, portion
from emgstudio.core.recording import Recording

Write = Callable[[Path, Progress], None]


def write_together(
    files: Sequence[tuple[Path, Write]], recordings: Sequence[Recording], *, overwrite: bool, progress: Progress
) -> list[Path]:
    for path, _ in files:
        check_output(path, overwrite=overwrite, inputs=input_paths(recordings))
    with ExitStack() as drafts:
        for folder in sorted({folder for path, _ in files for folder in path.parents if not folder.exists()}):
            drafts.callback(_remove_if_empty, folder)
        for done, (path, write) in enumerate(files):
            share = portion(progress, done / len(files), (done + 1) / len(files))
            share(0, f"Writing {path.name}")
            write(drafts.enter_context(whole_file(path, overwrite=overwrite)), share)
        progress(1, "Finishing")
    return [path for path, _ in files]


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def input_paths(recordings: Sequence[Recording]) -> list[Path]:
    return [recording.path for recording in recordings if recording.path]


def names_one_file(out: Path, suffix: str, recordings: Sequence[Recording]) -> bool:
    """Any other `out` is a folder."""
    if out.is_dir() or out.suffix.lower() != suffix:
        if out.is_file():
            raise EmgStudioError(f"{out} is a file. Give a folder, or a name that ends in {suffix}.")
        return False
    if len(recordings) > 1:
        raise EmgStudioError(f"{len(recordings)} sessions do not fit in the one file {out}. Give a folder.")
    return True


def session_paths(recordings: Sequence[Recording], out: Path, suffix: str, ending: str = "") -> list[Path]:
    """`out` itself, or a file for each session inside it."""
    if names_one_file(out, suffix, recordings):
        return [out]
    return [out / f"{name}{ending}{suffix}" for name in session_names(recordings)]


def session_names(recordings: Sequence[Recording]) -> list[str]:
    """A different name for each, such as S01_day-01_session-02."""
    names: list[str] = []
    for recording in recordings:
        info = recording.info
        path = recording.path
        own = (path.name if path.is_dir() else path.stem) if path else "session"
        if info.subject and info.day:
            is_numbered = info.session and info.purpose == "session"
            own = f"{info.subject}_day-{info.day:02d}_{f'session-{info.session:02d}' if is_numbered else own}"
        stem = safe_name(own)
        name = stem
        number = 1
        while name.casefold() in map(str.casefold, names):
            number += 1
            name = f"{stem}-{number}"
        names.append(name)
    return names
