"""The guided electrode check's result, and effort: a contraction's amplitude as a share of a maximal one."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from emgstudio.core.wording import listed

BAND_PERCENT = 8.0
"""How far to either side of its target an effort may lie."""

_GREATEST_SNR_DB = 60.0  # An envelope can rest on exactly 0.

Amplitude = Annotated[float, Meta(ge=0, le=1e30)]
EffortPercent = Annotated[float, Meta(ge=0, le=1e6)]


class EffortTarget(NamedTuple):
    """A ramp over the length of a cue, or a held level if both are the same."""

    start_percent: float
    stop_percent: float

    def percent_at(self, fraction: float) -> float:
        return self.start_percent + fraction * (self.stop_percent - self.start_percent)

    @property
    def text(self) -> str:
        if self.start_percent == self.stop_percent:
            return f"{self.start_percent:.0f}%"
        return f"{self.start_percent:.0f} to {self.stop_percent:.0f}%"


@dataclass(frozen=True)
class CheckedChannel:
    """Amplitudes are in the channel's unit: a raw signal's standard deviation, or an envelope's level."""

    name: str
    rest: Amplitude
    contraction: Amplitude
    code: str  # Of the verdict, such as "good" or "hum".
    verdict: str  # In words, such as "50 Hz hum".

    @property
    def is_good(self) -> bool:
        return self.code == "good"

    @property
    def snr_db(self) -> float | None:
        """The signal-to-noise ratio, 20 log10(contraction / rest). None without a signal."""
        if not self.contraction:
            return None
        if not self.rest:
            return _GREATEST_SNR_DB
        return min(_GREATEST_SNR_DB, 20 * (math.log10(self.contraction) - math.log10(self.rest)))


@dataclass(frozen=True)
class GuidedCheck:
    """What rest, a contraction and rest again showed of the electrodes."""

    time: str  # ISO 8601 with its offset.
    signal_kind: Literal["raw", "envelope"]
    channels: tuple[CheckedChannel, ...]
    is_maximal: bool = False  # A maximal contraction was asked for and one was seen, so it stands for 100% effort.

    @property
    def summary(self) -> str:
        """Such as "7 of 8 good, signal-to-noise 12 to 25 dB; Flat: EMG 3"."""
        good = [channel.snr_db or 0.0 for channel in self.channels if channel.is_good]
        text = f"{len(good)} of {len(self.channels)} good"
        if good:
            text += f", signal-to-noise {min(good):.0f} to {max(good):.0f} dB"
        names_by_verdict: dict[str, list[str]] = {}
        for channel in self.channels:
            if not channel.is_good:
                names_by_verdict.setdefault(channel.verdict, []).append(channel.name)
        for verdict, names in names_by_verdict.items():
            text += f"; {verdict}: {listed(names, 4)}"
        return text
