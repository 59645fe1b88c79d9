"""What went wrong in a recording, in sentences: its faults, and the samples that joining devices left out."""

import numpy as np

from emgstudio.core.recording import Fault, Recording, as_sent_streams
from emgstudio.core.wording import counted, duration_text, listed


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


def left_out_count(recording: Recording) -> int:
    """How many samples, of the device that sent most, have no row in the joined channels. It may be out by one."""
    if recording.stamps_s is None or not len(recording):
        return 0
    first_s = recording.stamps_s[0]
    last_s = recording.stamps_s[-1]
    sent_counts = [
        int(np.searchsorted(stream.stamps_s, last_s, side="right") - np.searchsorted(stream.stamps_s, first_s))
        for stream in as_sent_streams(recording)
    ]
    return max([len(recording), *sent_counts]) - len(recording)


def left_out_sentences(recording: Recording) -> list[str]:
    """One if the joined channels lack samples that a device sent, and otherwise none."""
    count = left_out_count(recording)
    if not count:
        return []
    text = (
        f"To keep its devices in step, the EMG of {recording.title} leaves out about {counted(count, 'sample')} "
        f"({100 * count / len(recording):.2g}%). The export format 'as-sent' has every sample of each device."
    )
    return [text]
