"""Keeping a device's commands away from other devices.

The system hands out port names in the order of plugging in, so yesterday's name can be another device's today. That
matters, because some letters of a Cyton's commands write a CyberGlove's EEPROM.
"""

import os
from dataclasses import replace

from serial.tools import list_ports

from emgstudio.sources.source import SourceSpec, WrongDevice


class PortTakenOver(WrongDevice):
    def __init__(self, port: str) -> None:
        super().__init__(
            f"{port} now belongs to another device than the one that was chosen, so nothing was sent to it. "
            "Plug the first device in, or choose the port again."
        )


class NamedPort:
    """The port that the user named, known from then on by its USB vendor, product and serial number."""

    def __init__(self, spec: SourceSpec) -> None:
        self._name = spec.address
        self._identity = spec.usb_identity

    def find(self) -> str:
        """The name to open now. It changes if a device with a serial number has come back on another port."""
        identities = _usb_identities()
        present = identities.get(canonical_port(self._name))
        if not self._identity:
            self._identity = present or ""
        if not self._identity or present == self._identity:
            return self._name
        alike = [port for port, identity in identities.items() if identity == self._identity]
        has_serial_number = not self._identity.endswith(":")
        if has_serial_number and len(alike) == 1:
            self._name = alike[0]
        elif present is not None:
            raise PortTakenOver(self._name)
        return self._name

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        return replace(spec, address=self._name, usb_identity=self._identity)


def canonical_port(name: str) -> str:
    """The same for a port and for a link to it, and for com3 and COM3."""
    if name.startswith("/"):
        return os.path.realpath(name)
    return name.removeprefix("\\\\.\\").upper()


def _usb_identities() -> dict[str, str]:
    """Each port's "vendor:product:serial number". A port that is not on USB has an empty one."""
    identities = {}
    for port in list_ports.comports():
        identity = "" if port.vid is None else f"{port.vid:04x}:{port.pid:04x}:{port.serial_number or ''}"
        identities[canonical_port(port.device)] = identity
    return identities
