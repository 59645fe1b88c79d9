"""One session as a BDF+ file."""

import math
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress
from emgstudio.formats.exporting.channels import ExportedChannel

_DIGITAL = (-(2**23), 2**23 - 1)
_LARGEST_IN_HEADER = 9_999_999  # A header field has eight characters.
_LABEL_CHARACTERS = 16


class Records(NamedTuple):
    """BDF holds whole records of whole samples, so the last is padded and the rate is rounded in its seventh digit."""

    samples: int
    duration_s: float
    number: int

    @property
    def rate_hz(self) -> float:
        return self.samples / self.duration_s

    @property
    def padded_length(self) -> int:
        return self.samples * self.number


def plan_records(length: int, rate_hz: float) -> Records:
    samples = round(rate_hz)
    return Records(samples, round(samples / rate_hz, 6), math.ceil(length / samples))


def ascii_text(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u").replace("°", "deg"))
    return " ".join("".join(c if c.isprintable() else " " for c in plain if c.isascii()).split())


def channel_labels(channels: list[ExportedChannel]) -> list[str]:
    """Names that fit the header and stay distinct. The end of a long name is the part that tells it apart."""
    labels: list[str] = []
    for number, channel in enumerate(channels, start=1):
        label = ascii_text(channel.channel.name).replace('"', "")[-_LABEL_CHARACTERS:].strip(" =+-@")
        while not label or label in labels or label.endswith("DF Annotations"):
            label = f"{label[:10]} {number}".strip()
            number += len(channels)
        labels.append(label)
    return labels


def write_bdf(
    channels: list[ExportedChannel],
    records: Records,
    annotations: Iterable[tuple[float, float, str]],
    path: Path,
    progress: Progress,
) -> None:
    signals = []
    for done, (channel, label) in enumerate(zip(channels, channel_labels(channels), strict=True)):
        progress(done / len(channels), f"Writing {channel.recording.title}")
        signals.append(_signal(channel, label, records))
    notes = [edfio.EdfAnnotation(onset_s, length_s, " ".join(text.split())) for onset_s, length_s, text in annotations]
    edfio.Bdf(signals, data_record_duration=records.duration_s, annotations=notes).write(path)


def _signal(channel: ExportedChannel, label: str, records: Records) -> edfio.BdfSignal:
    """Whole numbers that fit in 24 bits are stored exactly. Other values get 2**24 steps over their own range."""
    values = np.nan_to_num(channel.values().astype(float), posinf=0, neginf=0)
    values = np.pad(values, (0, records.padded_length - len(values)), "edge")
    low = values.min()
    high = values.max()
    if max(-low, high) > _LARGEST_IN_HEADER:
        raise EmgStudioError(
            f"'{channel.channel.name}' reaches {max(-low, high):g}, and a BDF header holds up to "
            f"{_LARGEST_IN_HEADER:,}. Export as NinaPro or CSV."
        )
    if _DIGITAL[0] <= low and high <= _DIGITAL[1] and not np.any(values % 1):
        low, high = _DIGITAL
    else:
        low = _header_bound(low, math.floor)
        high = _header_bound(high + 1e-5, math.ceil)
    unit = ascii_text(channel.channel.unit)[:8]
    return edfio.BdfSignal(values, records.rate_hz, label=label, physical_dimension=unit, physical_range=(low, high))


def _header_bound(value: float, outwards: Callable[[float], int]) -> float:
    """Python writes numbers below 0.0001 with an exponent, which does not survive being cut to eight characters."""
    return outwards(value * 1e4) / 1e4 if abs(value) < 1 else value
