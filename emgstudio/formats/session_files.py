"""One recording from the files of one session."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import with_session_id
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.provenance import Provenance
from emgstudio.core.recording import Recording
from emgstudio.formats.assembly import Assembled, assemble
from emgstudio.formats.companions import attach, pair_companions
from emgstudio.formats.file_names import gesture_names
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.reading import read_table, with_origin
from emgstudio.formats.splicing import join
from emgstudio.formats.table import Column, Table, places_named

_NAME_COLUMN = "filename"


def read_session(files: Sequence[Path], options: ImportOptions, progress: Progress = silent) -> Recording:
    """Whatever had to be assumed or left out is said in `provenance.warnings`."""
    groups = read_tables(files, options, progress=progress)
    tables = [table for group in groups for table in group]
    _check_roles_apply(tables, options)
    recording = assemble_session(groups, options).recording
    warnings = tuple(dict.fromkeys(message for table in tables for message in table.warnings))
    provenance = Provenance(tuple(file.name for file in files), warnings, recording.provenance.ninapro)
    return with_session_id(replace(recording, provenance=provenance))


def _check_roles_apply(tables: list[Table], options: ImportOptions) -> None:
    """A misspelt column must not leave our guess in force unnoticed."""
    for key, _ in options.roles:
        is_for_another_file = re.match(r".+\.\w+:", key) and not any(key.startswith(f"{t.path.name}:") for t in tables)
        if not is_for_another_file and not any(places_named(key, [c.name for c in t.columns], t.path) for t in tables):
            names = ", ".join(column.name for column in tables[0].columns[:30])
            raise EmgStudioError(f"{tables[0].path} has no column '{key}'. It has: {names}.")


def read_tables(
    paths: Sequence[Path], options: ImportOptions, *, head: bool = False, progress: Progress = silent
) -> list[list[Table]]:
    """Each recording among the files, followed by its companions."""
    tables = [
        read_table(path, options, head=head, progress=portion(progress, done / len(paths), (done + 1) / len(paths)))
        for done, path in enumerate(paths)
    ]
    groups = pair_companions(tables, options)
    if len(groups) > 1 and not any(table.markers or table.having("label", "relabel") for table in tables):
        _label_by_file_name([group[0] for group in groups], options)
    return groups


def assemble_session(groups: list[list[Table]], options: ImportOptions) -> Assembled:
    for table, *companions in groups:
        for companion in companions:
            attach(table, companion, options)
    tables = [group[0] for group in groups]
    parts = [assemble(table, options) for table in tables]
    recording = join([with_origin(part.recording, table, options) for part, table in zip(parts, tables, strict=True)])
    if len(parts) > 1:
        source = f"{recording.info.source} and {len(parts) - 1} more"
        recording = replace(recording, info=replace(recording.info, source=source))
    labels = {label: movement for part in parts for label, movement in part.labels.items()}
    return Assembled(recording, parts[0].rate_source, labels)


def _label_by_file_name(tables: list[Table], options: ImportOptions) -> None:
    """The name stands as a further column, so that the user can see it and turn it off like any other."""
    names = gesture_names([table.path for table in tables])
    if not names or dict(options.roles).get(_NAME_COLUMN) == "ignore":
        role = "ignore"
    else:
        role = "label"
        tables[0].warnings.append(
            f"Each file is taken as one movement, by its name: {', '.join(dict.fromkeys(names))}."
        )
    for table, name in zip(tables, names or (), strict=False):
        length = max((len(column.values) for column in table.having("emg")), default=0)
        table.columns.append(Column(_NAME_COLUMN, np.zeros(length, np.int8), role, texts=(name,)))
