"""The facts that a bug report needs."""

import os
import platform
import sys
from importlib import metadata

from PyQt6.QtGui import QGuiApplication

from emgstudio import __version__
from emgstudio.core.log import log_path
from emgstudio.gui.context import AppContext

_LIBRARIES = ("PyQt6", "pyqtgraph", "numpy", "scipy", "scikit-learn", "av", "pylsl", "pyserial")
_LOG_LINES = 80


def diagnostics(context: AppContext) -> str:
    screens = [
        f"{s.size().width()}x{s.size().height()} at {s.devicePixelRatio():g}x" for s in QGuiApplication.screens()
    ]
    reader = context.acquisition.devices.reader if context.acquisition.devices else None
    lines = [
        f"emgstudio {__version__}{' (frozen)' if getattr(sys, 'frozen', False) else ''}",
        f"Python {platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores",
        ", ".join(f"{name} {_version(name)}" for name in _LIBRARIES),
        f"Screens ({QGuiApplication.platformName()}): {', '.join(screens)}",
        f"Workspace: {context.workspace.root}",
        f"Device: {context.acquisition.setup}, {reader.status}" if reader else "Device: none",
        f"Log: {log_path()}",
    ]
    if log_path().is_file():
        lines += log_path().read_text(encoding="utf-8", errors="replace").splitlines()[-_LOG_LINES:]
    return "\n".join(lines)


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"
