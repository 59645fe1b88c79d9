"""A recording whose channels come from several devices with separate clocks."""

import numpy as np

from emgstudio.core.recording import AS_SENT, AuxStream, Recording
from emgstudio.core.wording import counted


def as_sent_streams(recording: Recording) -> list[AuxStream]:
    """What each of the joined devices sent. Empty for a recording from one device."""
    return [stream for stream in recording.streams if any(channel.group == AS_SENT for channel in stream.channels)]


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
