"""Which NinaPro files a session becomes, where they go, and how NinaPro's scripts would read them."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from emgstudio.core.errors import Notice
from emgstudio.core.json_values import parse_json
from emgstudio.core.movements import exercises, numbered_movement
from emgstudio.core.provenance import NinaproOriginal
from emgstudio.core.recording import Recording, Span
from emgstudio.core.wording import listed
from emgstudio.formats import ninapro
from emgstudio.formats.description import checked_description
from emgstudio.formats.exporting.files import names_one_file, session_names
from emgstudio.formats.exporting.plans import ExportPlan, planned_file
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.splicing import cut, extent

_DB2_EXERCISE_A = 4  # DB2 has no exercise A, so it gets the first free number.


class NinaproFile(NamedTuple):
    recording: Recording  # Its part of the session, in its numbering.
    name: ninapro.FileName
    original: NinaproOriginal | None = None  # What the importer kept of the file that this was.


def place_files(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool
) -> tuple[dict[Path, NinaproFile], list[str]]:
    """Each file by its path, and warnings about the paths.

    NinaPro's names do not tell a subject's sessions apart. Where two would share one, each gets a folder.
    """
    sessions = [_imported_files(recording, options) or _exercise_files(recording, options) for recording in recordings]
    files = [file for session in sessions for file in session]
    if names_one_file(out, ".mat", recordings):
        if len(files) == 1:
            return {out: files[0]}, []
        return {out.with_stem(f"{out.stem}_E{file.name.exercise}"): file for file in files}, []
    together = {out / str(file.name): file for file in files}
    folders = zip(session_names(recordings), sessions, strict=True)
    apart = {out / folder / str(file.name): file for folder, session in folders for file in session}
    if len(together) < len(files):
        return apart, []
    taken = next((path for path, file in together.items() if _is_of_another_session(path, file)), None)
    if taken is None:
        return together, []
    if overwrite and not any(path.exists() for path in apart):
        return together, [Notice(f"{taken} held another session, which is replaced.", ["overwrite"])]
    return apart, [f"{taken.name} in that folder is another session's, and is kept. Each new one gets its own folder."]


def plan(recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool) -> ExportPlan:
    files, notes = place_files(recordings, out, options, overwrite=overwrite)
    misread = [warning for path, file in files.items() if (warning := _misreading(path, file))]
    shifted = [] if options.all_electrodes else [r.title for r in recordings if _has_shifted_columns(r)]
    if shifted:
        notes.append(
            Notice(
                f"Excluded electrodes are not in 'emg' of {listed(shifted, 3)}, so the columns after them move up. "
                "To compare sessions column by column, keep every electrode in its place.",
                ["all_electrodes"],
            )
        )
    return ExportPlan(tuple(planned_file(path, file.recording) for path, file in files.items()), (*notes, *misread[:1]))


def _has_shifted_columns(recording: Recording) -> bool:
    roles = [channel.role for channel in recording.channels if channel.role != "aux"]
    return "excluded" in roles and "emg" in roles[roles.index("excluded") :]


def _misreading(path: Path, file: NinaproFile) -> Notice | None:
    """NinaPro's scripts know a movement only by the file's name and the label."""
    name = ninapro.parse_name(path.stem)
    exercise = name and ninapro.find_exercise(name.naming, name.exercise, ())
    if file.original or not exercise:
        return None
    for number in sorted({trial.movement for trial in file.recording.trials}):
        ours = file.recording.movement(number)
        theirs = exercise.movements[number - 1] if number <= len(exercise.movements) else ours
        if ours.id not in (theirs.id, numbered_movement(number).id):
            return Notice(
                f"NinaPro's scripts would read the labels of {path.name} as other movements: label {number} is "
                f"{ours.name} here, and {theirs.name} there. Use NinaPro's own numbers for them.",
                ["ninapro_numbers"],
            )
    return None


def _is_of_another_session(path: Path, file: NinaproFile) -> bool:
    """False where that cannot be told, so that the user is asked."""
    from scipy.io import loadmat

    if not path.is_file():
        return False
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            text = loadmat(stream, variable_names=[ninapro.DESCRIPTION_VARIABLE]).get(ninapro.DESCRIPTION_VARIABLE)
        if text is None:  # A file from NinaPro itself, or an unchanged export of one.
            return file.original is None
        description = checked_description(parse_json("".join(text.tolist())), path)
    except Exception:  # SciPy has no one error type for a damaged file.
        return False
    return description is not None and not description.is_of(file.recording)


def _subject_number(recording: Recording) -> int:
    digits = re.findall(r"\d{1,9}", recording.info.subject)
    return int(digits[-1]) if digits else 1


def _imported_files(recording: Recording, options: ExportOptions) -> list[NinaproFile]:
    """The files that the session was imported from, unless another numbering is asked for."""
    by_id = {movement.id: movement for movement in recording.movements}
    files = []
    for original in recording.provenance.ninapro:
        part = cut(recording, Span(*original.rows), tuple(by_id[key] for key in original.movements))
        name = ninapro.parse_name(original.name)
        if options.naming and options.naming != (name.naming if name else None):
            return []
        if options.ninapro_numbers and not _is_numbered_by_ninapro(part):
            return []
        name = name or _exercise_files(part, options)[0].name
        files.append(NinaproFile(part, name._replace(subject=_subject_number(recording)), original))
    return files if len({file.name.exercise for file in files}) == len(files) else []


def _is_numbered_by_ninapro(recording: Recording) -> bool:
    return any(recording.movements == exercise.movements for exercise in ninapro.all_exercises())


def _exercise_files(recording: Recording, options: ExportOptions) -> list[NinaproFile]:
    """A file for each exercise. Some of an exercise's movements keep the session's own numbers, unless asked."""
    naming = options.naming or "db1"
    name = ninapro.FileName(_subject_number(recording), 1, 1, naming)
    ids = {movement.id for movement in recording.movements}
    known = [exercise for exercise in ninapro.all_exercises() if exercise.numbering == naming]
    if naming == "db2":
        known = [*known, ninapro.Exercise(naming, _DB2_EXERCISE_A, 1, exercises()["A"])]
    used = [exercise for exercise in known if exercise.ids <= ids]
    if not used or sum(len(exercise.ids) for exercise in used) < len(ids):
        if not options.ninapro_numbers or not ids:
            return [NinaproFile(recording, name)]
        used = _exercises_among(recording, known)
    played = [(exercise, rows) for exercise in used if (rows := _rows_of(recording, exercise))]
    return [
        NinaproFile(cut(recording, rows, exercise.movements), name._replace(exercise=exercise.number))
        for exercise, rows in played or [(used[0], Span(0, len(recording)))]
    ]


def _exercises_among(recording: Recording, known: list[ninapro.Exercise]) -> list[ninapro.Exercise]:
    """Movements that NinaPro does not have make an exercise of their own, with the first free number."""
    catalogued = {movement.id for exercise in exercises().values() for movement in exercise}
    ids = {movement.id for movement in recording.movements} & catalogued
    used = [exercise for exercise in known if exercise.ids & ids]
    if others := tuple(movement for movement in recording.movements if movement.id not in catalogued):
        used.append(ninapro.Exercise(known[0].numbering, len(known) + 1, 1, others))
    return used


def _rows_of(recording: Recording, exercise: ninapro.Exercise) -> Span | None:
    """From the middle of the rest before its first trial to the middle of the rest after its last."""
    trials = sorted(recording.trials, key=extent)
    ids = exercise.ids
    own = [place for place, trial in enumerate(trials) if recording.movement(trial.movement).id in ids]
    if not own:
        return None

    def edge(place: int) -> int:
        if place in (0, len(trials)):
            return len(recording) if place else 0
        before = extent(trials[place - 1]).stop
        after = extent(trials[place]).start
        return next((gap.sample for gap in recording.gaps if before <= gap.sample <= after), (before + after) // 2)

    rows = Span(edge(own[0]), edge(own[-1] + 1))
    return rows if rows.length > 0 else None
