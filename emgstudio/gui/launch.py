"""Starting the application, after making sure that Qt can."""

import signal
import sys
import threading
from collections.abc import Callable
from types import TracebackType
from typing import TYPE_CHECKING

from emgstudio import __version__
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.log import log_unexpected, logger, start_log
from emgstudio.core.resources import RESOURCES
from emgstudio.gui.system_check import check_qt

if TYPE_CHECKING:
    from emgstudio.gui.main_window import MainWindow


def launch(then: Callable[["MainWindow"], None] | None = None) -> int:
    """Show the window, pass it to `then`, and return when it has closed."""
    check_qt()
    # Only now, since importing Qt may be what fails.
    from PyQt6.QtCore import QTimer
    from PyQt6.QtGui import QIcon
    from PyQt6.QtWidgets import QApplication

    from emgstudio.gui.main_window import MainWindow

    start_log()
    logger.info("emgstudio %s started", __version__)
    app = QApplication(["emgstudio"])
    app.setDesktopFileName("emgstudio")
    app.setWindowIcon(QIcon(str(RESOURCES / "icon.png")))
    window = MainWindow()
    report_unexpected_errors(window)
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: QTimer.singleShot(0, window.close_without_asking))
    window.show()
    if then:
        QTimer.singleShot(0, lambda: then(window))
    return app.exec()


def report_unexpected_errors(window: "MainWindow") -> None:
    """Without a hook of ours, PyQt aborts the process on any exception, and the recording with it."""
    last_reported = ""

    def report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        nonlocal last_reported
        if repr(error) != last_reported:  # A fault in drawing comes again with every frame.
            last_reported = repr(error)
            text = str(error) if isinstance(error, EmgStudioError) else log_unexpected(error)
            if window.context.acquisition.run:
                text += " The recording goes on."
            window.context.error_occurred.emit(text)

    sys.excepthook = report
    threading.excepthook = lambda hook: report(hook.exc_type, hook.exc_value or hook.exc_type(), None)
