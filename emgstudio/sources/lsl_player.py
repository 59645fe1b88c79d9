"""A recording played to a real LSL outlet, with its cues on a marker stream beside it."""

import uuid
from collections import deque
from typing import Any

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.sources.liblsl import lsl_clock_lead_s, marker_outlet, open_outlet
from emgstudio.sources.lsl_metadata import END_MARKER, PLAYER_ID_PREFIX, cue_stream_id, player_stream
from emgstudio.sources.playback import Playback
from emgstudio.sources.player import Player
from emgstudio.sources.source import Chunk

_CUES_AHEAD_S = 0.1  # The two streams travel separately, and a cue should be there before its sample.


class LslPlayer(Player):
    def __init__(
        self,
        recording: Recording,
        name: str,
        *,
        speed: float = 1.0,
        loop: bool = False,
        held: bool = False,
        wait_for_listener: bool = False,
    ) -> None:
        if not name.strip():
            raise EmgStudioError("An LSL stream needs a name.")
        super().__init__(Playback(recording, speed, loop=loop, held=held), wait_for_listener=wait_for_listener)
        self.name = name
        self._outlet: Any = None
        self._markers: Any = None
        self._announced: deque[Chunk] = deque()
        self._started = False

    def _connect(self) -> None:
        source_id = PLAYER_ID_PREFIX + uuid.uuid4().hex
        self._lead_s = lsl_clock_lead_s()
        self._markers = marker_outlet(f"{self.name} cues", cue_stream_id(source_id))
        self._outlet = open_outlet(player_stream(self.name, source_id, self._playback.info))

    def _tick(self) -> bool:
        if not self._started:
            if self._wait_for_listener and not self._outlet.have_consumers():
                return False
            self._playback.start(now_s() + _CUES_AHEAD_S)
            self._started = True
        while self._announced and self._announced[0].stamps_s[-1] <= now_s():
            chunk = self._announced.popleft()
            self._outlet.push_chunk(chunk.samples, (chunk.stamps_s + self._lead_s).tolist())
        self._announce(self._playback.take(now_s() + _CUES_AHEAD_S))
        return self._playback.ended and not self._announced

    def _announce(self, chunks: list[Chunk]) -> None:
        """Send the chunks' cues now, and queue their samples until they are due."""
        for chunk in chunks:
            for cue in chunk.cues:
                self._markers.push_sample([f"{cue.movement} {cue.repetition}"], cue.time_s + self._lead_s)
        if chunks and self._playback.ended:
            self._markers.push_sample([END_MARKER], chunks[-1].stamps_s[-1] + self._lead_s)
        self._announced += chunks

    def _disconnect(self) -> None:
        self._outlet = None
        self._markers = None
