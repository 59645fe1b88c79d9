"""The text of the cue markers that other recorders follow."""

from emgstudio.core.movements import REST_MOVEMENT, Movement
from emgstudio.sources.lsl_markers import CueMarkers

STREAM_NAME = "emgstudio cues"


class CuePublisher:
    """A cue listener that sends each movement's id, and `rest`, on an LSL marker stream."""

    def __init__(self) -> None:
        self._markers = CueMarkers(STREAM_NAME)

    def __call__(self, movement: Movement | None, time_s: float) -> None:
        self._markers.publish((movement or REST_MOVEMENT).id, time_s)

    def close(self) -> None:
        self._markers.close()
