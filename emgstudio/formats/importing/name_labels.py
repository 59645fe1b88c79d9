"""Labels from the files' names, where each file holds one class: a movement, or rest."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from emgstudio.core.movements import Movement
from emgstudio.core.wording import listed
from emgstudio.formats import ninapro
from emgstudio.formats.importing.file_names import Take, check_fits, is_one_of_a_set, keyed_take, patterned_take
from emgstudio.formats.importing.labels import MAX_LABEL
from emgstudio.formats.importing.libemg_details import class_names
from emgstudio.formats.importing.table import Column, FileTable, SessionTables
from emgstudio.formats.options import ImportOptions

NAME_COLUMN = "filename"
_REPETITION_COLUMN = "filename repetition"
_GESTURE_NUMBER = re.compile(r"(?:(?:.*[-_ ])?(?:gesture|class|movement|label)[-_ ]?)?(\d{1,3})(?:[-_ ]\d+)?", re.I)
_TAKE_NUMBER = re.compile(r"[-_ ]*(?:(?<![a-z])(?:rep|repetition|trial|take|run)[-_ ]*)?\(?\d+\)?$", re.I)
_TWO_NUMBERS = re.compile(r"\d[-_ ]\d+$")


def label_by_name(session: SessionTables, options: ImportOptions) -> None:
    """The name stands as a further column, so that the user can see it and turn it off like any other."""
    tables = session.recordings
    paths = [table.path for table in tables]
    _agree_on_guessed_roles(tables, is_set=all(is_one_of_a_set(path, options.pattern) for path in paths))
    for path in paths:
        check_fits(path, options.pattern)
    _tell_exercises_apart(tables)
    patterned = [take for path in paths if (take := patterned_take(path, options.pattern))]
    has_labels = any(table.markers or table.having("label", "relabel") or table.description for table in session.tables)
    if len(patterned) == len(paths):
        takes = patterned
        if has_labels:
            session.warn("the labels are taken from the names, by your pattern, and not from the files.", ["pattern"])
            _drop_own_labels(session)
    elif has_labels:
        return
    else:
        takes = _keyed_takes(paths) or _guessed_takes(session)
    if not takes:
        if len(paths) > 1:
            session.warn(
                "neither the files nor their names give labels, so all of it is rest. If each file holds one "
                "movement, give the pattern of the names.",
                ["pattern"],
            )
        return
    if dict(options.roles).get(NAME_COLUMN) == "ignore":
        for table, take in zip(tables, takes, strict=True):
            _add_column(table, NAME_COLUMN, "ignore", take.label)
        return
    _add_labels(session, takes, options)


def _tell_exercises_apart(tables: list[FileTable]) -> None:
    """Where NinaPro's labels start at 1 again in each exercise, label 1 is not one movement."""
    restarting = {}
    for table in tables:
        name = ninapro.parse_name(table.path.stem)
        labels = table.first("label") or table.first("relabel")
        if name and labels and labels.texts is None and not table.movements and np.any(labels.values == 1):
            restarting[table] = (name.exercise, int(min(np.nanmax(labels.values), MAX_LABEL)))
    if len({exercise for exercise, _ in restarting.values()}) > 1:
        for table, (exercise, count) in restarting.items():
            table.movements = tuple(
                Movement(f"exercise-{exercise}-movement-{number}", f"Exercise {exercise}, movement {number}")
                for number in range(1, count + 1)
            )


def _keyed_takes(paths: list[Path]) -> list[Take]:
    takes = [take for path in paths if (take := keyed_take(path))]
    if len(takes) < len(paths):
        return []
    is_certain = all(is_one_of_a_set(path, None) for path in paths)
    if is_certain:
        return takes
    has_bare_number = any(_TWO_NUMBERS.search(path.stem) for path in paths)
    return takes if len({take.label for take in takes}) > 1 and not has_bare_number else []


def _guessed_takes(session: SessionTables) -> list[Take]:
    """From names such as 3.txt, gesture_3_1.csv and S1_fist_2.csv."""
    stems = [table.path.stem for table in session.recordings]
    numbers = [
        _GESTURE_NUMBER.fullmatch(stem) or _GESTURE_NUMBER.fullmatch(_TAKE_NUMBER.sub("", stem)) for stem in stems
    ]
    labels = [str(int(number[1])) for number in numbers if number] if all(numbers) else _differing_words(stems)
    if len(set(labels)) < 2:
        return []
    if all(numbers) and any(_TWO_NUMBERS.search(stem) for stem in stems):
        session.warn(
            "the names do not say which of their two numbers is the class, and the first is taken for it. If that is "
            "wrong, give the pattern of the names.",
            ["pattern"],
        )
    return [Take(label) for label in labels]


def _differing_words(stems: list[str]) -> list[str]:
    """What is left of each name without its number and without the words that all begin or end with."""
    words = [re.split(r"[-_ ]+", _TAKE_NUMBER.sub("", stem).lstrip("0123456789-_ ")) for stem in stems]
    while all(len(own) > 1 and own[0] == words[0][0] for own in words):
        words = [own[1:] for own in words]
    while all(len(own) > 1 and own[-1] == words[0][-1] for own in words):
        words = [own[:-1] for own in words]
    labels = [" ".join(own) for own in words]
    return [] if any(not label or re.search(r"\d", label) for label in labels) else labels


def _add_labels(session: SessionTables, takes: list[Take], options: ImportOptions) -> None:
    tables = session.recordings
    names = class_names(tables, takes)
    labels = [_label(take, name, options) for take, name in zip(takes, names, strict=True)]
    repetitions = [take.repetition for take in takes if take.repetition is not None]
    first_repetition = 0 if 0 in repetitions or all(names) else 1  # LibEMG counts from 0.
    session.is_labelled_by_name = True
    repetition_role = dict(options.roles).get(_REPETITION_COLUMN, "repetition")
    session.has_named_repetitions = len(repetitions) == len(takes) and repetition_role == "repetition"
    for table, take, label in zip(tables, takes, labels, strict=True):
        _add_column(table, NAME_COLUMN, "label", label)
        if len(repetitions) == len(takes) and take.repetition is not None:
            column = _add_column(table, _REPETITION_COLUMN, repetition_role)
            column.values += take.repetition - first_repetition + 1
    is_confirmed = options.pattern or (session.has_named_repetitions and options.rest_label is not None)
    if not all(names) and not is_confirmed:
        classes = listed(dict.fromkeys(labels), 8)
        session.warn(f"each file is taken as one class, by its name: {classes}.", ["pattern"])
    if session.has_named_repetitions:
        _mention_shared_repetitions(session, takes)


def _label(take: Take, name: str, options: ImportOptions) -> str:
    """A class that has a name may still be meant by its number."""
    meant = [str(label) for label in (options.rest_label, *options.ignored_labels)]
    return take.label if take.label in meant or not name else name


def _add_column(table: FileTable, name: str, role: str, text: str | None = None) -> Column:
    length = max((len(column.values) for column in table.having("emg")), default=0)
    column = Column(name, np.zeros(length, np.int16), role, texts=None if text is None else (text,))
    table.columns.append(column)
    return column


def _mention_shared_repetitions(session: SessionTables, takes: list[Take]) -> None:
    take, count = Counter(takes).most_common(1)[0]
    if count > 1:
        files = [table.path.name for table, own in zip(session.recordings, takes, strict=True) if own == take]
        session.warn(
            f"several files have the same class and repetition, such as {listed(files, 2)}. They count as one "
            "repetition. To part them, give a pattern that says which number is the {session}.",
            ["pattern"],
        )


def _drop_own_labels(session: SessionTables) -> None:
    session.groups = [
        [table for table in group if table is group[0] or not table.having("label")] for group in session.groups
    ]
    for table in session.recordings:
        table.notes += table.markers
        table.markers = []
        table.description = None
        table.original = None
        table.movements = ()
        for column in table.having("label", "relabel", "repetition", "rerepetition"):
            column.role = "ignore"


def _agree_on_guessed_roles(tables: list[FileTable], *, is_set: bool) -> None:
    """A channel that is dead or quiet looks like labels. Most files must agree on such a guess, and their names too."""
    if len({len(table.columns) for table in tables}) > 1:
        return
    for columns in zip(*(table.columns for table in tables), strict=True):
        if not any(column.is_guessed for column in columns):
            continue
        as_emg = sum(column.role == "emg" for column in columns)
        is_dead = is_set and len(tables) > 1 and all(np.all(own.values == columns[0].values[0]) for own in columns)
        if 2 * as_emg >= len(columns) or is_dead:
            for column in columns:
                if column.is_guessed:
                    column.role = "emg"
                    column.is_guessed = False
