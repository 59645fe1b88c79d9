"""MAT files: NinaPro's in all their variations, and any other by its variables."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from emgstudio.core.json_values import parse_json
from emgstudio.core.progress import Progress
from emgstudio.core.provenance import MatVariable, NinaproOriginal
from emgstudio.core.recording import SessionInfo
from emgstudio.formats import ninapro
from emgstudio.formats.description import checked_description
from emgstudio.formats.importing.readers.mat_file import MatFile, Variable
from emgstudio.formats.importing.readers.ninapro_databases import recognise
from emgstudio.formats.importing.readers.programs import read_known_mat
from emgstudio.formats.importing.readers.roles import keep_one_of_each, role_by_name, role_by_values, stated_time_unit
from emgstudio.formats.importing.table import LABEL_ROLES, SIGNAL_ROLES, Column, FileTable, apply_chosen_roles
from emgstudio.formats.options import AUX_ROLES, ImportOptions
from emgstudio.formats.trials import LABEL_VARIABLES

_RATE_NAME = re.compile(
    r"(.*\.)?(frequency|fs|fsamp|sr|sfreq|srate|rate(_hz)?|sampl(e|ing)_?(rate|freq(uency)?))", re.I
)
_NINAPRO_ROLES = {"emg": "emg", "emg_excluded": "excluded"} | {role: role for role in AUX_ROLES}
_NINAPRO_ROLES |= {name: role for role, name in LABEL_VARIABLES.items()}
_PREVIEW_VALUES = 10_000_000


def read(path: Path, options: ImportOptions, *, head: bool, progress: Progress) -> FileTable:
    mat = MatFile(path)
    if known := read_known_mat(mat):
        apply_chosen_roles(known, options)
        return known
    is_ninapro = {"emg", "stimulus"} <= set(mat.variables) or {"emg", "restimulus"} <= set(mat.variables)
    length = mat.variables["stimulus"].size if "stimulus" in mat.variables else None
    columns = [_unread(variable, length) for variable in mat.variables.values() if _is_series(variable, is_ninapro)]
    table = FileTable(path, "NinaPro" if is_ninapro else "MATLAB", columns)
    if is_ninapro:
        _ninapro_roles(table)
    else:
        _guess_roles(table, mat)
    usual_roles = [column.role for column in columns]
    apply_chosen_roles(table, options)
    wanted = table.having(*SIGNAL_ROLES, *LABEL_ROLES, "time", "index")
    for done, column in enumerate(wanted):
        progress(done / len(wanted), f"Reading {path.name}")
        if head and column.role in SIGNAL_ROLES and column.values.size > _PREVIEW_VALUES:
            # MAT files are compressed column after column, so even the first row means unpacking all of it.
            column.values = column.values[:0]
            table.partial = True
        else:
            column.values = _series(mat, column)
    for name in filter(_RATE_NAME.fullmatch, mat.variables):
        rate_hz = mat.scalar(name)
        if isinstance(rate_hz, float) and rate_hz > 0:
            table.rate_hz = rate_hz
            table.rate_source = f"the variable '{name}'"
    if is_ninapro:
        needs_name = _identify(table, mat, options)
        has_own_labels = options.rest_label is None and not options.ignored_labels
        if has_own_labels and usual_roles == [column.role for column in columns]:
            _keep_original(table, mat, self_describing=not (needs_name or options.rate_hz or options.signal_kind))
        _restore_electrode_order(table)
    return table


def _restore_electrode_order(table: FileTable) -> None:
    """Our export may hold excluded electrodes in a variable of their own. Its description says where they belong."""
    emg = table.first("emg")
    if not table.description or not emg or emg.values.ndim != 2:
        return
    electrodes = [channel for channel in table.description.channels if channel.role != "aux"]
    is_excluded = np.array([channel.role == "excluded" for channel in electrodes], bool)
    apart = table.first("excluded")
    if apart and apart.values.shape == (len(emg.values), is_excluded.sum()) and emg.width == (~is_excluded).sum():
        merged = np.empty((len(emg.values), len(electrodes)), np.result_type(emg.values, apart.values))
        merged[:, ~is_excluded] = emg.values
        merged[:, is_excluded] = apart.values
        emg.values = merged
        apart.is_apart = True
    if emg.width == len(electrodes):
        emg.excluded = tuple(np.flatnonzero(is_excluded).tolist())


def _is_series(variable: Variable, is_ninapro: bool) -> bool:
    is_named = is_ninapro and variable.name in _NINAPRO_ROLES
    return variable.is_numeric and len(variable.shape) == 2 and variable.size > (0 if is_named else 1)


def _unread(variable: Variable, length: int | None) -> Column:
    """Has the variable's shape, samples first, and takes no memory."""
    shape = variable.shape if variable.shape[0] == length else sorted(variable.shape, reverse=True)
    placeholder = np.broadcast_to(0.0, shape if shape[1] > 1 else shape[:1])
    return Column(variable.name, placeholder, detail=f"{variable.shape[0]} × {variable.shape[1]} {variable.mat_class}")


def _series(mat: MatFile, column: Column) -> np.ndarray:
    values = mat.read(column.name).real
    values = values if len(values) == len(column.values) else values.T
    if column.role in SIGNAL_ROLES:
        mat_class = mat.variables[column.name].mat_class
        values = values.astype("u1" if mat_class == "logical" else ninapro.NUMERIC_CLASSES[mat_class], copy=False)
        return values if values.shape[1] > 1 or column.name in _NINAPRO_ROLES else values[:, 0]
    values = values[:, 0] if values.shape[1] == 1 else values
    with np.errstate(invalid="ignore"):
        narrow = values.astype(np.int16)
    return narrow if np.array_equal(narrow, values) else values


def _ninapro_roles(table: FileTable) -> None:
    length = next((len(column.values) for column in table.columns if column.name == "emg"), 0)
    for column in table.columns:
        column.role = _NINAPRO_ROLES.get(column.name, "ignore")
        if column.role in AUX_ROLES and len(column.values) != length:
            column.role = "ignore"


def _guess_roles(table: FileTable, mat: MatFile) -> None:
    for column in table.columns:
        column.role = role_by_name(column.name.rpartition(".")[2]) or "ignore"
        if column.role == "time":
            column.unit = stated_time_unit(column.name, "")
    unnamed = [c for c in table.columns if len(c.values) >= 100 and not role_by_name(c.name.rpartition(".")[2])]
    for column in unnamed:
        if column.width == 1 and column.values.size <= _PREVIEW_VALUES:
            column.role = role_by_values(replace(column, values=_series(mat, column))) or "ignore"
    unnamed = [column for column in unnamed if column.role == "ignore"]
    if not table.having("emg") and len(unnamed) == 1:
        unnamed[0].role = "emg"
        table.warn(f"'{unnamed[0].name}' is taken as the EMG, being the only signal.", ["roles"])
    if emg := table.first("emg"):
        for column in table.columns:
            is_single = column.width == 1 or column.role in SIGNAL_ROLES
            if abs(len(column.values) - len(emg.values)) > 0.1 * len(emg.values) or not is_single:
                column.role = "ignore"
    keep_one_of_each(table)


def _identify(table: FileTable, mat: MatFile, options: ImportOptions) -> bool:
    """Fill in subject, rate and movements. Return whether rate or movements are known from the file's name alone."""
    name = ninapro.parse_name(table.path.stem)
    subject = name.subject if name else mat.scalar("subject")
    details = {key: value for key in ninapro.SUBJECT_DETAILS if (value := mat.scalar(key)) is not None}
    table.info = SessionInfo(
        subject=f"S{int(subject)}" if isinstance(subject, int | float) else "",
        left_handed=details.get("laterality") == "l",
        details=details,
    )
    with suppress(ValueError):
        text = str(mat.scalar(ninapro.DESCRIPTION_VARIABLE))
        table.description = checked_description(parse_json(text), table.path)
    if table.description:
        return False
    labels = {int(n) for c in table.having("label", "relabel") for n in np.unique(c.values) if 0 < n < np.inf}
    found = recognise(mat, name, labels)
    if found.is_certain:
        table.format = f"NinaPro {found.database}"
    if found.exercise:
        table.movements = found.exercise.movements
    elif name and labels:
        table.warn(
            "it is named as NinaPro's files are, but nothing shows which movements its labels mean. They keep "
            "their numbers."
        )
    if found.rate_hz and not table.rate_hz:
        table.rate_hz = found.rate_hz
        table.rate_source = f"that of NinaPro {found.database}"
        if not found.is_certain and not options.rate_hz:
            table.warn(
                f"by its name and channels alone, its rate is taken as {found.database}'s {found.rate_hz:g} Hz.",
                ["rate_hz"],
            )
    return found != recognise(mat, None, labels)


def _keep_original(table: FileTable, mat: MatFile, *, self_describing: bool) -> None:
    """Signals go back out from the samples. Everything else is kept as it is."""
    columns = {column.name: column for column in table.columns if column.role != "ignore"}
    kept = []
    for variable in mat.variables.values():
        name = variable.name
        column = columns.get(name)
        is_plain = variable.is_numeric or variable.mat_class == "char"
        if ("." in name and not mat.is_hdf5) or table.partial:
            continue
        if not is_plain and mat.is_hdf5:
            table.warn(f"the {variable.mat_class} variable '{name}' is not imported, and will be absent from exports.")
            continue
        if not column:
            table.extras[name] = mat.read(name) if is_plain else mat.read_packed(name)
        elif column.role in LABEL_ROLES:
            table.extras[name] = column.values
        kept.append(MatVariable(name, variable.shape, variable.mat_class if is_plain else "packed"))
    table.original = NinaproOriginal(table.path.name, tuple(kept), self_describing)
