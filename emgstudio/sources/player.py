"""What the players share: a thread that plays a recording as a device would send it."""

import threading
from abc import ABC, abstractmethod
from typing import Self

from emgstudio.sources.playback import Playback

TICK_S = 0.01


class Player(ABC):
    """A context manager. The device exists from entry to exit, and leaving is like pulling its cable."""

    def __init__(self, playback: Playback, *, wait_for_listener: bool) -> None:
        self._playback = playback
        self._wait_for_listener = wait_for_listener
        self._released = threading.Event()
        self._finished = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-player", daemon=True)
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        self._connect()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._thread.join()
        self._disconnect()

    def release(self) -> None:
        """Let a player that was made with `held` stop repeating the opening rest, and play from the first sample."""
        self._released.set()

    def wait(self, timeout_s: float) -> bool:
        """Whether the last sample has been sent."""
        finished = self._finished.wait(timeout_s)
        if self._failure:
            raise self._failure
        return finished

    def _run(self) -> None:
        try:
            while not self._stopping.wait(TICK_S):
                if self._released.is_set():
                    self._playback.release()
                if self._tick():
                    self._finished.set()
        except Exception as error:
            self._failure = error
            self._finished.set()

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _tick(self) -> bool:
        """Send what is due, and say whether that was all."""

    @abstractmethod
    def _disconnect(self) -> None: ...
