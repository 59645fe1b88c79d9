"""What a file's name says about its recording."""

import re
from pathlib import Path
from typing import NamedTuple

_START = r"(?<![a-z])"
_SUBJECT = re.compile(rf"{_START}(?:(?:subject|subj|sub|user|participant)[-_ ]?|(?<!\d)s)(\d{{1,6}})(?!\d)", re.I)
_DAY = re.compile(rf"{_START}(?:day[-_ ]?|(?<=_)d)(\d{{1,3}})(?!\d)(?:[-_ ][a-z]+[-_ ]?(\d{{1,3}})$)?", re.I)
_SESSION = re.compile(rf"{_START}(?:session|sess|ses)[-_ ]?(\d{{1,3}})(?!\d)", re.I)
_GESTURE_NUMBER = re.compile(r"(?:(?:.*[-_ ])?(?:gesture|class|movement|label)[-_ ]?)?(\d{1,3})(?:[-_ ]\d+)?", re.I)
_TAKE = re.compile(r"[-_ ]*(?:(?<![a-z])(?:rep|repetition|trial|take|run)[-_ ]*)?\(?\d+\)?$", re.I)


class Identity(NamedTuple):
    subject: str = ""
    day: int | None = None
    session: int | None = None


def identity(path: Path) -> Identity:
    """From names such as S3_A1_E1, sub-03_ses-2 and user_3_day_2_posture_1, whose last number counts the session."""
    subject, day, session = (pattern.search(path.stem) for pattern in (_SUBJECT, _DAY, _SESSION))
    session_number = session[1] if session else day[2] if day else None
    return Identity(
        f"S{int(subject[1])}" if subject else "",
        int(day[1]) or None if day else None,
        int(session_number) or None if session_number else None,
    )


def natural_order(path: Path) -> list[tuple[int, str]]:
    """Puts 2.txt before 10.txt."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", str(path).casefold())]


def gesture_names(paths: list[Path]) -> list[str] | None:
    """A label for each of a file per gesture: 3.txt, gesture_3.csv, S1_fist_2.csv. None if the names give none."""
    numbers = [
        _GESTURE_NUMBER.fullmatch(path.stem) or _GESTURE_NUMBER.fullmatch(_TAKE.sub("", path.stem)) for path in paths
    ]
    if all(numbers):
        names = [number[1] for number in numbers if number]
    else:
        words = [re.split(r"[-_ ]+", _TAKE.sub("", path.stem).lstrip("0123456789-_ ")) for path in paths]
        for end in (0, -1):
            while all(len(own) > 1 and own[end] == words[0][end] for own in words):
                words = [own[1:] if end == 0 else own[:-1] for own in words]
        names = [" ".join(own) for own in words]
        if any(not name or re.search(r"\d", name) for name in names):
            return None
    return names if len(set(names)) > 1 else None
