"""One recording from the files of one session."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from emgstudio.core.progress import Progress, portion, silent
from emgstudio.formats.assembly import Assembled, assemble
from emgstudio.formats.companions import attach, pair_companions
from emgstudio.formats.file_names import gesture_names
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.reading import read_table, with_origin
from emgstudio.formats.splicing import join
from emgstudio.formats.table import Marker, Table


def read_tables(
    paths: Sequence[Path], options: ImportOptions, *, head: bool = False, progress: Progress = silent
) -> list[list[Table]]:
    """Each recording among the files, followed by its companions."""
    tables = [
        read_table(path, options, head=head, progress=portion(progress, done / len(paths), (done + 1) / len(paths)))
        for done, path in enumerate(paths)
    ]
    return pair_companions(tables, options)


def assemble_session(groups: list[list[Table]], options: ImportOptions) -> Assembled:
    for table, *companions in groups:
        for companion in companions:
            attach(table, companion, options)
    tables = [group[0] for group in groups]
    _label_by_file_name(tables)
    parts = [assemble(table, options) for table in tables]
    recording = join([with_origin(part.recording, table, options) for part, table in zip(parts, tables, strict=True)])
    if len(parts) > 1:
        source = f"{recording.info.source} and {len(parts) - 1} more"
        recording = replace(recording, info=replace(recording.info, source=source))
    labels = {label: movement for part in parts for label, movement in part.labels.items()}
    return Assembled(recording, parts[0].rate_source, labels)


def _label_by_file_name(tables: list[Table]) -> None:
    if len(tables) < 2 or any(table.markers or table.having("label", "relabel") for table in tables):
        return
    if names := gesture_names([table.path for table in tables]):
        for table, name in zip(tables, names, strict=True):
            table.markers = [Marker(float("-inf"), name)]
        tables[0].warnings.append(
            f"Each file is taken as one movement, by its name: {', '.join(dict.fromkeys(names))}."
        )
