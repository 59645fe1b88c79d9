"""Writing outputs: whole or not at all, never over an existing one unasked, and with users' text kept as text."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from emgstudio.core.busy_files import is_in_use, rename, with_retries
from emgstudio.core.errors import EmgStudioError, OutputExists, reason
from emgstudio.core.wording import listed

OwnFiles = Callable[[Path], Iterable[Path]]
"""Gives the files that emgstudio wrote in a folder, and none if the folder is not an output of that kind."""

FILE_LIST = ".emgstudio-files"
FILE_LIST_VERSION = 1
_REPLACED = ".replaced"
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class OutputKept(EmgStudioError):
    """The work is finished, but could not be given its name. `kept` is what `path` was to be."""

    def __init__(self, path: Path, kept: Path, cause: str, kept_with_it: Sequence[Path] = ()) -> None:
        self.all_kept = (kept, *kept_with_it)
        names = listed(map(str, self.all_kept), 3)
        super().__init__(
            f"Cannot write {path}: {cause}. Another program may have it open. The finished work is kept as {names}."
        )
        self.path = path
        self.kept = kept


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the work begins, an output that exists or that would replace one of `inputs`."""
    for source in inputs:
        contains_the_input = source.resolve().is_relative_to(path.resolve())
        if contains_the_input or (path.exists() and _is_or_contains(source, path)):
            raise EmgStudioError(f"Writing {path} would alter the input {source}. Choose another output.")
    if overwrite or not path.exists():
        return
    is_empty_folder = path.is_dir() and not any(path.iterdir())
    if not is_empty_folder:
        raise OutputExists(path)


def _is_or_contains(source: Path, path: Path) -> bool:
    return path.resolve().is_relative_to(source.resolve()) or (source.exists() and source.samefile(path))


@contextmanager
def whole_file(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft path with the same suffix. It becomes `path` only if the block succeeds."""
    with whole_files(overwrite=overwrite) as new_draft:
        yield new_draft(path)


@contextmanager
def whole_files(*, overwrite: bool = False) -> Iterator[Callable[[Path], Path]]:
    """Yield a function that gives a draft path for a file. After the block, all drafts get their names, or none."""
    drafts: dict[Path, Path] = {}  # By the path that each is to become.
    with ExitStack() as cleanup:

        def new_draft(path: Path) -> Path:
            if path.is_dir():
                raise EmgStudioError(f"{path} is a folder. Give the name of a file.")
            drafts[path] = cleanup.enter_context(_draft(path, overwrite))
            return drafts[path]

        yield new_draft
        for path, draft in drafts.items():
            _sync(draft)
            check_output(path, overwrite=overwrite)
        _name_drafts(drafts)


def _name_drafts(drafts: dict[Path, Path]) -> None:
    """Put each draft in place of its file. After a failure, every file is as it was."""
    if not drafts:
        return
    *earlier_paths, last_path = drafts
    set_aside = []
    path = last_path
    try:
        with _undoing_renames_on_failure() as move:
            for path in earlier_paths:
                if os.path.lexists(path):
                    set_aside.append(drafts[path].with_name(f"{drafts[path].stem}-{path.name}{_REPLACED}"))
                    move(path, set_aside[-1])
                move(drafts[path], path)
            path = last_path  # Nothing can fail after it, so it replaces its file in one step.
            with_retries(lambda: drafts[last_path].replace(last_path))
    except OSError as error:
        if not is_in_use(error):
            raise EmgStudioError(f"Cannot write {path}: {reason(error)}.") from error
        kept = {target: _keep_draft(draft, target) for target, draft in drafts.items()}
        kept_with_it = [file for target, file in kept.items() if target != path]
        raise OutputKept(path, kept[path], reason(error), kept_with_it) from error
    for old_file in set_aside:
        _remove(old_file)


@contextmanager
def _undoing_renames_on_failure() -> Iterator[Callable[[Path, Path], None]]:
    """Yield a function that renames. If the block fails, what it renamed is renamed back."""
    moved: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        rename(source, target)
        moved.append((source, target))

    try:
        yield move
    except BaseException:
        for source, target in reversed(moved):
            try:
                rename(target, source)
            except OSError as error:
                raise EmgStudioError(
                    f"The output is only partly written, and {target} cannot be moved back: {reason(error)}. Any "
                    f"earlier files are kept nearby, under a name that ends in {_REPLACED}. Write it again."
                ) from error
        raise


@contextmanager
def whole_folder(path: Path, *, overwrite: bool = False, own_files: OwnFiles) -> Iterator[Path]:
    """Yield a draft folder that becomes `path` only if the block succeeds.

    Overwriting replaces `own_files` alone. Whatever else the user keeps in the folder stays where it is.
    """
    check_replaceable(path, overwrite=overwrite, own_files=own_files)
    with _draft(path, overwrite) as draft:
        draft.mkdir()
        yield draft
        for file in _all_files_in(draft):
            _sync(file)
        check_replaceable(path, overwrite=overwrite, own_files=own_files)
        replaced = set(own_files(path)) if overwrite and path.is_dir() else set()
        with _keeping_the_work(draft, path):
            if replaced:
                _exchange_files(path, draft, replaced)
                return
            if path.exists():
                with_retries(path.rmdir)  # Fails, as it must, if another process has just filled it.
            rename(draft, path)


def check_replaceable(folder: Path, *, overwrite: bool, own_files: OwnFiles) -> None:
    check_output(folder, overwrite=overwrite)
    if folder.is_file():
        raise EmgStudioError(f"{folder} is a file. Give the name of a folder.")
    if folder.exists() and any(folder.iterdir()) and not any(own_files(folder)):
        raise EmgStudioError(
            f"{folder} holds other files and no earlier output of this kind, so it is kept. Choose a new folder."
        )


def write_file_list(folder: Path, kind: str, kept: Iterable[str] = ()) -> None:
    """Note down what an output folder holds, for `listed_files`. `kind` is a word such as "report".

    `kept` names the files of an earlier output that this one is added to.
    """
    written = [file.relative_to(folder).as_posix() for file in _all_files_in(folder)]
    names = sorted({*kept, *written})
    table = {"version": FILE_LIST_VERSION, "kind": kind, "files": names}
    (folder / FILE_LIST).write_text(json.dumps(table, indent=1), encoding="utf-8")


def listed_files(folder: Path, kind: str) -> list[Path]:
    """Those that `write_file_list` noted down, and the list itself."""
    try:
        table = json.loads((folder / FILE_LIST).read_bytes())
        is_ours = table["kind"] == kind and table["version"] <= FILE_LIST_VERSION
        names = {FILE_LIST, *table["files"]} if is_ours else set()
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return []
    # By what is in the folder, so that no list can point outside it.
    return [file for file in _all_files_in(folder) if file.relative_to(folder).as_posix() in names]


def _all_files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def _exchange_files(folder: Path, draft: Path, old_files: set[Path]) -> None:
    """Put the draft's files in place of the old ones, or after a failure leave the folder as it was."""
    arrivals = [(file, folder / file.relative_to(draft)) for file in _all_files_in(draft)]
    for _, target in arrivals:
        if os.path.lexists(target) and target not in old_files:
            raise EmgStudioError(
                f"{target} was not written by emgstudio, so it is kept. Move it, or choose a new folder."
            )
    set_aside = draft.with_name(f"{draft.name}{_REPLACED}")
    departures = [(file, set_aside / file.relative_to(folder)) for file in sorted(old_files)]
    try:
        with _undoing_renames_on_failure() as move:
            for source, target in departures + arrivals:
                target.parent.mkdir(parents=True, exist_ok=True)
                move(source, target)
    except BaseException:
        if not _all_files_in(set_aside):  # Otherwise it holds old files that could not be moved back.
            shutil.rmtree(set_aside, ignore_errors=True)
        raise
    shutil.rmtree(set_aside, ignore_errors=True)
    _remove_emptied_folders(folder, old_files)


def _remove_emptied_folders(folder: Path, removed_files: set[Path]) -> None:
    subfolders: set[Path] = set()
    for file in removed_files:
        subfolders.update(parent for parent in file.parents if folder in parent.parents)
    for parent in sorted(subfolders, reverse=True):
        with suppress(OSError):  # It still holds something.
            parent.rmdir()


@contextmanager
def _draft(path: Path, overwrite: bool) -> Iterator[Path]:
    check_output(path, overwrite=overwrite)
    draft = path.absolute().with_name(f".draft-{uuid.uuid4().hex[:12]}{path.suffix}")
    is_the_only_copy = False
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        yield draft
    except OutputKept as error:
        is_the_only_copy = draft in error.all_kept
        raise
    except OSError as error:
        raise EmgStudioError(f"Cannot write {path}: {reason(error)}.") from error
    finally:
        if not is_the_only_copy:
            _remove(draft)


@contextmanager
def _keeping_the_work(draft: Path, path: Path) -> Iterator[None]:
    """If the block fails because a file is in use, keep the draft and raise `OutputKept`."""
    try:
        yield
    except OSError as error:
        if not is_in_use(error):
            raise
        raise OutputKept(path, _keep_draft(draft, path), reason(error)) from error


def _keep_draft(draft: Path, path: Path) -> Path:
    """Give the draft a free name beside `path`. A file that cannot be renamed can mostly still be copied."""
    stem = path.name if draft.is_dir() else path.stem
    suffix = path.name.removeprefix(stem)
    kept = draft.with_name(f"{stem}-kept{suffix}")
    number = 1
    while os.path.lexists(kept):
        number += 1
        kept = draft.with_name(f"{stem}-kept-{number}{suffix}")
    with suppress(OSError):
        return draft.rename(kept)
    try:
        if draft.is_dir():
            shutil.copytree(draft, kept)
        else:
            shutil.copyfile(draft, kept)
    except OSError:
        _remove(kept)
        return draft
    return kept


def _remove(path: Path) -> None:
    """Remove a file or a folder, ignoring any failure, which would hide the error that matters."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def _sync(path: Path) -> None:
    try:
        with with_retries(lambda: path.open("rb+")) as file:
            os.fsync(file.fileno())
    except OSError as error:
        if not is_in_use(error):  # Otherwise it is written all the same, only later.
            raise


def safe_name(text: str) -> str:
    """`text` as one file name that every system accepts."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text)[:60].strip(" .") or "_"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def csv_text(text: str) -> str:
    """Users' text for a CSV cell, so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text
