"""The public names for packages that add a device. docs/reference/adding-a-device.md describes them."""

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import Channel
from emgstudio.sources.plugin_interface import Block, Driver, Signal

__all__ = ["Block", "Channel", "Driver", "EmgStudioError", "Signal"]
