"""Which of a file's markers are cues and which only notes, by their words and by the pattern that the cues keep.

A cue is timed if it has a duration. Otherwise it is held until an ending, such as "rest" or "fist stop".

Words such as "battery" make a marker a note. Four rules then go over the remaining markers in turn. Each assumes that
the protocol cued its movements in one way throughout, and takes for a note what does not fit that way.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from statistics import median

from emgstudio.formats.importing.labels import MAX_LABEL, is_catalogue_name, is_marked_bad, is_rest_word
from emgstudio.formats.importing.table import Marker

_ENDING = re.compile(r"(^|[\W_])(end|stop|off|offset)$|^(end|stop)[\W_]|^(start|begin)$", re.IGNORECASE)
_BEGINNING = re.compile(r"[\W_]+(start|begin|on|onset)$|^(start|begin)[\W_]+", re.IGNORECASE)
_NOTE = re.compile(
    r"\b(rec|recording|acquisition|experiment|session|measurement|notes?|comments?|impedances?|calibration|montage"
    r"|segment|battery|lights|boundary|electrodes?|art[ei]facts?)\b"
)
_PROTOCOL_STEP = re.compile(r"^((start|begin) (of )?)?(trial|block|run) ?\d*( (start|begin)\w*)?$")
_LENGTH_TOLERANCE = 0.25  # Of a cue's usual length.
_TIME_TOLERANCE_S = 1e-3  # A cue that starts this near to a marker's end follows it, and is not inside it.
_HELD_CUES_PER_TIMED = 2  # With more than this, the file cues by holding and not by durations.
_MOST_STARTS_IN_A_CUE = 2  # Its own and one more. A marker with more names a block of cues.
_NESTED_CUES_SHARE = 1 / 2  # Of the timed markers. With this many inside another, those inside are the cues.
_RARE_ENDING_SHARE = 1 / 2  # Of the count of the ending that follows it.
_LEAST_LONE_CUES_SHARE = 1 / 3  # Of the stretches between endings.
_MOST_NOTES_PER_STRETCH = 1 / 2


def cues_and_notes(markers: list[Marker]) -> tuple[list[Marker], list[Marker]]:
    """Divide markers, given in the order of their times, into the cues and the notes."""
    texts = {marker.text for marker in markers}
    if len(texts) > MAX_LABEL:
        return markers, []
    note_texts = {text for text in texts if _NOTE.search(_marker_words(text)) and not is_marked_bad(text)}
    steps = {text for text in texts if _PROTOCOL_STEP.search(_marker_words(text)) and not ends_a_cue(text)}
    if any(not ends_a_cue(text) for text in texts - note_texts - steps):  # Or "trial start" is the only cue.
        note_texts |= steps
    notes = {marker for marker in markers if marker.text in note_texts}
    for find_notes in (_timed_notes, _notes_beside_timed_cues, _false_endings, _notes_among_held_cues):
        undecided = [marker for marker in markers if marker not in notes and not is_marked_bad(marker.text)]
        notes |= find_notes(undecided)
    cues = [marker for marker in markers if marker not in notes]
    return cues, [marker for marker in markers if marker in notes]


@lru_cache(maxsize=1024)
def ends_a_cue(text: str) -> bool:
    return is_rest_word(label_text(text))


def label_text(text: str) -> str:
    """Empty for an ending, and "fist" for "fist start"."""
    text = text.strip()
    return "" if _ENDING.search(text) else _BEGINNING.sub("", text)


def _marker_words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


@lru_cache(maxsize=1024)
def _is_surely_a_cue(text: str) -> bool:
    """Whether the text is a number or a movement of the catalogue."""
    return text.isdecimal() or is_catalogue_name(label_text(text))


def _timed_cues(markers: list[Marker]) -> list[Marker]:
    return [marker for marker in markers if marker.duration_s and not ends_a_cue(marker.text)]


def _timed_notes(markers: list[Marker]) -> set[Marker]:
    """The notes among the markers that have a duration.

    In a file of mostly held cues, that is all of them but for numbers and movements' names. Otherwise it is those that
    span several cues, as "block 1" does, and those that lie inside a cue and whose text no cue has.
    """
    timed = _timed_cues(markers)
    untimed = [marker for marker in markers if not marker.duration_s]
    held = [cue.text for cue, after in pairwise(untimed) if not ends_a_cue(cue.text) and ends_a_cue(after.text)]
    if len(held) > _HELD_CUES_PER_TIMED * len(timed):
        return {marker for marker in timed if marker.text not in held and not _is_surely_a_cue(marker.text)}
    starts_s = [marker.time_s for marker in timed]
    blocks = set()
    for marker in timed:
        covered = bisect_left(starts_s, marker.stop_s - _TIME_TOLERANCE_S) - bisect_left(starts_s, marker.time_s)
        if covered > _MOST_STARTS_IN_A_CUE:
            blocks.add(marker)
    timed = [marker for marker in timed if marker not in blocks]
    inner = {marker for before, marker in pairwise(timed) if marker.stop_s < before.stop_s}
    if len(inner) >= _NESTED_CUES_SHARE * len(timed):  # Each cue may lie in a marker of its trial.
        return blocks
    cue_texts = {marker.text for marker in timed if marker not in inner}
    return blocks | {marker for marker in inner if marker.text not in cue_texts and not _is_surely_a_cue(marker.text)}


def _notes_beside_timed_cues(markers: list[Marker]) -> set[Marker]:
    """Where cues have durations: the markers without one that lie inside a cue, or that nothing ends."""
    timed = _timed_cues(markers)
    if not timed:
        return set()
    starts_s = [marker.time_s for marker in timed]
    notes = set()
    for marker, after in zip(markers, [*markers[1:], None], strict=True):
        if marker.duration_s or is_rest_word(marker.text):
            continue
        before = bisect_right(starts_s, marker.time_s) - 1
        is_inside = before >= 0 and marker.time_s < timed[before].stop_s
        is_ended = after is not None and ends_a_cue(after.text)
        if is_inside or not (is_ended or ends_a_cue(marker.text)):
            notes.add(marker)
    return notes


def _false_endings(markers: list[Marker]) -> set[Marker]:
    """A rare marker such as "TV off" that comes between a cue and its real ending."""
    counts = Counter(marker.text for marker in markers)
    notes = set()
    for before, marker, after in zip(markers, markers[1:], markers[2:], strict=False):
        if not ends_a_cue(marker.text) or is_rest_word(marker.text) or ends_a_cue(before.text):
            continue
        names_the_cue = _marker_words(label_text(before.text)) in _marker_words(marker.text)
        is_rare = counts[marker.text] < _RARE_ENDING_SHARE * counts[after.text]
        if ends_a_cue(after.text) and is_rare and not names_the_cue:
            notes.add(marker)
    return notes


def _notes_among_held_cues(markers: list[Marker]) -> set[Marker]:
    """The notes in a file whose cues have no durations. A stretch is the markers between two endings.

    If enough stretches hold a single marker, those show what a cue is called and how long it lasts, and other markers
    in a stretch are notes. If too few do, the only notes are texts that come once among others that repeat.
    """
    if _timed_cues(markers):
        return set()
    *stretches, (unended, _) = _between_endings(markers)
    counts = Counter(marker.text for marker in markers if not ends_a_cue(marker.text))
    has_repeats = bool(stretches) and max(counts.values()) > 1
    alone = [(stretch[0], end_s) for stretch, end_s in stretches if len(stretch) == 1]
    if not alone or len(alone) < _LEAST_LONE_CUES_SHARE * len(stretches):
        crowded = []
        for stretch, _ in stretches:
            if len(stretch) > 1:
                crowded += stretch
        unusual = {marker for marker in crowded + unended if _is_unusual(marker, counts)}
        # With one in most stretches, they are movements that were each cued once, after "ready" say.
        are_few = len(unusual) <= _MOST_NOTES_PER_STRETCH * len(stretches)
        return unusual if has_repeats and are_few else set()
    cue_texts = {cue.text for cue, _ in alone} | set(filter(_is_surely_a_cue, counts))
    usual_s = median(end_s - cue.time_s for cue, end_s in alone)
    notes = set()
    for stretch, end_s in stretches:
        cues = [marker for marker in stretch if marker.text in cue_texts]
        if not cues:  # Then the cue is the one that lasts most nearly as long as the others.
            cues = [min(stretch, key=lambda marker: abs(end_s - marker.time_s - usual_s))]
        if _lasts_as_usual(stretch, end_s, usual_s):  # Cues with no rest between them.
            cues += [marker for marker in stretch if counts[marker.text] > 1]
        notes |= set(stretch) - set(cues)
    if has_repeats or len(unended) > 1:
        notes |= {marker for marker in unended if _is_unusual(marker, counts)}
    return notes


def _between_endings(markers: list[Marker]) -> Iterator[tuple[list[Marker], float]]:
    """The markers before each ending, with its time. Last come those that nothing ends, which may be none."""
    stretch: list[Marker] = []
    for marker in markers:
        if not ends_a_cue(marker.text):
            stretch.append(marker)
        elif stretch:
            yield stretch, marker.time_s
            stretch = []
    yield stretch, float("inf")


def _is_unusual(marker: Marker, counts: Counter[str]) -> bool:
    """Whether its text comes only once, and has nothing of a cue about it."""
    return counts[marker.text] == 1 and not _is_surely_a_cue(marker.text) and not _BEGINNING.search(marker.text)


def _lasts_as_usual(markers: list[Marker], end_s: float, usual_s: float) -> bool:
    """Whether each of the markers holds for about as long as a cue usually does."""
    edges_s = [*(marker.time_s for marker in markers), end_s]
    return all(abs(stop - start - usual_s) < _LENGTH_TOLERANCE * usual_s for start, stop in pairwise(edges_s))
