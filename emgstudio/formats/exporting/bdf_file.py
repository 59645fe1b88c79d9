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

_DIGITAL_RANGE = (-(2**23), 2**23 - 1)
_LARGEST_IN_HEADER = 9_999_999  # A header field has eight characters.
_LABEL_CHARACTERS = 16


class BdfRecords(NamedTuple):
    """BDF holds whole records of whole samples, so the last is padded and the rate is rounded in its seventh digit."""

    samples: int  # Of one channel in one record.
    duration_s: float  # Of one record.
    number: int  # Of records in the file.

    @property
    def rate_hz(self) -> float:
        return self.samples / self.duration_s

    @property
    def padded_length(self) -> int:
        return self.samples * self.number


def plan_records(length: int, rate_hz: float) -> BdfRecords:
    samples = round(rate_hz)
    return BdfRecords(samples, round(samples / rate_hz, 6), math.ceil(length / samples))


def ascii_text(text: str) -> str:
    """`text` in printable ASCII on one line. Accents are dropped, and so is whatever has no such form."""
    spelt_out = text.replace("µ", "u").replace("μ", "u").replace("°", "deg")
    plain = unicodedata.normalize("NFKD", spelt_out).encode("ascii", "ignore").decode()
    printable = "".join(character if character.isprintable() else " " for character in plain)
    return " ".join(printable.split())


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
    records: BdfRecords,
    annotations: Iterable[tuple[float, float, str]],
    path: Path,
    progress: Progress,
) -> None:
    signals = []
    for done, (channel, label) in enumerate(zip(channels, channel_labels(channels), strict=True)):
        progress(done / len(channels), f"Writing {channel.recording.title}")
        signals.append(_bdf_signal(channel, label, records))
    notes = [edfio.EdfAnnotation(onset_s, length_s, " ".join(text.split())) for onset_s, length_s, text in annotations]
    edfio.Bdf(signals, data_record_duration=records.duration_s, annotations=notes).write(path)


def _bdf_signal(channel: ExportedChannel, label: str, records: BdfRecords) -> edfio.BdfSignal:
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
    if _DIGITAL_RANGE[0] <= low and high <= _DIGITAL_RANGE[1] and not np.any(values % 1):
        low, high = _DIGITAL_RANGE
    else:
        low = _header_bound(low, math.floor)
        high = _header_bound(high + 1e-5, math.ceil)
    unit = ascii_text(channel.channel.unit)[:8]
    return edfio.BdfSignal(values, records.rate_hz, label=label, physical_dimension=unit, physical_range=(low, high))


def _header_bound(value: float, outwards: Callable[[float], int]) -> float:
    """A limit of the physical range, rounded outwards to four decimals if it is small.

    Python writes numbers below 0.0001 with an exponent, which does not survive being cut to eight characters.
    """
    return outwards(value * 1e4) / 1e4 if abs(value) < 1 else value
