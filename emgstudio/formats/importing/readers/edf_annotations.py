"""The annotations of EDF+ and BDF+. They are parsed here because edfio refuses a file where one is not UTF-8."""

import re

from emgstudio.core.wording import listed
from emgstudio.formats.importing.labels import is_disowned
from emgstudio.formats.importing.table import FileTable, Marker

ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_LIST = re.compile(rb"([-+]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)")  # Onset, duration and texts.
_CHANNEL = "@@"  # As in "fist@@EMG 1".


def read_annotations(record: bytes) -> tuple[float | None, list[Marker]]:
    """The record's own start time, and its annotations."""
    lists = list(_LIST.finditer(record))
    markers = [
        Marker(float(match[1]), _decoded(text), float(match[2] or 0) or None)
        for match in lists
        for text in match[3].split(b"\x14")
        if text.strip()
    ]
    return float(lists[0][1]) if lists and lists[0].start() == 0 else None, markers


def sort_annotations(table: FileTable) -> None:
    """A cue may be written once for each channel. Beside cues for all, what one channel has alone is a note."""
    general = {marker.text for marker in table.markers if _CHANNEL not in marker.text and marker.duration_s}
    cues = []
    for marker in table.markers:
        text, _, channel = marker.text.partition(_CHANNEL)
        if channel and general and text not in general and not is_disowned(text):
            table.notes.append(marker._replace(text=f"{channel}: {text}"))
        else:
            cues.append(marker._replace(text=text))
    table.markers = list(dict.fromkeys(cues))
    if table.notes:
        texts = listed((f"'{text}'" for text in dict.fromkeys(note.text for note in table.notes)), 4)
        table.warn(f"annotations of a single channel are kept as notes: {texts}.")


def _decoded(text: bytes) -> str:
    try:
        return text.decode().strip()
    except UnicodeError:
        return text.decode("latin-1").strip()
