"""Finding out what Qt lacks before it aborts the process with a message that few can act on."""

import ctypes
import importlib
import os
import re
import sys
from pathlib import Path

from emgstudio.core.errors import EmgStudioError

_DEBIAN_PACKAGES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libgthread-2.0.so.0": "libglib2.0-0",
}


def check_qt() -> None:
    try:
        importlib.import_module("PyQt6.QtWidgets")
        if sys.platform == "linux" and _wants_x11() and (plugin := _x11_plugin()):
            ctypes.CDLL(str(plugin))
    except (ImportError, OSError) as error:
        raise EmgStudioError(explain_missing_library(str(error))) from error
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform == "linux" and not has_display:
        raise EmgStudioError(
            "There is no display to open a window on. Use a desktop, or record without a window.", options=["headless"]
        )


def explain_missing_library(loader_message: str) -> str:
    found = re.search(r"(lib[\w.+-]+?)\.so\.(\d+): cannot open", loader_message)
    if not found:
        return f"Qt cannot be loaded: {loader_message}."
    name, version = found.groups()
    library = f"{name}.so.{version}"
    # Debian names a library's package after it, with a hyphen wherever two numbers would meet.
    by_rule = f"{name.lower()}{'-' if name[-1].isdigit() else ''}{version}"
    package = _DEBIAN_PACKAGES.get(library, by_rule)
    return f"The window needs the system library {library}. On Debian or Ubuntu: sudo apt install {package}"


def _wants_x11() -> bool:
    default = "xcb" if os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY") else ""
    return os.environ.get("QT_QPA_PLATFORM", default).startswith("xcb")


def _x11_plugin() -> Path | None:
    widgets = sys.modules["PyQt6.QtWidgets"].__file__ or ""
    return next(Path(widgets).parent.glob("Qt6/plugins/platforms/libqxcb.so"), None)
