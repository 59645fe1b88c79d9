"""Which files make which sessions."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats import ninapro
from emgstudio.formats.importing.companions import is_label_file, likeness, pair_companions
from emgstudio.formats.importing.file_names import identity, is_one_of_a_set, set_folder
from emgstudio.formats.importing.finding import Found
from emgstudio.formats.importing.reading import read_table
from emgstudio.formats.importing.remarks import Remark, as_warnings, left_out
from emgstudio.formats.importing.table import FileTable
from emgstudio.formats.options import ImportOptions


@dataclass
class Grouping:
    sessions: list[list[Path]] = field(default_factory=list)  # The files of each, in order.
    remarks: list[Remark] = field(default_factory=list)  # On the files that are left out.


def group_files(found: Found, options: ImportOptions) -> Grouping:
    """Files belong together if their names give one subject, day and session, and they are of one kind and folder."""
    grouping = Grouping(remarks=list(found.remarks))
    groups: dict[Hashable, list[Path]] = {}
    for file in found.formats:
        groups.setdefault(None if options.join else _key(file, found, options), []).append(file)
    label_files: list[Path] = []
    for group in groups.values():
        is_the_only_file = len(found.formats) == 1 and group[0] in found.named
        if options.join or found.formats[group[0]] != "text" or is_the_only_file:
            grouping.sessions.append(sorted(group, key=_exercise_number))
            continue
        tables = _heads(group, found, options, grouping.remarks)
        if all(is_label_file(table) and table.path in found.named for table in tables):
            label_files += [table.path for table in tables]
        else:
            grouping.sessions += _text_sessions(tables, found, options, grouping.remarks)
    if not grouping.sessions:
        raise _nothing_to_import(label_files, grouping.remarks)
    for label_file in label_files:  # Of a recording in another format, such as EDF.
        max(grouping.sessions, key=lambda files: likeness(files[0], label_file)).append(label_file)
    return grouping


def _key(file: Path, found: Found, options: ImportOptions) -> Hashable:
    format = found.formats[file]
    is_of_a_set = is_one_of_a_set(file, options.pattern)
    folder = set_folder(file, options.pattern) if is_of_a_set or file not in found.named else None
    if format == "text":
        return format, folder
    if options.join is False:
        return file
    if format == "mat" and (name := ninapro.parse_name(file.stem)):
        return folder, name._replace(exercise=0)
    if is_of_a_set or file in found.named:
        return format, folder, identity(file, options.pattern)
    return file


def _exercise_number(file: Path) -> int:
    name = ninapro.parse_name(file.stem)
    return name.exercise if name else 0


def _heads(files: list[Path], found: Found, options: ImportOptions, remarks: list[Remark]) -> list[FileTable]:
    """Only its columns show whether a text file is a recording, and of which kind."""
    tables = []
    for file in files:
        try:
            tables.append(read_table(file, options, head=True))
        except EmgStudioError as error:
            if file in found.named:
                raise
            remarks.append(left_out(file, error))
    return tables


def _text_sessions(
    tables: list[FileTable], found: Found, options: ImportOptions, remarks: list[Remark]
) -> list[list[Path]]:
    """Recordings with the same columns are one session, such as a file per gesture."""
    sessions: dict[Hashable, list[Path]] = {}
    for table, *companions in pair_companions(tables, options):
        if not table.having("emg") and table.path not in found.named:
            remarks.append(Remark(table.path, "it is left out, because nothing in it is recognised as EMG."))
            continue
        is_alone = options.join is False or table.description
        files = sessions.setdefault(table.path if is_alone else _kind(table, options), [])
        files += [table.path, *(companion.path for companion in companions)]
    return list(sessions.values())


def _kind(table: FileTable, options: ImportOptions) -> Hashable:
    names = tuple(column.name for column in table.columns)
    return identity(table.path, options.pattern), table.format, table.rate_hz, names


def _nothing_to_import(label_files: list[Path], remarks: list[Remark]) -> EmgStudioError:
    if label_files:
        return EmgStudioError(f"{label_files[0]} holds only labels. Import it together with its recording.")
    causes = as_warnings(remarks)[:3]
    options = dict.fromkeys(option for cause in causes for option in cause.options)
    return EmgStudioError(" ".join(["There is no recording to import.", *causes]), options=options)
