"""A file's markers and annotations: which are cues and which only notes, and the labels that the cues give."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from emgstudio.core.recording import Note
from emgstudio.core.wording import counted, listed
from emgstudio.formats.importing.labels import MAX_LABEL, is_catalogue_name, is_disowned, is_rest_word
from emgstudio.formats.importing.table import Column, Marker, Table

MOST_NOTES = 1000
_EARLY_S = 1.0  # A cue may come just before the first sample.
_ENDING = re.compile(r"(^|[\W_])(end|stop|off|offset)$|^(end|stop)[\W_]|^(start|begin)$", re.IGNORECASE)
_BEGINNING = re.compile(r"[\W_]+(start|begin|on|onset)$|^(start|begin)[\W_]+", re.IGNORECASE)
_NOTE = re.compile(
    r"\b(recording|acquisition|experiment|session|measurement|notes?|comments?|impedances?|calibration|montage"
    r"|segment|battery|lights|boundary)\b"
)
_PROTOCOL_STEP = re.compile(r"^((start|begin) (of )?)?(trial|block|run) ?\d*( (start|begin)\w*)?$")


def apply_markers(table: Table, times_s: np.ndarray) -> tuple[Note, ...]:
    """Give the table a column of labels from its cues, and return all its other markers as notes."""
    cues = sorted(table.markers, key=lambda marker: marker.time_s)
    notes: list[Marker] = []
    if not table.description:  # Our own exports annotate nothing but movements, whatever those are called.
        cues, notes = _cues_and_notes(cues)
    if notes:
        texts = listed((f"'{text}'" for text in dict.fromkeys(note.text for note in notes)), 4)
        table.warn(f"markers that do not look like cues are kept as notes: {texts}.")
    own = [column for column in table.having("label", "relabel") if np.any(column.values != column.values[:1])]
    if len({cue.text for cue in cues}) > MAX_LABEL:
        table.warn(f"its markers are kept as notes: over {MAX_LABEL} different texts cannot be movements.")
        notes += cues
    elif cues and own:
        table.warn(
            f"the labels are taken from '{own[0].name}', and its markers are kept as notes. To use the markers, "
            f"leave '{own[0].name}' out.",
            ["roles"],
        )
        notes += cues
    elif cues := _within_signal(cues, table, times_s):
        _mention_overlaps(cues, table)
        for column in table.having("label", "relabel"):
            column.role = "ignore"
        table.columns.append(marker_column(cues, times_s))
    return _placed(notes + table.notes, table, times_s)


def marker_column(markers: list[Marker], times_s: np.ndarray) -> Column:
    """Labels are held from marker to marker, never interpolated. A stretch marked BAD lies over any other."""
    codes = {"": 0}
    values = np.zeros(len(times_s), np.int32)
    # A marker written with few decimals must not slip to the next sample.
    slack_s = 1e-3 * (times_s[-1] - times_s[0]) / len(times_s)
    markers = sorted(markers, key=lambda marker: marker.time_s)
    bad = [marker for marker in markers if marker.duration_s and is_disowned(marker.text)]
    cues = [marker for marker in markers if not (marker.duration_s and is_disowned(marker.text))]
    next_times_s = [*(cue.time_s for cue in cues[1:]), np.inf]
    held = [(cue, until_s) for cue, until_s in zip(cues, next_times_s, strict=False)]
    for marker, until_s in held + [(marker, np.inf) for marker in bad]:
        if marker.duration_s:
            until_s = marker.time_s + marker.duration_s
        start, stop = np.searchsorted(times_s, [marker.time_s - slack_s, until_s - slack_s])
        if stop > start:
            values[start:stop] = codes.setdefault(_label_text(marker.text), len(codes))
    return Column("markers", values, "label", texts=tuple(codes))


def ends_a_cue(text: str) -> bool:
    return is_rest_word(_label_text(text))


def _label_text(text: str) -> str:
    text = text.strip()
    return "" if _ENDING.search(text) else _BEGINNING.sub("", text)


def _cues_and_notes(markers: list[Marker]) -> tuple[list[Marker], list[Marker]]:
    texts = {marker.text for marker in markers}
    if len(texts) > MAX_LABEL:
        return markers, []
    notes_by_text = {text for text in texts if _NOTE.search(_words(text)) and not is_disowned(text)}
    steps = {text for text in texts if _PROTOCOL_STEP.search(_words(text)) and not ends_a_cue(text)}
    if any(not ends_a_cue(text) for text in texts - notes_by_text - steps):  # Or "trial start" is the only cue.
        notes_by_text |= steps
    others = [marker for marker in markers if marker.text not in notes_by_text]
    strays = _strays(others)
    cues = [marker for place, marker in enumerate(others) if place not in strays]
    notes = [marker for marker in markers if marker.text in notes_by_text] + [others[place] for place in sorted(strays)]
    return cues, notes


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def _strays(markers: list[Marker]) -> set[int]:
    """The places of markers that break the pattern which the cues around them keep."""
    counts = Counter(marker.text for marker in markers)
    endings = {text for text in counts if ends_a_cue(text)}
    movements = {text for text in counts if text not in endings and not is_disowned(text)}
    timed = [marker for marker in markers if marker.duration_s and marker.text in movements]
    has_pattern = bool(endings) and any(counts[text] > 1 for text in movements)
    starts_s = np.array([marker.time_s for marker in timed])
    strays: set[int] = set()
    for place, marker in enumerate(markers):
        if marker.text not in movements:
            continue
        follows_rest = place == 0 or markers[place - 1].text in endings or place - 1 in strays
        is_ended = place + 1 < len(markers) and markers[place + 1].text in endings
        if marker.duration_s:  # One that covers several others names a block of them.
            first, last = np.searchsorted(starts_s, [marker.time_s, marker.time_s + marker.duration_s * 0.999])
            is_stray = last - first > 2
        elif timed:
            is_stray = not is_ended or _is_inside(marker, timed, starts_s)
        else:
            is_unusual = counts[marker.text] == 1 and not marker.text.isdecimal() and not is_catalogue_name(marker.text)
            is_alone = follows_rest and (is_ended or place + 1 == len(markers))
            is_stray = has_pattern and is_unusual and not is_alone and not _BEGINNING.search(marker.text)
        if is_stray:
            strays.add(place)
    return strays


def _is_inside(marker: Marker, timed: list[Marker], starts_s: np.ndarray) -> bool:
    before = int(np.searchsorted(starts_s, marker.time_s, side="right")) - 1
    return before >= 0 and marker.time_s < timed[before].time_s + (timed[before].duration_s or 0)


def _within_signal(cues: list[Marker], table: Table, times_s: np.ndarray) -> list[Marker]:
    """A cue from long before the signal says nothing about it, unless later ones show that the clock is the same."""
    first_s = float(times_s[0])
    last_s = np.inf if table.partial else float(times_s[-1])
    early = [cue for cue in cues if cue.time_s + (cue.duration_s or 0) < first_s - _EARLY_S]
    late = [cue for cue in cues if cue.time_s > last_s]
    inside = [cue for cue in cues if first_s - _EARLY_S <= cue.time_s + (cue.duration_s or 0) and cue.time_s <= last_s]
    if inside and early:
        inside.insert(0, early.pop())
    lost = [cue for cue in early + late if not ends_a_cue(cue.text) and not is_disowned(cue.text)]
    if lost:
        table.warn(
            f"markers outside the signal's times are left out: {counted(len(lost), 'cue')} from {lost[0].time_s:.1f} "
            f"to {lost[-1].time_s:.1f} s, where the signal runs from {first_s:.1f} to {times_s[-1]:.1f} s. "
            "Check that both are from one recording and one clock."
        )
    return inside


def _mention_overlaps(cues: list[Marker], table: Table) -> None:
    timed = [cue for cue in cues if cue.duration_s and not ends_a_cue(cue.text) and not is_disowned(cue.text)]
    for cue, following in pairwise(timed):
        if cue.text != following.text and following.time_s < cue.time_s + 0.95 * (cue.duration_s or 0):
            table.warn(
                f"some markers overlap, such as '{cue.text}' and '{following.text}' at {following.time_s:.1f} s. "
                "The later one counts."
            )
            return


def _placed(markers: list[Marker], table: Table, times_s: np.ndarray) -> tuple[Note, ...]:
    markers = sorted((marker for marker in markers if marker.text.strip()), key=lambda marker: marker.time_s)
    if len(markers) > MOST_NOTES:
        table.warn(f"of its {len(markers):,} notes, the first {MOST_NOTES:,} are kept.")
    last = len(times_s) - 1
    return tuple(Note(min(int(np.searchsorted(times_s, m.time_s)), last), m.text) for m in markers[:MOST_NOTES])
