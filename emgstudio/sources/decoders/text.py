"""A line of numbers for each sample, as Arduino sketches print them."""

import re
from collections import deque
from typing import NamedTuple

from emgstudio.sources.decoders.decoder import DecodedRows, Decoder

_MAX_LINE_BYTES = 16_384
_LINES_TO_LOCK = 4
# A field is "NUMBER" or "LABEL:NUMBER", and then a separator. The possessive quantifiers keep noise from backtracking.
_NUMBER = rb"[-+]?(?:(?:\d++\.?+\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?|ovf)"
_LABEL = rb"\d++|[^\x00-\x20\d,;:=+.-][^\x00-\x1f,;:=]{0,40}+"
_FIELD = re.compile(rb"(?:(%b)[:=][ \t]*+)?(%b)(?:[,; \t]++|\Z)" % (_LABEL, _NUMBER), re.IGNORECASE)
_LINE_END = re.compile(rb"[\r\n]")
_NAME = re.compile(rb'[ "]*[A-Za-z][\w\x80-\xff ()/"-]{0,40}')
_WORD = re.compile(rb"[A-Za-z]{2}")


class _ParsedLine(NamedTuple):
    labels: tuple[bytes, ...]  # One for each value; empty where it has none.
    values: list[float]


class TextDecoder(Decoder):
    """Settles on the first layout that several lines in a row share. Later lines must have it too."""

    dtype = "float64"  # Holds every reading exactly, where float32 would round 16777217.

    def __init__(self) -> None:
        self._messages: deque[bytes] = deque(maxlen=8)
        self.restart()

    def restart(self) -> None:
        """Lines of words are remembered, since a sketch may print its header and then pause."""
        self.channel_count = 0
        self._unfinished = b""
        self._has_seen_a_line = False
        self._candidates: list[_ParsedLine] = []
        self._labels: tuple[bytes, ...] = ()
        self._line_bytes = 1
        self._damaged_bytes = 0

    def feed(self, data: bytes) -> DecodedRows:
        *texts, unfinished = _LINE_END.split(self._unfinished + data)
        self._unfinished = unfinished[: _MAX_LINE_BYTES + 1]
        values: list[list[float]] = []
        lost_before: list[int] = []
        for whole in texts:
            text = whole[: _MAX_LINE_BYTES + 1]
            line = _parse_line(text)
            if not self.channel_count:
                values = self._try_to_lock(text, line)
                lost_before = [0] * len(values)
            elif line and line.labels == self._labels:
                values.append(line.values)
                lost_before.append(self._damaged_line_count())
                self._line_bytes = len(text)
                self._damaged_bytes = 0
            elif not self._is_message(text):
                self._damaged_bytes += len(text)
        return self._rows(values, lost_before)

    def _damaged_line_count(self) -> int:
        if self._damaged_bytes <= 1:  # One stray byte between two whole lines was no sample.
            return 0
        return max(1, round(self._damaged_bytes / self._line_bytes))

    def _try_to_lock(self, text: bytes, line: _ParsedLine | None) -> list[list[float]]:
        """Returns the values of the lines that settle the layout, once enough agree."""
        is_whole = self._has_seen_a_line  # The port may have been opened in the middle of the first line.
        self._has_seen_a_line = True
        if line is None and text.strip():
            self._messages.append(text)
        if line is None or not is_whole:
            return []
        if self._candidates and self._candidates[0].labels != line.labels:
            self._candidates.clear()
        self._candidates.append(line)
        if len(self._candidates) < _LINES_TO_LOCK:
            return []
        self._labels = line.labels
        self._line_bytes = len(text)
        self.channel_count = len(line.labels)
        names = self._labels if any(self._labels) else self._header()
        self.channel_names = tuple(name.decode(errors="replace").strip(' >#"') for name in names)
        return [candidate.values for candidate in self._candidates]

    def _header(self) -> tuple[bytes, ...]:
        """The latest line of words that has a name for each channel. A single word is more likely a banner."""
        for text in reversed(self._messages):
            separator = rb"[,;\t]" if re.search(rb"[,;\t]", text) else rb" +"
            names = re.split(separator, text.strip(b"#,; \t"))
            if len(names) > 1 and len(names) == self.channel_count and all(map(_NAME.fullmatch, names)):
                return tuple(names)
        return ()

    def _is_message(self, text: bytes) -> bool:
        """Whether a line is blank or words from the sketch. Any other line that cannot be read is a lost sample."""
        if not text.strip():
            return True
        has_label = any(label + b":" in text or label + b"=" in text for label in self._labels if label)
        return bool(_WORD.search(text)) and not has_label and not text[:1].isdigit()


def _parse_line(text: bytes) -> _ParsedLine | None:
    """None unless the whole line is fields."""
    if len(text) > _MAX_LINE_BYTES:
        return None
    text = text.strip(b" \t")
    position = 0
    labels = []
    values = []
    while position < len(text):
        field = _FIELD.match(text, position)
        if field is None:
            return None
        label, number = field.groups(b"")
        labels.append(label)
        values.append(float(number.lower().replace(b"ovf", b"nan")))  # Arduino's word for a float too large.
        position = field.end()
    return _ParsedLine(tuple(labels), values) if values else None
