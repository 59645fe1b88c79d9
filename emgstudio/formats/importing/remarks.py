"""What had to be assumed or left out, said once however many files it holds for."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError, Notice
from emgstudio.core.wording import listed


class ImportRemark(NamedTuple):
    path: Path  # The file, or the folder of a session's files.
    text: str  # Follows the file's name and a colon.
    options: tuple[str, ...] = ()


def left_out_remark(path: Path, error: EmgStudioError) -> ImportRemark:
    """That a file is left out, and the error that is the reason."""
    cause = str(error).replace(str(path), "it").replace(path.name, "it")
    return ImportRemark(path, f"it is left out, because {cause[:1].lower()}{cause[1:]}", error.options)


def as_warnings(remarks: Iterable[ImportRemark]) -> tuple[Notice, ...]:
    """Remarks that differ only in their file and their numbers become one warning."""
    alike: dict[str, list[ImportRemark]] = {}
    for remark in dict.fromkeys(remarks):
        without_numbers = re.sub(r"\d[\d,.]*", "0", remark.text)
        alike.setdefault(without_numbers, []).append(remark)
    return tuple(warning for group in alike.values() for warning in _merged(group))


def _merged(remarks: list[ImportRemark]) -> list[Notice]:
    first = remarks[0]
    paths = list(dict.fromkeys(remark.path for remark in remarks))
    texts = list(dict.fromkeys(remark.text for remark in remarks))
    is_said_of_all = len(remarks) == len(paths) * len(texts)
    if is_said_of_all:
        return [Notice(f"{_file_names(paths)}: {text}", first.options) for text in texts]
    return [Notice(f"{first.path.name}: {first.text} The like holds for {_file_names(paths[1:])}.", first.options)]


def _file_names(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    if len(set(names)) < len(names):
        names = [f"{path.parent.name}/{path.name}" for path in paths]
    return listed(names, 2 if len(names) > 3 else 3)
