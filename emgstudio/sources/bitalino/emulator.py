"""The board's side of BITalino's protocol, as its firmware has it."""

from dataclasses import replace

import numpy as np

from emgstudio.core.recording import Recording
from emgstudio.sources.bitalino import protocol
from emgstudio.sources.emulators import SerialEmulator, counts_of, digitised

_INPUTS = 6
_STOP_FROM_ANY_STATE = 0xFF
_MODE_MASK = 0b11  # A command's lowest bits. In a start command, the six above them choose the inputs.
_LIVE_MODE = 0b01


class BitalinoEmulator(SerialEmulator):
    """The recording is on the inputs from A1 up, and the others stand at 0 V."""

    def __init__(self, recording: Recording) -> None:
        count = min(len(recording.emg_columns), protocol.MAX_CHANNELS)
        values = counts_of(recording, protocol.UV_PER_COUNT)
        signal = digitised(recording, values, count, protocol.RATE_HZ, -protocol.MID_SCALE, protocol.MID_SCALE - 1)
        self.signal = replace(signal, samples=signal.samples.astype(np.int16))
        self.streaming = False
        self._inputs: list[int] = []
        self._rows_per_frame = 1
        self._row_number = 0

    def answer(self, received: bytes) -> bytes:
        return b"".join(map(self._run_command, received))

    def encode(self, samples: np.ndarray, lost_before: int = 0) -> bytes:
        counts = np.full((len(samples), _INPUTS), protocol.MID_SCALE)
        counts[:, : samples.shape[1]] += samples
        first = self._row_number + lost_before
        self._row_number = first + len(samples)
        return b"".join(
            protocol.encode_frame(number // self._rows_per_frame, row)
            for number, row in enumerate(counts[:, self._inputs].tolist(), first)
            if number % self._rows_per_frame == 0
        )

    def _run_command(self, command: int) -> bytes:
        if self.streaming:  # It then takes other commands as its digital outputs.
            self.streaming = command not in (*protocol.STOP, _STOP_FROM_ANY_STATE)
            return b""
        if (command & _MODE_MASK) == _LIVE_MODE:
            input_mask = command >> 2
            self._inputs = [number for number in range(_INPUTS) if input_mask & (1 << number)]
            self._row_number = 0
            self.streaming = True
        for rate_hz, rate_command in protocol.RATE_COMMANDS.items():
            if command in rate_command:
                self._rows_per_frame = round(protocol.RATE_HZ / rate_hz)
        return b"BITalino_v5.2\n" if command in protocol.ASK_VERSION else b""
