"""Lists the serial ports and LSL streams, without opening a port or subscribing to a stream."""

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
        parts = [self.type, channels, rate, self.format, self.origin]
        return ", ".join(part for part in parts if part)


def stream_origin(host: str | None, source_id: str | None) -> str:
    """Such as "on lab-pc with source id 'bench-a'"."""
    parts = []
    if host:
        parts.append(f"on {host}")
    if source_id:
        parts.append(f"with source id '{source_id}'")
    return " ".join(parts)


def serial_ports() -> list[PortDetails]:
    """USB devices first, since built-in ports rarely have anything attached."""
    ports = sorted(list_ports.comports())
    on_usb = [port for port in ports if port.vid is not None]
    built_in = [port for port in ports if port.vid is None]
    return [_port_details(port) for port in on_usb + built_in]


def _port_details(port: Any) -> PortDetails:
    description = "" if port.description == "n/a" else port.description
    usb_id = "" if port.vid is None else f"{port.vid:04x}:{port.pid:04x}"
    return PortDetails(port.device, description, port.manufacturer or "", usb_id)


def lsl_streams(wait_s: float = 1.0) -> list[StreamDetails]:
    """Takes `wait_s`; less than a second misses streams. Raises `EmgStudioError` without liblsl."""
    streams = {stream.uid(): stream for stream in load_pylsl().resolve_streams(wait_s)}
    return sorted(map(stream_details, streams.values()), key=lambda stream: (stream.name.casefold(), stream.origin))


def stream_choices(streams: list[StreamDetails]) -> dict[str, StreamDetails]:
    """The numeric streams, EMG first, each under its name. Where streams share a name, the origin is added."""
    numeric = [stream for stream in streams if stream.is_numeric]
    emg = [stream for stream in numeric if stream.type.upper() == "EMG"]
    others = [stream for stream in numeric if stream.type.upper() != "EMG"]
    names = [stream.name for stream in numeric]
    choices = {}
    for stream in emg + others:
        label = stream.name if names.count(stream.name) == 1 else f"{stream.name} {stream.origin}"
        choices[label] = stream
    return choices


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
