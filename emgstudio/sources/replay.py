"""A recording as a source."""

import time
from dataclasses import replace
from pathlib import Path

from emgstudio.core.clock import now_s
from emgstudio.sources.playback import Playback
from emgstudio.sources.source import Chunk, Source, SourceEnded, SourceInfo

_PACKET_S = 0.02
_LONGEST_GAP_S = 0.2  # A longer wait would look like a device that has stalled.


class ReplaySource(Source):
    """Opened again after `close`, it goes on from where it was."""

    def __init__(self, path: Path, speed: float = 1.0) -> None:
        self._path = path
        self._speed = speed
        self._playback: Playback | None = None
        self._warnings: tuple[str, ...] = ()

    def open(self) -> SourceInfo:
        if self._playback is None:
            from emgstudio.formats.loading import load

            recording = load(self._path)
            self._warnings = (*recording.provenance.warnings, *recording.read_warnings)
            self._playback = Playback(recording, self._speed, longest_gap_s=_LONGEST_GAP_S)
        self._playback.start(now_s())
        return replace(self._playback.info, warnings=self._warnings)

    def read(self, timeout_s: float) -> list[Chunk]:
        if self._playback is None or self._playback.ended:
            raise SourceEnded
        time.sleep(min(timeout_s, _PACKET_S))
        return self._playback.take(now_s())

    def close(self) -> None:
        """The recording stays loaded."""
