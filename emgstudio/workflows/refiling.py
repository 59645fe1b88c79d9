"""Putting right whose session it is, and of which day: moving a session, and renaming a subject."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.session_info import SessionInfo
from emgstudio.core.subject_details import RECORDED_SIDE
from emgstudio.core.wording import counted, listed
from emgstudio.storage.bin import bin_entries, relocate
from emgstudio.storage.journal import lock_session
from emgstudio.storage.model_in_use import (
    CHOICE_FILE,
    choose_model,
    model_in_use,
    model_summaries,
    objections,
    pin_model_in_use,
)
from emgstudio.storage.model_summary import ModelSummary, read_summary
from emgstudio.storage.retitling import retitle_model
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.subject_record import RECORD_FILE, load_subject_record, save_subject_record, subject_record_path
from emgstudio.storage.workspace import Workspace, check_subject_code, unused_path
from emgstudio.studies.plan_updates import follow_move, follow_rename
from emgstudio.workflows.filing import doubts_about_session, model_name
from emgstudio.workflows.session_models import (
    SessionFacts,
    control_tests_of,
    learnt_only_from,
    locate_session,
    replace_model_in_use,
)
from emgstudio.workflows.subjects import mixing_warning, with_own_side


@dataclass(frozen=True)
class RefilingResult:
    path: Path  # Where it is now.
    summary: str
    warnings: tuple[str, ...] = ()


def move_session(
    folder: Path, *, subject: str | None = None, day: int | None = None, session: int | None = None
) -> RefilingResult:
    """Give a session another subject, day or number. The models that were trained on it alone go with it.

    What is not given stays as it is, except a number that is taken on the new day.
    """
    workspace, folder = locate_session(folder)
    with workspace.numbering():
        before = SessionFacts.of(load_session(folder))
        old = before.info
        subject = old.subject if subject is None else check_subject_code(subject)
        subject = _existing_spelling(workspace, subject)
        place, target = free_place(workspace, before, subject, day or old.day or 1, session)
        if target == folder:
            raise EmgStudioError(
                f"{before.title} is there already. Give another subject, day or number.",
                options=["subject", "day", "session"],
            )
        warnings = _place_warnings(workspace, before, place)
        changes: dict[str, Any] = {"subject": subject, "day": place.day, "session": place.session}
        if subject != old.subject:
            changes["details"] = _details_under_new_subject(workspace, before, subject, warnings)
            warnings += _inherited_setting_warnings(workspace, folder, subject)
            if old.placement and _subject_has_other_sessions(workspace, before):
                changes["placement"] = None  # It was matched against someone else's arm.
        relocate(folder, target, workspace)
        with errors_as_warnings(warnings):
            edit_session(target, info=changes)
    after = SessionFacts.of(load_session(target))
    moved_count = update_models_after_move(workspace, before, after, warnings)
    warnings += follow_move(workspace, folder, target)
    summary = f"{before.title} is now {after.title}."
    if moved_count:
        summary += f" It took along {counted(moved_count, 'model')}."
    return RefilingResult(target, summary, tuple(warnings))


def rename_subject(workspace: Workspace, old_code: str, new_code: str) -> RefilingResult:
    old_code = check_subject_code(old_code)
    new_code = check_subject_code(new_code)
    old_folder = workspace.subject_folder(old_code)
    new_folder = workspace.subject_folder(new_code)
    if not any(old_folder.glob("day-*")) and not _holds_subject_files(old_folder):
        raise EmgStudioError(f"The workspace {workspace.root} has no subject {old_code}.")
    if new_code == old_code:
        raise EmgStudioError(f"The subject is called {old_code} already.")
    warnings: list[str] = []
    with workspace.numbering():
        for folder in workspace.session_folders(old_code):
            lock_session(folder).release()  # Raises if it is being recorded.
        record = load_subject_record(workspace, old_code)
        _clear_leftover_folder(workspace, _existing_spelling(workspace, new_code), old_code)
        relocate(old_folder, new_folder, workspace)
    with errors_as_warnings(warnings):
        save_subject_record(workspace, new_code, replace(record, former_codes=(*record.former_codes, old_code)))
    folders = workspace.session_folders(new_code)
    models = workspace.models(new_code)
    for entry in bin_entries(workspace, new_code):
        if entry.session:
            folders.append(entry.session)
        models += entry.models
    for folder in folders:
        with errors_as_warnings(warnings):
            edit_session(folder, info={"subject": new_code})
    for path in models:
        with errors_as_warnings(warnings):
            titles = [each.title for each in read_summary(path).sources if each.title.startswith(f"{old_code}, ")]
            renamed = {title: new_code + title.removeprefix(old_code) for title in titles}
            retitle_model(path, {old_code: new_code}, renamed)
    warnings += follow_rename(workspace, old_code, new_code)
    summary = f"{old_code} is now {new_code}. Files that were exported before keep the old code."
    return RefilingResult(new_folder, summary, tuple(warnings))


def suggested_place(workspace: Workspace, info: SessionInfo, subject: str) -> tuple[int, int]:
    """The day and number for a session that turns out to be another subject's, going by its date."""
    theirs = [recording.info for recording in workspace.sessions(subject)]
    same_date = [other.day or 1 for other in theirs if _start_date(other) and _start_date(other) == _start_date(info)]
    last_day = max((other.day or 0 for other in theirs), default=0)
    day = max(same_date) if same_date else last_day + 1
    return day, workspace.next_session(subject, day)


def free_place(
    workspace: Workspace, session: SessionFacts, subject: str, day: int, number: int | None
) -> tuple[SessionInfo, Path]:
    """The session's info and folder under this subject and day.

    A `number` that is taken is refused. Without one, the session keeps its own if that is free, or gets the next.
    """
    info = replace(session.info, subject=subject, day=day)
    if info.purpose == "recalibration":
        if number:
            raise EmgStudioError("A recalibration has no session number.", options=["session"])
        is_there = session.folder.parent == workspace.session_folder(subject, day, 1).parent
        if is_there:
            return info, session.folder
        return info, workspace.next_recalibration_folder(subject, day)
    wanted = number or info.session or 1
    target = workspace.session_folder(subject, day, wanted)
    if target.exists() and target != session.folder:
        if number:
            raise EmgStudioError(
                f"{subject} already has a session {number} on day {day}. Move that one first, or give another number.",
                options=["session"],
            )
        wanted = workspace.next_session(subject, day)
    return replace(info, session=wanted), workspace.session_folder(subject, day, wanted)


def update_models_after_move(
    workspace: Workspace, before: SessionFacts, after: SessionFacts, warnings: list[str]
) -> int:
    """Rename the models that learnt from a moved session, or move them to its new subject. Returns how many moved."""
    old_subject = before.info.subject
    new_subject = after.info.subject
    was_in_use = model_in_use(workspace, old_subject)
    their_sessions = [SessionFacts.of(recording) for recording in workspace.sessions(new_subject)]
    moved_count = 0
    for model in reversed(model_summaries(workspace, old_subject)):
        if not before.trained(model):
            continue
        with errors_as_warnings(warnings):
            goes_along = old_subject != new_subject and learnt_only_from(model, their_sessions)
            titles = {source.title: after.title for source in model.sources if before.is_source(source)}
            retitle_model(model.path, {old_subject: new_subject} if goes_along else {}, titles)
            if goes_along:
                _move_model_to_subject(workspace, model, before, after)
                moved_count += 1
            elif old_subject == new_subject:
                name = _new_model_name(model, before, after)
                if name != model.path.stem:
                    relocate(model.path, workspace.new_model_path(new_subject, name), workspace)
    if old_subject != new_subject and old_subject in workspace.subjects():
        warnings += replace_model_in_use(workspace, old_subject, before, was_in_use)
    return moved_count


@contextmanager
def errors_as_warnings(warnings: list[str]) -> Iterator[None]:
    """For the steps after a folder has moved: one that fails must not hold back the others."""
    try:
        yield
    except EmgStudioError as error:
        warnings.append(f"Not everything could be brought up to date. {error}")


def _move_model_to_subject(
    workspace: Workspace, model: ModelSummary, before: SessionFacts, after: SessionFacts
) -> None:
    """Move a model, with its control tests. It comes into use as if its session had been this subject's at first."""
    subject = after.info.subject
    working_path = pin_model_in_use(workspace, subject)
    working = read_summary(working_path) if working_path else None
    is_update_of_working = working is not None and model.parent == working.id
    doubts = [] if is_update_of_working else doubts_about_session(load_session(after.folder), workspace)
    path = workspace.new_model_path(subject, _new_model_name(model, before, after))
    relocate(model.path, path, workspace)
    if not objections(model, working, doubts):
        choose_model(workspace, subject, path)
    for test in control_tests_of(workspace, before.info.subject, model.id):
        relocate(test, unused_path(workspace.subject_folder(subject) / test.parent.name / test.name), workspace)


def _new_model_name(model: ModelSummary, before: SessionFacts, after: SessionFacts) -> str:
    """A model that is named after the session takes its new name."""
    old_start = model_name(before, "")
    if not model.path.stem.startswith(old_start):
        return model.path.stem
    return model_name(after, model.path.stem.removeprefix(old_start))


def _details_under_new_subject(workspace: Workspace, session: SessionFacts, subject: str, warnings: list[str]) -> dict:
    """The session's details under its new subject, who also gets its device if they have none."""
    old_code = session.info.subject
    old_record = load_subject_record(workspace, old_code)
    is_new = not workspace.session_folders(subject) and not subject_record_path(workspace, subject).exists()
    if is_new and not _subject_has_other_sessions(
        workspace, session
    ):  # Most likely one person, whose code was mistyped.
        record = replace(old_record, former_codes=(*old_record.former_codes, old_code))
        if record.details:
            warnings.append(f"{subject} got the details that were noted for {old_code}. Check that they are theirs.")
    else:
        record = load_subject_record(workspace, subject)
        record = replace(record, device=record.device or old_record.device)
    save_subject_record(workspace, subject, record)
    return with_own_side(record.details, load_session(session.folder))


def _inherited_setting_warnings(workspace: Workspace, folder: Path, subject: str) -> list[str]:
    """Warnings on what the session was set up with for someone else. Only the operator knows if it was true."""
    recording = load_session(folder)
    old_code = recording.info.subject
    warnings = []
    if excluded := [channel.name for channel in recording.channels if channel.role == "excluded"]:
        warnings.append(f"It still excludes {listed(excluded)}, as was set for {old_code}.")
    side = load_subject_record(workspace, subject).details.get(RECORDED_SIDE)
    own_side = with_own_side({}, recording).get(RECORDED_SIDE, "r")
    if side and side != own_side:
        warnings.append(f"It was cued for the other arm than the one that is noted for {subject}.")
    return warnings


def _subject_has_other_sessions(workspace: Workspace, session: SessionFacts) -> bool:
    return workspace.session_folders(session.info.subject) != [session.folder]


def _place_warnings(workspace: Workspace, session: SessionFacts, place: SessionInfo) -> list[str]:
    warnings = []
    others = [other.info for other in workspace.sessions(place.subject) if other.path != session.folder]
    dates = {_start_date(other) for other in others if other.day == place.day} - {""}
    if dates and _start_date(place) and _start_date(place) not in dates:
        warnings.append(
            f"It was recorded on {_start_date(place)}, and day {place.day} of {place.subject} on {min(dates)}."
        )
    if place.subject != session.info.subject and mixing_warning(workspace, place.subject, is_simulated=place.simulated):
        warnings.append(f"{place.subject} now has both real and simulated data.")
    return warnings


def _start_date(info: SessionInfo) -> str:
    return info.started[:10]


def _existing_spelling(workspace: Workspace, code: str) -> str:
    """The code as a folder of the workspace already spells it. Many disks do not tell s01 from S01."""
    folders = sorted(path.name for path in workspace.root.glob("*") if path.is_dir())
    if code in folders:
        return code
    return next((name for name in folders if name.casefold() == code.casefold()), code)


def _holds_subject_files(folder: Path) -> bool:
    return any((folder / name).exists() for name in (RECORD_FILE, "models", ".bin", "placement"))


def _clear_leftover_folder(workspace: Workspace, code: str, renamed: str) -> None:
    """Free `code` if only settings are left in its folder, by moving that out of sight. Otherwise refuse."""
    folder = workspace.subject_folder(code)
    if code == renamed or not folder.exists():
        return
    names = {path.name for path in folder.rglob("*") if path.is_file()}
    holds_only_settings = folder.is_dir() and names <= {RECORD_FILE, CHOICE_FILE}
    if not holds_only_settings or load_subject_record(workspace, code).details:
        raise EmgStudioError(f"There is already a {code}. If it is the same person, move each session to {code}.")
    relocate(folder, unused_path(workspace.root / ".left-over" / code), workspace)
