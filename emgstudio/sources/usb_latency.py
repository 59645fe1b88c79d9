"""FTDI's USB adapters gather bytes before they pass them on. At their default, a Cyton arrives twice a second."""

import struct
import sys
from contextlib import suppress
from typing import Any

_IOSSDATALAT = 0x80085400  # From macOS's IOKit/serial/ioss.h.
_LEAST_LATENCY = struct.pack("L", 1)  # 0 would restore the default.


def ask_for_low_latency(port: Any, platform: str = sys.platform) -> None:
    """Of an open pyserial port, until it is unplugged. Other adapters refuse, and Windows has no call for it."""
    with suppress(OSError, ValueError):
        if platform == "linux":
            port.set_low_latency_mode(True)
        elif platform == "darwin":
            import fcntl

            fcntl.ioctl(port.fileno(), _IOSSDATALAT, _LEAST_LATENCY)


def latency_steps(port_name: str, platform: str = sys.platform) -> str:
    """For the user whose samples arrive in bursts all the same."""
    if platform == "win32":
        steps = (
            f"open Device Manager > Ports > {port_name} > Port Settings > Advanced, set Latency Timer to 1, "
            "and plug it in again"
        )
    elif platform == "darwin":
        steps = "see 'FTDI Buffer Fix on OS X' in OpenBCI's documentation"
    else:
        device = port_name.removeprefix("/dev/") if port_name.startswith("/dev/ttyUSB") else "ttyUSB0"
        steps = f"run `echo 1 | sudo tee /sys/bus/usb-serial/devices/{device}/latency_timer`"
    return f"If the USB adapter is FTDI's, as a Cyton's dongle is, {steps}."
