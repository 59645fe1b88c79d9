"""Importing files as sessions, and showing beforehand what would be imported."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output, check_replaceable, safe_name
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.recording import Recording
from emgstudio.core.wording import counted
from emgstudio.formats.file_names import identity
from emgstudio.formats.grouping import plan_sessions
from emgstudio.formats.options import ImportOptions
from emgstudio.formats.previews import Preview, preview_session
from emgstudio.formats.session_files import read_session, read_tables
from emgstudio.storage.session_header import session_files
from emgstudio.storage.session_saving import save_session
from emgstudio.storage.workspace import Workspace, check_subject_code

UNKNOWN_SUBJECT = "imported"
_DEFAULTS = ImportOptions()


def preview(paths: Sequence[Path], options: ImportOptions = _DEFAULTS) -> Preview:
    """What the first session would be, from no more than the start of large files."""
    plan = plan_sessions(paths, options)
    return preview_session(read_tables(plan.sessions[0], options, head=True), plan, options)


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

    Warnings go to `warn`, and stay with each session as `provenance.warnings`.
    """
    if options.subject is not None:
        options = replace(options, subject=check_subject_code(options.subject))
    plan = plan_sessions(paths, options)
    for message in plan.warnings:
        warn(message)
    folders = _folders_in(out, plan.sessions, overwrite) if out else None
    _check_places(plan.sessions, options, is_workspace=out is None)
    sessions: list[Recording] = []
    for done, files in enumerate(plan.sessions):
        share = portion(progress, done / len(plan.sessions), (done + 1) / len(plan.sessions))
        try:
            recording = read_session(files, options, portion(share, 0, 0.8))
            for message in recording.provenance.warnings:
                warn(message)
            share(0.8, "Saving the session")
            recording, folder = (recording, folders[done]) if folders else _place(recording, workspace)
            check_output(folder, overwrite=overwrite, inputs=files)
            if folder in (session.path for session in sessions):
                raise EmgStudioError(
                    f"{files[0]} would replace {folder}. Import it alone, as another session.", options=["session"]
                )
            sessions.append(save_session(recording, folder, overwrite=overwrite))
        except EmgStudioError as error:
            if not sessions:
                raise
            imported = counted(len(sessions), "session")
            raise EmgStudioError(f"{error} Imported before it: {imported}.", options=error.options) from error
        del recording  # Or its samples would stay in memory while the next are read.
    progress(1, "Imported")
    return sessions


def _folders_in(out: Path, sessions: list[list[Path]], overwrite: bool) -> list[Path]:
    folders = [out]
    if len(sessions) > 1:
        names = [safe_name(files[0].stem) for files in sessions]
        if len(set(map(str.casefold, names))) < len(names):
            names = [safe_name(f"{files[0].parent.name}_{files[0].stem}") for files in sessions]
        if len(set(map(str.casefold, names))) < len(names):
            names = [f"{number}_{name}" for number, name in enumerate(names, start=1)]
        folders = [out / name for name in names]
    for folder, files in zip(folders, sessions, strict=True):
        check_output(folder, overwrite=overwrite, inputs=files)
        check_replaceable(folder, overwrite=overwrite, own_files=session_files)
    return folders


def _check_places(sessions: list[list[Path]], options: ImportOptions, *, is_workspace: bool) -> None:
    named = [identity(files[0]) for files in sessions]
    places = {(options.subject or name.subject, options.day or name.day) for name in named}
    if is_workspace and options.session and len(places) < len(sessions):
        raise EmgStudioError(
            f"These files make {len(sessions)} sessions, which cannot all be session {options.session}. "
            "Give no session number, or join them into one session.",
            options=["session", "join"],
        )


def _place(recording: Recording, workspace: Workspace) -> tuple[Recording, Path]:
    info = recording.info
    subject, day = info.subject or UNKNOWN_SUBJECT, info.day or 1
    session = info.session or workspace.next_session(subject, day)
    info = replace(info, subject=subject, day=day, session=session)
    return replace(recording, info=info), workspace.session_folder(subject, day, session)
