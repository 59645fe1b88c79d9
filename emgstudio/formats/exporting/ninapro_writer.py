"""NinaPro files: MAT version 5, one for each exercise."""

import io
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat, savemat

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import fingerprint
from emgstudio.core.json_values import to_json
from emgstudio.core.movements import exercises
from emgstudio.core.progress import Progress
from emgstudio.core.provenance import MatVariable, NinaproOriginal
from emgstudio.core.recording import Recording, Span
from emgstudio.formats import ninapro
from emgstudio.formats.description import describe
from emgstudio.formats.exporting.channels import BLOCK_ROWS, VARIABLES, ExportedChannel, exported_channels
from emgstudio.formats.exporting.files import names_one_file, session_names, write_together
from emgstudio.formats.options import ExportOptions
from emgstudio.formats.splicing import cut, extent, label_digest
from emgstudio.formats.trials import label_columns

MAX_VARIABLE_BYTES = 2**31 - 1024
_COMPRESSED_BELOW_BYTES = 200_000_000  # Compressing holds two more copies in memory.
_DB2_EXERCISE_A = 4  # DB2 has no exercise A, so it gets the first free number.


class _File(NamedTuple):
    recording: Recording
    name: ninapro.FileName
    original: NinaproOriginal | None = None  # What the importer kept of the file that this was.


def write(
    recordings: Sequence[Recording], out: Path, options: ExportOptions, *, overwrite: bool, progress: Progress
) -> list[Path]:
    sessions = [_imported_files(recording, options) or _exercise_files(recording, options) for recording in recordings]
    files = [file for session in sessions for file in session]
    for file in files:
        _check_size(file)
    if names_one_file(out, ".mat", recordings):
        paths = [out] if len(files) == 1 else [out.with_stem(f"{out.stem}_E{file.name.exercise}") for file in files]
    else:
        paths = [out / str(file.name) for file in files]
        if len(set(paths)) < len(paths):
            folders = zip(session_names(recordings), sessions, strict=True)
            paths = [out / folder / str(file.name) for folder, session in folders for file in session]
    writes = [(path, partial(_write, file, options)) for path, file in zip(paths, files, strict=True)]
    return write_together(writes, recordings, overwrite=overwrite, progress=progress)


def _subject_number(recording: Recording) -> int:
    digits = re.findall(r"\d{1,9}", recording.info.subject)
    return int(digits[-1]) if digits else 1


def _imported_files(recording: Recording, options: ExportOptions) -> list[_File]:
    """The files that the session was imported from, unless another numbering is asked for."""
    by_id = {movement.id: movement for movement in recording.movements}
    files = []
    for original in recording.provenance.ninapro:
        part = cut(recording, Span(*original.rows), tuple(by_id[key] for key in original.movements))
        name = ninapro.parse_name(original.name)
        if options.naming and options.naming != (name.naming if name else None):
            return []
        name = name or _exercise_files(part, options)[0].name
        files.append(_File(part, name._replace(subject=_subject_number(recording)), original))
    return files if len({file.name.exercise for file in files}) == len(files) else []


def _exercise_files(recording: Recording, options: ExportOptions) -> list[_File]:
    """A file for each exercise if the movements are whole exercises, else one file in the session's own numbers."""
    naming = options.naming or "db1"
    name = ninapro.FileName(_subject_number(recording), 1, 1, naming)
    ids = {movement.id for movement in recording.movements}
    known = [exercise for exercise in ninapro.all_exercises() if exercise.numbering == naming]
    if naming == "db2":
        known.append(ninapro.Exercise(naming, _DB2_EXERCISE_A, 1, exercises()["A"]))
    whole = [exercise for exercise in known if {movement.id for movement in exercise.own_movements} <= ids]
    if not whole or sum(len(exercise.own_movements) for exercise in whole) < len(ids):
        return [_File(recording, name)]
    played = [(exercise, rows) for exercise in whole if (rows := _rows_of(recording, exercise))]
    return [
        _File(cut(recording, rows, exercise.movements), name._replace(exercise=exercise.number))
        for exercise, rows in played or [(whole[0], Span(0, len(recording)))]
    ]


def _rows_of(recording: Recording, exercise: ninapro.Exercise) -> Span | None:
    """From the middle of the rest before its first trial to the middle of the rest after its last."""
    ids = {movement.id for movement in exercise.own_movements}
    trials = sorted(recording.trials, key=extent)
    own = [place for place, trial in enumerate(trials) if recording.movement(trial.movement).id in ids]
    if not own:
        return None

    def edge(place: int) -> int:
        if place in (0, len(trials)):
            return len(recording) if place else 0
        before, after = extent(trials[place - 1]).stop, extent(trials[place]).start
        return next((gap.sample for gap in recording.gaps if before <= gap.sample <= after), (before + after) // 2)

    rows = Span(edge(own[0]), edge(own[-1] + 1))
    return rows if rows.length > 0 else None


def _signals(file: _File, *, scaled: bool = False) -> dict[str, list[ExportedChannel]]:
    channels = exported_channels(file.recording, scaled=scaled)
    signals = {name: [channel for channel in channels if channel.variable == name] for name in VARIABLES}
    if file.original:  # A joined session has the auxiliary channels of its other files too.
        signals = {name: own for name, own in signals.items() if name.startswith("emg") or _kept(file, name)}
    return {name: own for name, own in signals.items() if own or name == "emg"}


def _kept(file: _File, name: str) -> MatVariable | None:
    return next((entry for entry in file.original.variables if entry.name == name), None) if file.original else None


def _dtype(file: _File, name: str) -> np.dtype:
    kept = _kept(file, name)
    return np.dtype(ninapro.NUMERIC_CLASSES.get(kept.mat_class if kept else "", "f8"))


def _check_size(file: _File) -> None:
    for name, channels in _signals(file).items():
        size = len(file.recording) * len(channels) * _dtype(file, name).itemsize
        if size > MAX_VARIABLE_BYTES:
            raise EmgStudioError(
                f"'{name}' of {file.recording.title} would take {size / 1e9:.1f} GB, and a NinaPro file (MAT version "
                "5) holds at most 2.1 GB in a variable. Export the 100 Hz envelope, or CSV or BIDS.",
                options=["envelope"],
            )


def _write(file: _File, options: ExportOptions, path: Path, progress: Progress) -> None:
    recording, signals = file.recording, _signals(file, scaled=options.scaled)
    variables: dict[str, Any] = {}
    for name, channels in signals.items():
        variables[name] = np.empty((len(recording), len(channels)), _dtype(file, name), order="F")
        for start in range(0, len(recording), BLOCK_ROWS):
            progress(0.5 * start / len(recording), f"Writing {file.name}")
            for column, channel in enumerate(channels):
                variables[name][start : start + BLOCK_ROWS, column] = channel.values(start, start + BLOCK_ROWS)
    variables |= {name: column.astype(float)[:, None] for name, column in label_columns(recording).items()}
    additions: dict[str, Any] = {"frequency": float(recording.rate_hz)}
    if gaps := [(gap.sample + 1, gap.lost) for gap in recording.gaps]:
        additions["gaps"] = np.array(gaps, float)
    written = [each.channel for each in exported_channels(recording, scaled=options.scaled) if each.variable in signals]
    additions[ninapro.DESCRIPTION_VARIABLE] = to_json(describe(recording, written)).decode().rstrip()
    if file.original:
        variables = _as_imported(file, file.original, variables, additions)
    else:
        details = {k: v if isinstance(v, str) else float(v) for k, v in recording.info.details.items() if v != ""}
        variables |= {"subject": float(file.name.subject), "exercise": float(file.name.exercise)}
        variables |= {key: details[key] for key in ninapro.SUBJECT_DETAILS if key in details} | additions
    with path.open("wb") as stream:
        savemat(
            stream, variables, long_field_names=True, do_compression=variables["emg"].nbytes < _COMPRESSED_BELOW_BYTES
        )


def _needs_description(file: _File) -> bool:
    """Whether an imported file must carry more than it came with. Without a description, its samples give its id."""
    recording = file.recording
    if _kept(file, ninapro.DESCRIPTION_VARIABLE):  # The one that it came with may no longer be true.
        return True
    return bool(recording.faults or recording.notes) or recording.id != fingerprint(recording)


def _as_imported(
    file: _File, original: NinaproOriginal, current: dict[str, Any], additions: dict[str, Any]
) -> dict[str, Any]:
    """Every variable as it came, except labels that the session has changed."""
    is_edited = label_digest(file.recording) != original.labels
    variables: dict[str, Any] = {}
    for entry in original.variables:
        name, stored = entry.name, file.recording.extras.get(original.prefix + entry.name)
        if name in current and (stored is None or is_edited):
            values = current[name]
            values = values.T if entry.shape[1] == len(values) != entry.shape[0] else values
            if _dtype(file, name).kind in "fi" or values.min(initial=0) >= 0:  # An unsigned class cannot hold INVALID.
                values = values.astype(_dtype(file, name), copy=False)
        elif stored is None:
            continue
        elif entry.mat_class == "packed":
            values = loadmat(io.BytesIO(stored.tobytes()), mat_dtype=True)[name]
        elif entry.mat_class == "char" or stored.dtype.kind == "c":
            values = np.asarray(stored)
        else:
            values = np.asarray(stored, _dtype(file, name)).reshape(entry.shape)
        *structs, field = name.split(".")
        holder = variables
        for struct in structs:
            holder = holder.setdefault(struct, {})
        holder[field] = values
    absent = {name: values for name, values in current.items() if name not in variables}
    if is_edited or absent or not original.self_describing or _needs_description(file):
        variables |= absent | {name: value for name, value in additions.items() if name != "frequency"}
        variables.setdefault("frequency", additions["frequency"])
    return variables
