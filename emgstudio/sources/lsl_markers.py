"""Cues as an LSL marker stream, for LabRecorder and EEG set-ups."""

import socket

from emgstudio.sources.liblsl import lsl_clock_lead_s, marker_outlet


class CueMarkers:
    def __init__(self, name: str) -> None:
        # The same id at every start lets a recorder pick the stream up again by itself.
        self._outlet = marker_outlet(name, f"emgstudio-markers-{socket.gethostname()}-{name}".replace("'", "_"))
        self._lead_s = lsl_clock_lead_s()

    def publish(self, text: str, time_s: float) -> None:
        """`time_s` is on `core.clock`. Does nothing after `close`."""
        if (outlet := self._outlet) is not None:
            outlet.push_sample([text], time_s + self._lead_s)

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when the last reference to it goes.
