"""Cues as an LSL marker stream, for LabRecorder and EEG set-ups."""

import socket

from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.sources.liblsl import lsl_clock_lead_s, marker_outlet

STREAM_NAME = "emgstudio cues"


class CuePublisher:
    """A cue listener that sends each movement's id, and `rest`, on an LSL marker stream."""

    def __init__(self) -> None:
        # The same id at every start lets another program pick the stream up again by itself.
        source_id = f"emgstudio-markers-{socket.gethostname()}-{STREAM_NAME}".replace("'", "_")
        self._outlet = marker_outlet(STREAM_NAME, source_id)
        self._lead_s = lsl_clock_lead_s()

    def __call__(self, movement: Movement | None, time_s: float) -> None:
        """`time_s` is on `core.clock`. Does nothing after `close`."""
        outlet = self._outlet  # Another thread may close it.
        if outlet is not None:
            outlet.push_sample([(movement or REST_MOVEMENT).id], time_s + self._lead_s)

    def close(self) -> None:
        self._outlet = None  # pylsl closes an outlet when the last reference to it goes.


class CuePublishing:
    """A `CuePublisher` that the operator can switch on and off between runs."""

    def __init__(self) -> None:
        self._publisher: CuePublisher | None = None

    @property
    def listeners(self) -> list[CuePublisher]:
        """For the next recorder."""
        return [self._publisher] if self._publisher else []

    def set_enabled(self, is_enabled: bool) -> None:
        """The stream exists from now on, so that another program can subscribe before the first cue."""
        if self._publisher:
            self._publisher.close()
        self._publisher = CuePublisher() if is_enabled else None
