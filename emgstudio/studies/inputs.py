"""What studies and comparisons ask of the recordings that they are given."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.identity import fingerprint
from emgstudio.core.recording import Recording
from emgstudio.core.wording import listed


def refuse_copies(recordings: Sequence[Recording]) -> None:
    """A copy of a session would count as a second observation, whatever its labels and its channels' names."""
    seen: dict[str, Recording] = {}
    for recording in recordings:
        for mark in {recording.id, fingerprint(recording)} - {""}:
            if mark in seen:
                raise EmgStudioError(f"{seen[mark].title} and {recording.title} are the same recording. Leave one out.")
            seen[mark] = recording


def session_warnings(recordings: Sequence[Recording]) -> list[str]:
    """What was assumed on import, found damaged on opening, or went wrong while recording."""
    return said_once(
        (recording.title, text)
        for recording in recordings
        for text in (*recording.provenance.warnings, *recording.read_warnings, *(f.text for f in recording.faults))
    )


def said_once(titles_and_texts: Iterable[tuple[str, str]]) -> list[str]:
    """Each text after the titles of all the sessions that it is about."""
    titles = defaultdict(list)
    for title, text in dict.fromkeys(titles_and_texts):
        titles[text].append(title)
    return [f"{sessions_text(own)}: {text}" for text, own in titles.items()]


def sessions_text(titles: Sequence[str]) -> str:
    """Titles hold commas, so several are quoted."""
    return titles[0] if len(titles) == 1 else listed((f"'{title}'" for title in titles), 3)
