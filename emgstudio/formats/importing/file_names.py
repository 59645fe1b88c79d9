"""What the name of a file, and of its folders, says about its recording."""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import listed

PATTERN_FIELDS = ("class", "repetition", "subject", "day", "session")
_FIELD_SYNONYMS = {"movement": "class", "gesture": "class", "rep": "repetition"}
_MOST_WILDCARDS = 8
_FOLDER_LEVELS = 3

_START = r"(?<![a-z])"
_SUBJECT = re.compile(rf"{_START}(?:(?:subject|subj|sub|user|participant)[-_ ]?|(?<!\d)s)(\d{{1,6}})(?!\d)", re.I)
_DAY = re.compile(rf"{_START}(?:day[-_ ]?|(?<=_)d)(\d{{1,3}})(?!\d)(?:[-_ ][a-z]+[-_ ]?(\d{{1,3}})$)?", re.I)
_SESSION = re.compile(rf"{_START}(?:session|sess|ses)[-_ ]?(\d{{1,3}})(?!\d)", re.I)
_FOLDERS = {  # Not "user1", which is as likely to be somebody's home folder.
    "subject": re.compile(r"(?:subject|subj|sub|participant|s)[-_ ]?(\d{1,6})", re.I),
    "day": re.compile(r"day[-_ ]?(\d{1,3})", re.I),
    "session": re.compile(r"(?:session|sess|ses)[-_ ]?(\d{1,3})", re.I),
}
_KEYED_NUMBER = re.compile(r"([a-z]+)[-_ ]?(\d{1,4})(?!\d)", re.I)
_CLASS_WORDS = ("class", "gesture", "gest", "movement", "mov", "motion", "label")
_CLASS_LETTERS = ("c", "g", "m")
_REPETITION_KEYS = ("repetition", "rep", "r", "trial", "take", "t", "run")  # The first that a name has counts.


class Identity(NamedTuple):
    subject: str = ""
    day: int | None = None
    session: int | None = None


class Take(NamedTuple):
    """A file that holds one class: a movement, or rest."""

    label: str
    repetition: int | None = None  # As the name counts, which may be from 0.


def identity(path: Path, pattern: str | None = None) -> Identity:
    """From names such as S3_A1_E1, sub-03_ses-2 and subject3/day2/take.csv. The user's pattern comes first."""
    found = _folder_fields(path) | _name_fields(path) | (pattern_fields(path, pattern) or {})
    subject = found.get("subject", "")
    return Identity(
        f"S{int(subject)}" if subject.isdecimal() else subject,
        int(found.get("day", 0)) or None,
        int(found.get("session", 0)) or None,
    )


def is_session_named_by_folder_alone(path: Path, pattern: str | None) -> bool:
    said = _name_fields(path) | (pattern_fields(path, pattern) or {})
    return "session" in _folder_fields(path) and "session" not in said


def natural_order(path: Path) -> list[tuple[int, str]]:
    """Puts 2.txt before 10.txt."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", str(path).casefold())]


def keyed_take(path: Path) -> Take | None:
    """From a name that says which number is the class: R_0_C_1, S1_50P_C1_R1, D1M2T3, gesture3_trial2."""
    numbers = _keyed_numbers(path)
    classes = [key for key in _CLASS_WORDS if key in numbers] or [key for key in _CLASS_LETTERS if key in numbers]
    if len(classes) != 1:
        return None
    repetition = next((numbers[key] for key in _REPETITION_KEYS if key in numbers), None)
    return Take(str(numbers[classes[0]]), repetition)


def patterned_take(path: Path, pattern: str | None) -> Take | None:
    fields = pattern_fields(path, pattern) or {}
    if "class" not in fields:
        return None
    label = str(int(fields["class"])) if fields["class"].isdecimal() else fields["class"]
    return Take(label, int(fields["repetition"]) if "repetition" in fields else None)


def is_one_of_a_set(path: Path, pattern: str | None) -> bool:
    """Whether the name leaves no doubt that there is a file for each class and repetition."""
    if patterned_take(path, pattern):
        return True
    take = keyed_take(path)
    return take is not None and take.repetition is not None


def set_folder(path: Path, pattern: str | None) -> Path:
    """The folder that holds a session's files: the one above all that the pattern covers."""
    levels = len(_parts(pattern)) if pattern else 1
    parents = path.absolute().parents
    return parents[min(levels, len(parents)) - 1]


def pattern_fields(path: Path, pattern: str | None) -> dict[str, str] | None:
    """None without a pattern, or if the end of the path does not fit it. The pattern may leave out the suffix."""
    if not pattern:
        return None
    folders = path.absolute().parts[-len(_parts(pattern)) : -1]
    for name in (path.stem, path.name):
        if match := _compiled(pattern).fullmatch("/".join([*folders, name])):
            return match.groupdict()
    return None


def check_fits(path: Path, pattern: str | None) -> None:
    if pattern and pattern_fields(path, pattern) is None:
        raise EmgStudioError(f"{path} does not fit the pattern '{pattern}'.", options=["pattern"])


def check_pattern(pattern: str | None) -> None:
    if pattern:
        _compiled(pattern)


def _parts(pattern: str) -> list[str]:
    return re.split(r"[/\\]+", pattern.strip().strip("/\\"))


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    pieces = re.split(r"(\{[^{}]*\}|\*+)", "/".join(_parts(pattern)))
    if len(pieces) // 2 > _MOST_WILDCARDS:
        raise _bad_pattern(pattern, f"has over {_MOST_WILDCARDS} fields and stars")
    expression = ""
    fields: list[str] = []
    for place, piece in enumerate(pieces):
        if place % 2 == 0:
            expression += re.escape(piece)
        elif piece.startswith("*"):
            expression += "[^/]*?"
        else:
            fields.append(_field(piece, pattern, fields))
            value = "[^/]+?" if fields[-1] in ("class", "subject") else r"\d{1,4}"
            expression += rf"(?P<{fields[-1]}>{value})(?!(?<=\d)\d)"  # No field ends in the middle of a number.
    if not fields:
        raise _bad_pattern(pattern, "has no field")
    if "repetition" in fields and "class" not in fields:
        raise _bad_pattern(pattern, "has a repetition and no class")
    return re.compile(expression, re.IGNORECASE)


def _field(piece: str, pattern: str, earlier: Collection[str]) -> str:
    word = piece[1:-1].strip().lower()
    field = _FIELD_SYNONYMS.get(word, word)
    if field not in PATTERN_FIELDS:
        raise _bad_pattern(pattern, f"has the unknown field {piece}")
    if field in earlier:
        raise _bad_pattern(pattern, f"has {piece} twice")
    return field


def _bad_pattern(pattern: str, problem: str) -> EmgStudioError:
    fields = listed(f"{{{field}}}" for field in PATTERN_FIELDS)
    return EmgStudioError(
        f"The pattern '{pattern}' {problem}. Write a file's name with {fields} in place of their values, and * for "
        "anything else, as in R_{repetition}_C_{class}*.",
        options=["pattern"],
    )


def _keyed_numbers(path: Path) -> dict[str, int]:
    return {key.lower(): int(number) for key, number in _KEYED_NUMBER.findall(path.stem)}


def _name_fields(path: Path) -> dict[str, str]:
    fields = {}
    is_take = keyed_take(path) is not None
    if subject := _SUBJECT.search(path.stem):
        fields["subject"] = subject[1]
    if day := _DAY.search(path.stem):
        fields["day"] = day[1]
        if day[2] and not is_take:  # In user_3_day_2_posture_1, the last number counts the sessions.
            fields["session"] = day[2]
    elif is_take and "d" in _keyed_numbers(path):
        fields["day"] = str(_keyed_numbers(path)["d"])
    if session := _SESSION.search(path.stem):
        fields["session"] = session[1]
    return fields


def _folder_fields(path: Path) -> dict[str, str]:
    """Only a folder whose whole name says it, such as sub1 or day2. The nearest counts."""
    fields = {}
    for folder in path.absolute().parts[-1 - _FOLDER_LEVELS : -1]:
        for field, expression in _FOLDERS.items():
            if match := expression.fullmatch(folder):
                fields[field] = match[1]
    return fields
