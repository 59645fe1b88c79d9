"""Which files make which sessions."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats import ninapro
from emgstudio.formats.companions import pair_companions
from emgstudio.formats.file_names import identity, natural_order
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.reading import IMPORT_FORMATS, format_of, read_table
from emgstudio.formats.table import Table
from emgstudio.storage.session_header import is_session

MAX_FILES = 5000
_SUFFIXES = {suffix for format in IMPORT_FORMATS.values() for suffix in format.suffixes}


@dataclass
class Plan:
    sessions: list[list[Path]] = field(default_factory=list)  # The files of each, in order.
    warnings: list[str] = field(default_factory=list)


def plan_sessions(paths: Sequence[Path], options: ImportOptions) -> Plan:
    """Files belong together if their names give one subject, day and session, and they are of one kind and folder."""
    plan, given = Plan(), {Path(path) for path in paths}
    files = list(dict.fromkeys(file for path in paths for file in _files_in(Path(path))))
    groups: dict[Hashable, list[Path]] = {}
    for file in files:
        groups.setdefault(None if options.join else _key(file, file in given, options), []).append(file)
    for group in groups.values():
        if options.join or format_of(group[0]) != "text" or (len(group) == 1 and group[0] in given):
            plan.sessions.append(sorted(group, key=_exercise_number))
        else:
            plan.sessions += _text_sessions(group, given, options, plan.warnings)
    if not plan.sessions:
        raise EmgStudioError(" ".join(["There is no recording to import.", *plan.warnings[:3]]))
    return plan


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if is_session(path):
        raise EmgStudioError(f"{path} is a session already. Use it as it is, or copy it into the workspace.")
    files: list[Path] = []
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = [n for n in subfolders if not n.startswith((".", "__")) and not is_session(Path(folder, n))]
        files += [Path(folder, n) for n in names if Path(n).suffix.lower() in _SUFFIXES and not n.startswith(".")]
        if len(files) > MAX_FILES:
            raise EmgStudioError(f"{path} holds over {MAX_FILES} files. Import its folders one at a time.")
    # A BIDS recording's tables describe it, and are not recordings themselves.
    if (path / "dataset_description.json").is_file():
        files = [file for file in files if file.suffix.lower() != ".tsv"]
    if not files:
        raise EmgStudioError(f"{path} holds no file that can be imported ({', '.join(sorted(_SUFFIXES))}).")
    return sorted(files, key=natural_order)


def _key(file: Path, was_named: bool, options: ImportOptions) -> Hashable:
    format, name = format_of(file), ninapro.parse_name(file.stem)
    if format == "text":
        return format, None if was_named else file.parent
    if options.join is False:
        return file
    if format == "mat" and name:
        return None if was_named else file.parent, name._replace(exercise=0)
    return (format, identity(file)) if was_named else file


def _exercise_number(file: Path) -> int:
    name = ninapro.parse_name(file.stem)
    return name.exercise if name else 0


def _text_sessions(files: list[Path], given: set[Path], options: ImportOptions, notes: list[str]) -> list[list[Path]]:
    """Recordings with the same columns are one session, such as a file per gesture."""
    tables = []
    for file in files:
        try:
            tables.append(read_table(file, options, head=True))
        except EmgStudioError as error:
            if file in given:
                raise
            notes.append(f"A file is left out: {error}")
    sessions: dict[Hashable, list[Path]] = {}
    for group in pair_companions(tables, options):
        table = group[0]
        if not table.having("emg") and table.path not in given:
            notes.append(f"A file is left out: nothing in {table.path} is recognised as EMG.")
            continue
        is_alone = options.join is False or table.description
        sessions.setdefault(table.path if is_alone else _kind(table), []).extend(t.path for t in group)
    return list(sessions.values())


def _kind(table: Table) -> Hashable:
    return identity(table.path), table.format, table.rate_hz, tuple(column.name for column in table.columns)
