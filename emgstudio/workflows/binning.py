"""Moving sessions and models to a subject's bin, and back. Nothing is ever erased."""

from dataclasses import replace
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import counted
from emgstudio.storage.bin import BinEntry, bin_entries, put_in_bin, relocate
from emgstudio.storage.model_in_use import model_in_use, model_summaries, pin_model_in_use
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.session_location import as_if_filed_at, is_subject_code
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import MODEL_SUFFIX, Workspace, unused_path
from emgstudio.studies.plan_updates import follow_removal
from emgstudio.workflows.refiling import RefilingResult, errors_as_warnings, free_place, update_models_after_move
from emgstudio.workflows.session_models import (
    SessionFacts,
    in_use_text,
    learnt_only_from,
    locate_session,
    replace_model_in_use,
)


def bin_session(folder: Path) -> RefilingResult:
    """The models that were trained on it alone go with it, and come back with it."""
    workspace, folder = locate_session(folder)
    subject = folder.parents[1].name
    try:
        session = SessionFacts.of(load_session(folder))
    except EmgStudioError:  # One that does not open can be put away all the same.
        entry = put_in_bin(workspace, subject, [folder])
        return RefilingResult(entry, f"{folder.name} is in the bin.", tuple(follow_removal(workspace, folder)))
    was_in_use = model_in_use(workspace, subject)
    models = [model for model in model_summaries(workspace, subject) if session.trained(model)]
    own_models = [model.path for model in models if learnt_only_from(model, [session])]
    entry = put_in_bin(workspace, subject, [folder, *own_models])
    warnings = replace_model_in_use(workspace, subject, session, was_in_use)
    warnings += follow_removal(workspace, folder)
    with_models = f", with {counted(len(own_models), 'model')} trained on it" if own_models else ""
    return RefilingResult(entry, f"{session.title} is in the bin{with_models}.", tuple(warnings))


def bin_model(path: Path) -> RefilingResult:
    if ".." in path.parts or not path.is_absolute():
        path = path.resolve()
    subject = path.parent.parent.name
    is_model = path.is_file() and path.suffix == MODEL_SUFFIX
    if not (is_model and path.parent.name == "models" and is_subject_code(subject)):
        raise EmgStudioError(f"{path} is neither a session nor a model of a workspace.")
    workspace = Workspace(path.parents[2])
    was_in_use = model_in_use(workspace, subject) == path
    entry = put_in_bin(workspace, subject, [path])
    warnings = (in_use_text(workspace, subject),) if was_in_use else ()
    return RefilingResult(entry, f"The model {path.stem} is in the bin.", warnings)


def _find_bin_entry(path: Path) -> tuple[Workspace, BinEntry]:
    """`path` is as `bin_session`, `bin_model` or `bin_entries` gave it."""
    path = path.resolve() if ".." in path.parts else path.absolute()
    for folder in path.parents[1:3]:  # SUBJECT/.bin/ENTRY, or SUBJECT/models/rolled-back/MODEL.
        if is_subject_code(folder.name):
            workspace = Workspace(folder.parent)
            for entry in bin_entries(workspace, folder.name):
                if entry.path == path:
                    return workspace, entry
    raise EmgStudioError(f"{path} is not in any subject's bin.")


def restore_from_bin(path: Path) -> RefilingResult:
    """A session whose number has been taken meanwhile gets the day's next. No model is put in use unasked."""
    workspace, entry = _find_bin_entry(path)
    pin_model_in_use(workspace, entry.subject)
    if entry.session is None:
        target = _restore_models(workspace, entry)[0]
        return RefilingResult(target, f"The model {target.stem} is back.")
    return _restore_session(workspace, entry, entry.session)


def _restore_session(workspace: Workspace, entry: BinEntry, binned: Path) -> RefilingResult:
    old_folder = workspace.subject_folder(entry.subject) / binned.parent.name / binned.name
    try:
        recording = as_if_filed_at(load_session(binned), old_folder)
    except EmgStudioError as error:
        target = unused_path(old_folder)
        relocate(binned, target, workspace)
        return RefilingResult(target, f"{target.name} is back.", (str(error),))
    before = replace(SessionFacts.of(recording), folder=binned)
    del recording  # It maps files that are about to move.
    warnings: list[str] = []
    with workspace.numbering():
        if old_folder.exists():
            place, target = free_place(workspace, before, entry.subject, before.info.day or 1, None)
        else:
            place = before.info
            target = old_folder
        relocate(binned, target, workspace)
        with errors_as_warnings(warnings):
            edit_session(target, info={"subject": place.subject, "day": place.day, "session": place.session})
    _restore_models(workspace, entry)
    after = SessionFacts.of(load_session(target))
    if after.title != before.title:
        warnings.append(f"It was {before.title}, and that place has been taken meanwhile.")
        update_models_after_move(workspace, before, after, warnings)
    return RefilingResult(target, f"{after.title} is back.", tuple(warnings))


def _restore_models(workspace: Workspace, entry: BinEntry) -> list[Path]:
    targets = []
    for model in entry.models:
        target = workspace.new_model_path(entry.subject, model.stem)
        relocate(model, target, workspace)
        targets.append(target)
    return targets
