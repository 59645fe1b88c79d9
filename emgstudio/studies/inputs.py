"""What studies and comparisons ask of the recordings that they are given."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.fault_wording import fault_sentences
from emgstudio.core.identity import fingerprint
from emgstudio.core.recording import Recording
from emgstudio.core.wording import counted, listed


def refuse_copies(recordings: Sequence[Recording]) -> None:
    """A copy of a session would count as a second observation, whatever its labels and its channels' names."""
    seen: dict[str, Recording] = {}
    for recording in recordings:
        for mark in {recording.id, fingerprint(recording)} - {""}:
            if mark in seen:
                raise EmgStudioError(f"{seen[mark].title} and {recording.title} are the same recording. Leave one out.")
            seen[mark] = recording


def session_warnings(recordings: Sequence[Recording]) -> list[str]:
    """What was assumed on import, and each session's `flaws`."""
    return grouped_by_text(
        (recording.title, text)
        for recording in recordings
        for text in (*recording.provenance.warnings, *flaws(recording))
    )


def flaws(recording: Recording) -> list[str]:
    """What was found damaged on opening, went wrong while recording, or is suspect."""
    sentences = [*recording.read_warnings, *fault_sentences(recording)]
    if suspect_count := sum(trial.is_suspect for trial in recording.trials):
        sentences.append(
            f"The scores include {counted(suspect_count, 'suspect trial')}. Reject or check each on the Review page."
        )
    return sentences


def failed_lead_notes(titles_and_channels: Iterable[tuple[str, str]]) -> list[str]:
    """An imported session stores no faults, so only the models can tell of them."""
    return grouped_by_text(
        (title, f"A model took {channel} for a failed lead, and did without it for a while.")
        for title, channel in sorted(set(titles_and_channels))
    )


def grouped_by_text(titles_and_texts: Iterable[tuple[str, str]]) -> list[str]:
    """Each text after the titles of all the sessions that it is about."""
    titles = defaultdict(list)
    for title, text in dict.fromkeys(titles_and_texts):
        titles[text].append(title)
    return [f"{sessions_text(own)}: {text}" for text, own in titles.items()]


def sessions_text(titles: Sequence[str]) -> str:
    """Titles hold commas, so several are quoted."""
    return titles[0] if len(titles) == 1 else listed((f"'{title}'" for title in titles), 3)
