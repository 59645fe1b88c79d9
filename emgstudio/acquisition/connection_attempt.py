"""Connecting on one thread, while another may give up."""

import threading

from emgstudio.acquisition.connected_devices import ConnectedDevices, connect
from emgstudio.core.errors import Cancelled
from emgstudio.sources.cancelling import cancelled_by
from emgstudio.sources.device_setup import DeviceSetup

_RELEASE_S = 3.0


class ConnectionAttempt:
    """`previous` may have been cancelled a moment ago, and is given time to release its ports."""

    def __init__(self, setup: DeviceSetup, previous: "ConnectionAttempt | None" = None) -> None:
        self._setup = setup
        self._cancelled = threading.Event()
        self._ended: threading.Event = threading.Event()
        self._previous_ended = previous._ended if previous else None
        self._lock = threading.Lock()
        self._devices: ConnectedDevices | None = None

    def run(self) -> ConnectedDevices:
        try:
            if self._previous_ended:
                self._previous_ended.wait(_RELEASE_S)
            with cancelled_by(self._cancelled):
                devices = connect(self._setup.spec, self._setup.extra_streams)
            with self._lock:
                if not self._cancelled.is_set():
                    self._devices = devices
                    return devices
            devices.close()
            raise Cancelled
        finally:
            self._ended.set()

    def cancel(self) -> None:
        """Does not wait for the attempt. Whatever it has opened, or still opens, is closed."""
        with self._lock:
            self._cancelled.set()
        if self._devices:
            self._devices.close()
