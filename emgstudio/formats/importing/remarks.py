"""What had to be assumed or left out, said once however many files it holds for."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError, Notice
from emgstudio.core.wording import listed

_NUMBER = re.compile(r"\d+(?:[,.]\d+)*")
_MOST_SEPARATE_WARNINGS = 3  # Of those that differ only in their numbers.
_MOST_LISTED_CASES = 20


class ImportRemark(NamedTuple):
    path: Path  # The file, or the folder of a session's files.
    text: str  # Follows the file's name and a colon.
    options: tuple[str, ...] = ()


def left_out_remark(path: Path, error: EmgStudioError) -> ImportRemark:
    """That a file is left out, and the error that is the reason."""
    cause = str(error).replace(str(path), "it").replace(path.name, "it")
    return ImportRemark(path, f"it is left out, because {cause[:1].lower()}{cause[1:]}", error.options)


def as_warnings(remarks: Iterable[ImportRemark]) -> tuple[Notice, ...]:
    """A warning for each text, with the files that it holds for. Many that differ only in numbers become one."""
    alike: dict[str, list[ImportRemark]] = {}
    for remark in dict.fromkeys(remarks):
        alike.setdefault(_NUMBER.sub("0", remark.text), []).append(remark)
    return tuple(warning for group in alike.values() for warning in _merged(group))


def _merged(remarks: list[ImportRemark]) -> list[Notice]:
    """The warnings for remarks that differ at most in their file and their numbers."""
    names = _distinct_names([remark.path for remark in remarks])
    names_by_text: dict[str, list[str]] = {}
    for remark in remarks:
        names_by_text.setdefault(remark.text, []).append(names[remark.path])
    files_by_text = {text: _files_in_words(files) for text, files in names_by_text.items()}
    options = remarks[0].options
    warnings = [Notice(f"{files}: {text}", options) for text, files in files_by_text.items()]
    is_said_of_all = len(remarks) == len(names) * len(files_by_text)
    if is_said_of_all or len(warnings) <= _MOST_SEPARATE_WARNINGS:
        return warnings
    others = [f"{files} ({'; '.join(_NUMBER.findall(text))})" for text, files in files_by_text.items()]
    return [Notice(f"{warnings[0]} Likewise, with other numbers: {listed(others[1:], _MOST_LISTED_CASES)}.", options)]


def _distinct_names(paths: list[Path]) -> dict[Path, str]:
    """Each file's name, with that of its folder if two files share one."""
    names = {path: path.name for path in paths}
    if len(set(names.values())) < len(names):
        return {path: f"{path.parent.name}/{path.name}" for path in paths}
    return names


def _files_in_words(names: list[str]) -> str:
    return listed(names, 2 if len(names) > 3 else 3)
