"""Stand-ins for devices, on real pseudo-terminals, and ways to gather what a source delivers."""

import os
import sys
import threading
import time
import uuid
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

import numpy as np
import pytest

from emgstudio.core.recording import Recording, numbered_channels
from emgstudio.sources.factory import create_source
from emgstudio.sources.source import SourceEnded, SourceSpec

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


class Gathered(NamedTuple):
    samples: np.ndarray
    stamps_s: np.ndarray
    gaps: dict  # Row: how many were lost before it.
    cues: list  # Row, movement, repetition.


def joined(chunks):
    """The chunks as one run of samples. Their stamps must never step back."""
    stamps_s = np.concatenate([chunk.stamps_s for chunk in chunks])
    assert np.all(np.diff(stamps_s) >= 0)
    starts = np.cumsum([0] + [len(chunk.samples) for chunk in chunks]).tolist()
    gaps = {start: chunk.lost_before for start, chunk in zip(starts, chunks, strict=False) if chunk.lost_before}
    cues = []
    for chunk in chunks:
        cues += [(np.searchsorted(stamps_s, cue.time_s), cue.movement, cue.repetition) for cue in chunk.cues]
    return Gathered(np.vstack([chunk.samples for chunk in chunks]), stamps_s, gaps, cues)


def gather(source, rows=np.inf, until=lambda chunk: False):
    """Read until there are enough rows, a chunk satisfies `until`, or the source ends."""
    chunks = []
    count = 0
    deadline = time.monotonic() + 60
    with suppress(SourceEnded):
        while count < rows and not (chunks and until(chunks[-1])):
            assert time.monotonic() < deadline, f"only {count} rows arrived"
            for chunk in source.read(0.1):
                chunks.append(chunk)
                count += len(chunk.samples)
    return joined(chunks)


def source_of(kind, address="", **options):
    return closing(create_source(SourceSpec(kind, str(address), **options)))


def unique_name():
    return f"test-{uuid.uuid4().hex}"


def counting_recording(rate_hz, channel_count=2, rows=20_000, **fields):
    """Its first two channels give each row's number, in values that every device can carry."""
    numbers = np.arange(rows)
    others = np.random.default_rng(0).integers(0, 1024, (rows, channel_count - 2))
    samples = np.c_[numbers % 1000, numbers // 1000, others].astype(np.int32)
    return Recording(samples, rate_hz, numbered_channels(channel_count), "raw", **fields)


def row_numbers(samples):
    return (samples[:, 0].astype(int) + 1000 * samples[:, 1].astype(int)).astype(int)


def assert_every_row_once_or_in_a_gap(got):
    steps = np.diff(row_numbers(got.samples))
    assert {int(row) + 1: int(steps[row]) - 1 for row in np.flatnonzero(steps != 1)} == got.gaps


@contextmanager
def repeating(step):
    """Call `step` with the seconds gone by, a hundred times a second."""
    stopping = threading.Event()
    start = time.perf_counter()

    def run():
        while not stopping.wait(0.01):
            step(time.perf_counter() - start)

    thread = threading.Thread(target=run, name="emgstudio-test-device")
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


class Pty:
    def __init__(self):
        import tty

        self.device, self.port = os.openpty()
        tty.setraw(self.port)
        os.set_blocking(self.device, False)
        self.name = os.ttyname(self.port)

    def send(self, data):
        with suppress(BlockingIOError):
            os.write(self.device, data)

    def received(self):
        try:
            return os.read(self.device, 4096)
        except BlockingIOError:
            return b""

    def close(self):
        os.close(self.device)
        os.close(self.port)


@contextmanager
def board(emulator, wire=lambda number, frame: frame, hear=lambda pty, data: data, rate_hz=None):
    """An emulator on a pty, whose frames pass through `wire` and whose commands pass through `hear`."""
    sent = 0
    began_s = None

    def step(time_s):
        nonlocal sent, began_s
        pty.send(emulator.answer(hear(pty, pty.received())))
        if emulator.streaming:
            began_s = began_s or time_s
            due = min(int((time_s - began_s) * (rate_hz or emulator.signal.rate_hz)), len(emulator.signal))
            pty.send(b"".join(wire(n, emulator.encode(emulator.signal.samples[n : n + 1])) for n in range(sent, due)))
            sent = due

    with closing(Pty()) as pty, repeating(step):
        yield pty
