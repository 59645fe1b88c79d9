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
        if sys.platform == "linux" and _wants_x11():
            _load_x11_plugin()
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
    hyphen = "-" if name[-1].isdigit() else ""
    by_rule = f"{name.lower()}{hyphen}{version}"
    package = _DEBIAN_PACKAGES.get(library, by_rule)
    return f"The window needs the system library {library}. On Debian or Ubuntu: sudo apt install {package}"


def _wants_x11() -> bool:
    default = "xcb" if os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY") else ""
    return os.environ.get("QT_QPA_PLATFORM", default).startswith("xcb")


def _load_x11_plugin() -> None:
    """Raises OSError with the name of a library that it lacks, where Qt would abort."""
    widgets = sys.modules["PyQt6.QtWidgets"].__file__ or ""
    plugin = Path(widgets).parent / "Qt6/plugins/platforms/libqxcb.so"
    if plugin.exists():
        ctypes.CDLL(str(plugin))
