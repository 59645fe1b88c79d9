"""What studies and comparisons ask of the recordings that they are given."""

from collections import defaultdict
from collections.abc import Sequence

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
    """What was assumed on import, found damaged on opening, or went wrong while recording. Each is said once."""
    titles = defaultdict(list)
    for recording in recordings:
        faults = [fault.text for fault in recording.faults]
        for text in dict.fromkeys([*recording.provenance.warnings, *recording.read_warnings, *faults]):
            titles[text].append(recording.title)
    return [f"{sessions_text(own)}: {text}" for text, own in titles.items()]


def sessions_text(titles: Sequence[str]) -> str:
    """Titles hold commas, so several are quoted."""
    return titles[0] if len(titles) == 1 else listed((f"'{title}'" for title in titles), 3)
