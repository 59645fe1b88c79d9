"""The glove's side of the CyberGlove protocol."""

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Recording
from emgstudio.sources.cyberglove import source as glove
from emgstudio.sources.emulators import SerialEmulator, auxiliary_values, digitised

_START_STREAM = b"S"
_UNKNOWN_COMMAND = b" e?\r\n"


class CyberGloveEmulator(SerialEmulator):
    """A right-hand glove that bends as the recording's `glove` channels do. It has 18 sensors if they are 18."""

    def __init__(self, recording: Recording) -> None:
        values = auxiliary_values(recording, "glove")
        if not values.shape[1]:
            raise EmgStudioError(f"{recording.title} has no glove channels to play.")
        count = 18 if values.shape[1] == 18 else 22
        self.signal = digitised(recording, values, count, glove.MAX_RATE_HZ, 1, 255)
        self.signal.samples[:, values.shape[1] :] = 1
        self.sends_unasked = False
        self._row = self.signal.samples[0]
        self._is_query = False

    def answer(self, received: bytes) -> bytes:
        return b"".join(self._run_command(bytes([command])) for command in received)

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        self._row = samples[-1]
        if not self.sends_unasked:
            return b""
        return b"".join(_encode_record(_START_STREAM, row) for row in samples)

    def _run_command(self, command: bytes) -> bytes:
        if self._is_query:
            self._is_query = False
            answers = {glove.ASK_SENSOR_COUNT: bytes([len(self._row)]), glove.ASK_HAND: b"\x01"}
            return command + answers.get(b"?" + command, _UNKNOWN_COMMAND) + glove.END
        if command == glove.STOP:
            self.sends_unasked = False
            return command + glove.END
        if self.sends_unasked:
            return b""
        if command == b"?":
            self._is_query = True
            return command
        if command == _START_STREAM:
            self.sends_unasked = True
            return b""
        if command == glove.ASK_RECORD:
            return _encode_record(command, self._row)
        return command + _UNKNOWN_COMMAND + glove.END


def _encode_record(echo: bytes, row: np.ndarray) -> bytes:
    return echo + row.astype(np.uint8).tobytes() + glove.END
