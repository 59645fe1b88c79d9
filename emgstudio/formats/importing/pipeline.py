"""The entry points of an import, which take files through its stages."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import with_session_id
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.recording import Recording
from emgstudio.core.session_info import Provenance
from emgstudio.core.wording import counted
from emgstudio.formats.importing.assembly import AssembledRecording, assemble_session
from emgstudio.formats.importing.companions import attach_companion, pair_companions
from emgstudio.formats.importing.finding import find_files, without_sidecars
from emgstudio.formats.importing.grouping import group_files
from emgstudio.formats.importing.name_labels import label_by_name
from emgstudio.formats.importing.plausibility import check_roles_apply, warn_if_implausible
from emgstudio.formats.importing.previews import ImportPreview, preview_session
from emgstudio.formats.importing.reading import read_table
from emgstudio.formats.importing.remarks import ImportRemark, as_warnings
from emgstudio.formats.importing.saving import ImportDestination
from emgstudio.formats.importing.table import FileTable, SessionTables
from emgstudio.formats.options import ImportOptions
from emgstudio.storage.workspace import Workspace, check_subject_code

_DEFAULTS = ImportOptions()


def import_files(
    paths: Sequence[Path],
    options: ImportOptions = _DEFAULTS,
    *,
    workspace: Workspace,
    out: Path | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    warn: Callable[[str], None] = lambda message: None,
) -> list[Recording]:
    """Make sessions of files and folders: in the workspace, at `out`, or inside `out` if there are several.

    At the end, `warn` is told each warning once. A session's own also stay with it as `provenance.warnings`.
    """
    if options.subject is not None:
        options = replace(options, subject=check_subject_code(options.subject))
    grouping = group_files(find_files(paths, options), options)
    destination = ImportDestination(grouping.sessions, options, workspace, out, overwrite)
    remarks = list(grouping.remarks)
    try:
        for done, files in enumerate(grouping.sessions):
            share = portion(progress, done / len(grouping.sessions), (done + 1) / len(grouping.sessions))
            recording, own_remarks = _read_files(files, options, portion(share, 0, 0.8))
            remarks += own_remarks
            share(0.8, "Saving the session")
            destination.save(recording)
            del recording  # Or its samples would stay in memory while the next are read.
    except EmgStudioError as error:
        if not destination.saved:
            raise
        imported = counted(len(destination.saved), "session")
        raise EmgStudioError(f"{error} Imported before it: {imported}.", options=error.options) from error
    finally:
        for warning in as_warnings(remarks):
            warn(warning)
    progress(1, "Imported")
    return destination.saved


def read_session(files: Sequence[Path], options: ImportOptions, progress: Progress = silent) -> Recording:
    """All of the files as one recording. Whatever had to be assumed or left out is in `provenance.warnings`."""
    recording, _ = _read_files(without_sidecars(files), options, progress)
    return recording


def read_from_memory(table: FileTable, options: ImportOptions) -> Recording:
    """As `read_session`, for a table that no file holds."""
    recording, _ = _make_recording(SessionTables([[table]]), (), options)
    return replace(recording, path=None)


def preview(paths: Sequence[Path], options: ImportOptions = _DEFAULTS) -> ImportPreview:
    """What the first session would be, from no more than the start of large files."""
    grouping = group_files(find_files(paths, options), options)
    session = _read_tables(grouping.sessions[0], options, head=True)
    return preview_session(session, grouping, options, _assemble_and_check)


def _read_files(
    files: Sequence[Path], options: ImportOptions, progress: Progress
) -> tuple[Recording, list[ImportRemark]]:
    return _make_recording(_read_tables(files, options, progress=progress), files, options)


def _make_recording(
    session: SessionTables, files: Sequence[Path], options: ImportOptions
) -> tuple[Recording, list[ImportRemark]]:
    check_roles_apply(session, options)
    recording = _assemble_and_check(session, options).recording
    remarks = session.all_remarks()
    provenance = Provenance(tuple(file.name for file in files), as_warnings(remarks), recording.provenance.ninapro)
    return with_session_id(replace(recording, provenance=provenance)), remarks


def _read_tables(
    files: Sequence[Path], options: ImportOptions, *, head: bool = False, progress: Progress = silent
) -> SessionTables:
    tables = []
    for done, file in enumerate(files):
        share = portion(progress, done / len(files), (done + 1) / len(files))
        tables.append(read_table(file, options, head=head, progress=share))
    session = SessionTables(pair_companions(tables, options))
    label_by_name(session, options)
    return session


def _assemble_and_check(session: SessionTables, options: ImportOptions) -> AssembledRecording:
    for table, *companions in session.groups:
        for companion in companions:
            attach_companion(table, companion, options)
    assembled = assemble_session(session, options)
    warn_if_implausible(assembled, session, options)
    return assembled
