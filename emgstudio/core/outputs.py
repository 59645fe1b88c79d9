"""Writing outputs: whole or not at all, never over an existing one unasked, and with users' text kept as text."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from emgstudio.core.errors import EmgStudioError, reason

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the work begins, an output that exists or that would replace one of `inputs`."""
    for source in inputs:
        if source.resolve().is_relative_to(path.resolve()) or (path.exists() and _holds(source, path)):
            raise EmgStudioError(f"Writing {path} would alter the input {source}. Choose another output.")
    if path.exists() and not overwrite and not (path.is_dir() and not any(path.iterdir())):
        raise EmgStudioError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def _holds(source: Path, path: Path) -> bool:
    return path.resolve().is_relative_to(source.resolve()) or (source.exists() and source.samefile(path))


@contextmanager
def whole_file(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path with the same suffix. It becomes `path` only if the block succeeds."""
    if path.is_dir():
        raise EmgStudioError(f"{path} is a folder. Give the name of a file.")
    with _draft(path, overwrite) as draft:
        yield draft
        _sync(draft)
        check_output(path, overwrite=overwrite)
        draft.replace(path)


@contextmanager
def whole_folder(path: Path, *, overwrite: bool = False, marker: str) -> Iterator[Path]:
    """Yield a draft folder that becomes `path` only if the block succeeds.

    Only a folder that holds the file `marker` is replaced, so that `--overwrite` cannot empty someone's documents.
    """
    check_replaceable(path, overwrite=overwrite, marker=marker)
    with _draft(path, overwrite) as draft:
        draft.mkdir()
        yield draft
        for file in draft.rglob("*"):
            if file.is_file():
                _sync(file)
        check_replaceable(path, overwrite=overwrite, marker=marker)
        replaced = draft.with_name(draft.name + ".replaced")
        if path.exists() and overwrite:
            path.rename(replaced)
        elif path.exists():
            path.rmdir()  # Fails, as it must, if another process has just filled it.
        try:
            draft.rename(path)
        except OSError:
            if replaced.exists():
                replaced.rename(path)
            raise
        shutil.rmtree(replaced, ignore_errors=True)


def check_replaceable(folder: Path, *, overwrite: bool, marker: str) -> None:
    check_output(folder, overwrite=overwrite)
    if folder.is_file():
        raise EmgStudioError(f"{folder} is a file. Give the name of a folder.")
    if folder.exists() and any(folder.iterdir()) and not (folder / marker).exists():
        raise EmgStudioError(f"{folder} holds other files and no {marker}, so it is kept. Choose a new folder.")


@contextmanager
def _draft(path: Path, overwrite: bool) -> Iterator[Path]:
    check_output(path, overwrite=overwrite)
    draft = path.absolute().with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except OSError as error:
        raise EmgStudioError(f"Cannot write {path}: {reason(error)}.") from error
    finally:
        if draft.is_dir():
            shutil.rmtree(draft, ignore_errors=True)
        elif draft.exists():
            draft.unlink()


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def safe_name(text: str) -> str:
    """`text` as one file name that every system accepts."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text)[:60].strip(" .") or "_"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def csv_text(text: str) -> str:
    """Users' text for a CSV cell, so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text
