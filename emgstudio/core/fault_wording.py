"""A recording's faults in sentences that say when they happened."""

from emgstudio.core.protocol import duration_text
from emgstudio.core.recording import Fault, Recording
from emgstudio.core.wording import listed


def fault_sentences(recording: Recording) -> list[str]:
    """Such as "EMG 3 went flat. (At 1 min 12 s, for 8 s.)". A fault that came again is told once."""
    by_text: dict[str, list[Fault]] = {}
    for fault in sorted(recording.faults, key=lambda each: each.span):
        by_text.setdefault(fault.text, []).append(fault)
    return [f"{text} ({_when(recording, faults)}.)" for text, faults in by_text.items()]


def _when(recording: Recording, faults: list[Fault]) -> str:
    """When a fault came, given each time that it did."""
    first = faults[0]
    starts = [duration_text(fault.span.start / recording.rate_hz) for fault in faults]
    length_s = first.span.length / recording.rate_hz
    if len(faults) > 1:
        text = f"{len(faults)} times: at {listed(starts, 3)}"
    elif first.span.length and first.span.stop >= len(recording):
        text = f"From {starts[0]} to the end"
    elif length_s >= 1:
        text = f"At {starts[0]}, for {duration_text(length_s)}"
    else:
        text = f"At {starts[0]}"
    excluded = {channel.name for channel in recording.channels if channel.role == "excluded"}
    if first.kind == "lead" and first.channel in excluded:
        text += "; the channel is excluded"
    return text
