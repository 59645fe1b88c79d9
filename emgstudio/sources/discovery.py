"""What could be connected to. Looking opens no port and subscribes to no stream."""

from dataclasses import dataclass
from typing import Any

from serial.tools import list_ports

from emgstudio.core.wording import counted
from emgstudio.sources.liblsl import NUMERIC_FORMATS, load_pylsl


@dataclass(frozen=True)
class PortDetails:
    port: str
    description: str
    manufacturer: str
    usb_id: str  # Vendor and product, such as 2341:0043; empty if it is not a USB device.


@dataclass(frozen=True)
class StreamDetails:
    name: str
    type: str
    channel_count: int
    rate_hz: float  # 0 if irregular.
    format: str  # A NumPy type's name, or "string".
    host: str
    source_id: str

    @property
    def is_numeric(self) -> bool:
        return self.format != "string"

    @property
    def origin(self) -> str:
        """What tells it from other streams of its name."""
        return stream_origin(self.host, self.source_id)

    @property
    def summary(self) -> str:
        rate = f"{self.rate_hz:g} Hz" if self.rate_hz else "irregular"
        channels = counted(self.channel_count, "channel")
        return ", ".join(filter(None, [self.type, channels, rate, self.format, self.origin]))


def stream_origin(host: str | None, source_id: str | None) -> str:
    """Such as "on lab-pc with source id 'bench-a'"."""
    parts = [host and f"on {host}", source_id and f"with source id '{source_id}'"]
    return " ".join(filter(None, parts))


def serial_ports() -> list[PortDetails]:
    """USB devices first, since built-in ports rarely have anything attached."""
    return [
        PortDetails(
            port.device,
            "" if port.description == "n/a" else port.description,
            port.manufacturer or "",
            "" if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
        )
        for port in sorted(sorted(list_ports.comports()), key=lambda port: port.vid is None)
    ]


def lsl_streams(wait_s: float = 1.0) -> list[StreamDetails]:
    """Takes `wait_s`; less than a second misses streams. Raises `EmgStudioError` without liblsl."""
    streams = {stream.uid(): stream for stream in load_pylsl().resolve_streams(wait_s)}
    return sorted(map(stream_details, streams.values()), key=lambda stream: (stream.name.casefold(), stream.origin))


def stream_choices(streams: list[StreamDetails]) -> dict[str, StreamDetails]:
    """Those with samples, EMG first, each under a label of its own: its name, with its origin if others share that."""
    numeric = sorted(
        (stream for stream in streams if stream.is_numeric), key=lambda stream: stream.type.upper() != "EMG"
    )
    names = [stream.name for stream in numeric]
    return {
        stream.name if names.count(stream.name) == 1 else f"{stream.name} {stream.origin}": stream for stream in numeric
    }


def stream_details(stream: Any) -> StreamDetails:
    return StreamDetails(
        stream.name(),
        stream.type(),
        stream.channel_count(),
        stream.nominal_srate(),
        NUMERIC_FORMATS.get(stream.channel_format(), "string"),
        stream.hostname(),
        stream.source_id(),
    )
