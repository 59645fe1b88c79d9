"""Noticing a sketch that prints as fast as its port allows. Its rate then falls when its numbers get longer."""

from emgstudio.core.errors import Notice
from emgstudio.sources.sample_rate import RateMeter
from emgstudio.sources.source import SourceFault

_BITS_PER_BYTE = 10  # With the start and the stop bit.
_TOLERANCE = 0.04  # A board's baud rate is a few percent off. One with native USB ignores it, and can be far above.
_LEAST_SPAN_S = 1.5


class BaudLimit:
    def __init__(self, port_name: str, baud: int) -> None:
        self.fault: SourceFault | None = None
        self._port_name = port_name
        self._baud = baud
        self._bytes = RateMeter(_LEAST_SPAN_S)

    def observe(self, byte_count: int, time_s: float) -> None:
        if self.fault or not byte_count:
            return
        self._bytes.observe(byte_count, time_s)
        load = (self._bytes.rate_hz or 0.0) * _BITS_PER_BYTE / self._baud
        if abs(load - 1) < _TOLERANCE:
            text = (
                f"The device on {self._port_name} sends all that {self._baud} baud can carry, so its rate changes with "
                "the length of its numbers, and a model trained at one rate is refused at another. "
                "Raise the baud rate in the sketch and here, and let the sketch sample on a timer."
            )
            self.fault = SourceFault("clock", Notice(text, ["baud"]), time_s)
