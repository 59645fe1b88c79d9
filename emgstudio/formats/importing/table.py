"""What a reader found in one file, before it becomes a recording."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import Movement
from emgstudio.core.provenance import NinaproOriginal
from emgstudio.core.recording import AuxStream, SessionInfo
from emgstudio.core.wording import listed
from emgstudio.formats.description import Description
from emgstudio.formats.importing.remarks import Remark
from emgstudio.formats.options import AUX_ROLES, ImportOptions

ELECTRODE_ROLES = ("emg", "excluded")
SIGNAL_ROLES = (*ELECTRODE_ROLES, *AUX_ROLES)
LABEL_ROLES = ("label", "repetition", "relabel", "rerepetition")

MAX_FILE_BYTES = 16 * 10**9
MAX_VALUES = 10**9
MAX_COLUMNS = 1024


class MissingFact(EmgStudioError):
    """The file can be read, but only the user knows `option`, a field of ImportOptions."""

    def __init__(self, message: str, option: str = "roles") -> None:
        super().__init__(message, options=[option])


@dataclass(eq=False)
class Column:
    """A column of a text file, a MAT variable or a channel."""

    name: str
    values: np.ndarray  # One for each sample, or samples x channels.
    role: str = "ignore"
    unit: str = ""
    scale: float = 1.0
    texts: tuple[str, ...] | None = None  # For a column of words, which `values` then index.
    rate_hz: float | None = None  # Where the file gives each column its own.
    detail: str = ""  # For the preview.
    is_apart: bool = False  # On a clock of its own: its values have gone into the table's markers or streams.
    is_guessed: bool = False  # Its role rests on its values alone.
    excluded: tuple[int, ...] = ()  # Of several EMG channels, the places of those that are not classified.

    @property
    def width(self) -> int:
        return self.values.shape[1] if self.values.ndim == 2 else 1


class Marker(NamedTuple):
    """A label from `time_s` on the table's clock: for `duration_s`, or else until the next marker."""

    time_s: float
    text: str
    duration_s: float | None = None


@dataclass(eq=False)
class FileTable:
    path: Path
    format: str  # Its name for the user.
    columns: list[Column]
    rate_hz: float | None = None
    rate_source: str = "the file's header"
    device_rates_hz: tuple[float, ...] = ()  # Where the file states no rate, those that its device can have.
    times_are_arrivals: bool = False  # The index is the device's own counter, and outranks the times.
    markers: list[Marker] = field(default_factory=list)  # Cues, and whatever may be one.
    notes: list[Marker] = field(default_factory=list)  # Markers that are known not to be cues.
    streams: list[AuxStream] = field(default_factory=list)
    movements: tuple[Movement, ...] = ()  # Of labels 1, 2 and so on, where the format fixes them.
    info: SessionInfo = field(default_factory=SessionInfo)
    description: Description | None = None  # Only our own exports have one.
    original: NinaproOriginal | None = None  # With `extras`, what it takes to write a NinaPro file back.
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    headerless: bool = False  # A text file whose columns have no names.
    is_study_layout: bool = False  # See `readers.study_layout`.
    partial: bool = False  # Only the start was read, for a preview.
    remarks: list[Remark] = field(default_factory=list)

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles and not column.is_apart]

    def first(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    def warn(self, message: str, options: Sequence[str] = ()) -> None:
        self.remarks.append(Remark(self.path, message, tuple(options)))


@dataclass(eq=False)
class SessionTables:
    """The tables of one session."""

    groups: list[list[FileTable]]  # Each recording, followed by the files that go with it.
    is_labelled_by_name: bool = False
    has_named_repetitions: bool = False
    remarks: list[Remark] = field(default_factory=list)  # On the session as a whole.

    @property
    def recordings(self) -> list[FileTable]:
        return [group[0] for group in self.groups]

    @property
    def tables(self) -> list[FileTable]:
        return [table for group in self.groups for table in group]

    @property
    def partial(self) -> bool:
        return any(table.partial for table in self.tables)

    @property
    def path(self) -> Path:
        """What messages call the session: its file, or the folder of its files."""
        first = self.groups[0][0].path
        return first if len(self.groups) == 1 else first.absolute().parent

    def warn(self, message: str, options: Sequence[str] = ()) -> None:
        self.remarks.append(Remark(self.path, message, tuple(options)))

    def all_remarks(self) -> list[Remark]:
        guesses = [remark for table in self.recordings if (remark := _guesses(table))]
        return [*(remark for table in self.tables for remark in table.remarks), *guesses, *self.remarks]


def _guesses(table: FileTable) -> Remark | None:
    guesses = [f"{column.name} is the {column.role}" for column in table.columns if column.is_guessed]
    return Remark(table.path, f"going by the values, {listed(guesses)}.", ("roles",)) if guesses else None


def chosen_roles(names: Sequence[str], options: ImportOptions, path: Path) -> dict[int, str]:
    """The roles that the user gave, by place in `names`. "FILE:COLUMN" applies to that file alone."""
    chosen: dict[int, str] = {}
    for key, role in options.roles:
        chosen |= dict.fromkeys(places_named(key, names, path), role)
    return chosen


def places_named(key: str, names: Sequence[str], path: Path) -> list[int]:
    key = key.removeprefix(f"{path.name}:").strip().casefold()
    if places := [place for place, name in enumerate(names) if name.casefold() == key]:
        return places
    if numbers := re.fullmatch(r"(\d+)(?:-(\d+))?", key):
        return list(range(max(int(numbers[1]), 1) - 1, min(int(numbers[2] or numbers[1]), len(names))))
    return []


def apply_chosen_roles(table: FileTable, options: ImportOptions) -> None:
    chosen = chosen_roles([column.name for column in table.columns], options, table.path)
    for place, column in enumerate(table.columns):
        if place in chosen:
            column.role = chosen[place]
            column.is_guessed = False
        elif column.role in ("time", "index", *LABEL_ROLES) and column.role in chosen.values():
            column.role = "ignore"  # There is one of each, and the user chose another.
            column.is_guessed = False


def use_described_channels(columns: list[Column], description: Description) -> None:
    for column, channel in zip(columns, description.channels, strict=True):
        group = channel.group if channel.group in AUX_ROLES else "aux"
        column.role = group if channel.role == "aux" else channel.role


def check_value_count(count: int, path: Path) -> None:
    if count > MAX_VALUES:
        raise EmgStudioError(
            f"{path} declares {count:,} values; emgstudio imports up to {MAX_VALUES:,} from one file. "
            "Split the recording."
        )
