"""The last seconds of a stream, in constant memory."""

import threading

import numpy as np


class SampleRing:
    def __init__(self, capacity: int, channel_count: int) -> None:
        self.count = 0  # Of all samples ever pushed.
        self._samples = np.zeros((capacity, channel_count))
        self._stamps_s = np.zeros(capacity)
        self._lock = threading.Lock()

    def push(self, samples: np.ndarray, stamps_s: np.ndarray) -> None:
        capacity = len(self._samples)
        with self._lock:
            rows = np.arange(self.count, self.count + len(samples))[-capacity:] % capacity
            self._samples[rows] = samples[-capacity:]
            self._stamps_s[rows] = stamps_s[-capacity:]
            self.count += len(samples)

    def since(self, count: int) -> tuple[np.ndarray, np.ndarray, int]:
        """The samples after the first `count`, as far as they are still held; their stamps; and the new count."""
        with self._lock:
            rows = np.arange(max(count, self.count - len(self._samples), 0), self.count) % len(self._samples)
            return self._samples[rows], self._stamps_s[rows], self.count
