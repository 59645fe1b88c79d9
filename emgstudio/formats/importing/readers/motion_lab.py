"""The analog channels and the events of a motion laboratory, as Vicon's text and C3D files hold them."""

import re
from collections import Counter

from emgstudio.core.matching import volts_per_unit
from emgstudio.formats.importing.readers.roles import assign_missing_roles, role_by_name, words_of
from emgstudio.formats.importing.table import Column, FileTable, Marker
from emgstudio.formats.options import AUX_ROLES

_FORCE_PLATE = re.compile(r"\b(f|m|c|cop) ?\d? ?[xyz]\b|\b(force|moment|cop|plate|amti|kistler|bertec)")
_HEART = re.compile(r"e[ck]g", re.IGNORECASE)
_GAIT_EVENT = re.compile(r"\b(foot|heel|toe)\b|^[lr](hs|to|on|off)$")


def give_analog_roles(table: FileTable, columns: list[Column], devices: list[str]) -> None:
    """`devices` says for each column what it belongs to, such as "Force Plate #1 - Force" or "EMG - Voltage"."""
    uses = Counter(column.name for column in columns)
    for column, device in zip(columns, devices, strict=True):
        column.role = _analog_role(column, device)
        column.detail = device
        if uses[column.name] > 1 and device:
            column.name = f"{device}: {column.name}"
    assign_missing_roles(table)


def add_event(table: FileTable, time_s: float, name: str, context: str) -> None:
    """Add it as a cue, or as a note if it is an event of gait, which is an instant and holds no movement."""
    if _GAIT_EVENT.search(words_of(name)):
        table.notes.append(Marker(time_s, f"{context} {name}".strip()))
    else:
        table.markers.append(Marker(time_s, name))


def _analog_role(column: Column, device: str) -> str:
    named = role_by_name(column.name, column.unit)
    is_emg_voltage = role_by_name(device) == "emg" and volts_per_unit(column.unit)
    if named == "aux" and is_emg_voltage and not _HEART.search(column.name):  # "Add Mag" is no magnetometer.
        return "emg"
    if named in AUX_ROLES:
        return named
    if named == "label" or re.search(r"\bsync", words_of(f"{column.name} {device}")):
        return "aux"
    if named != "emg" and _FORCE_PLATE.search(words_of(f"{column.name} {device}")):
        return "force"
    if column.unit and not volts_per_unit(column.unit):
        return "aux"
    role = "emg" if named == "emg" else role_by_name(device)
    return role if role in ("emg", *AUX_ROLES) else ""
