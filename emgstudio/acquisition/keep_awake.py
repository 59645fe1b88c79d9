"""Keeps the screen and the computer awake while nobody touches the keyboard."""

import os
import sys
import threading

from emgstudio.core.log import logger

_CANNOT = "The computer cannot be kept awake. Switch off sleep and the screen saver in its power settings."


class KeepAwake:
    """From now until `release`, which any thread may call. It changes no setting, and ends if the program dies."""

    def __init__(self) -> None:
        self.warning = ""
        self._released = threading.Event()
        # A thread of its own, since wakepy is entered and left by one thread and a desktop may be slow to answer.
        threading.Thread(target=self._hold, name="emgstudio-awake", daemon=True).start()

    def release(self) -> None:
        self._released.set()

    def _hold(self) -> None:
        try:
            from wakepy import keep

            with keep.presenting(on_fail="error"):
                self._released.wait()
        except Exception as error:  # Whatever the desktop does, the recording goes on.
            logger.info("Cannot keep the computer awake: %s", error)
            if _has_desktop():
                self.warning = _CANNOT


def _has_desktop() -> bool:
    """A Linux machine without one does not fall asleep."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("XDG_CURRENT_DESKTOP"))
