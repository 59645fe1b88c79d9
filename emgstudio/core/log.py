"""The log file that goes with a bug report."""

import logging
import os
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

logger = logging.getLogger("emgstudio")
logger.addHandler(logging.NullHandler())


def settings_folder() -> Path:
    """Holds the log and the remembered settings. EMGSTUDIO_SETTINGS moves it."""
    return Path(os.environ.get("EMGSTUDIO_SETTINGS") or platformdirs.user_data_dir("emgstudio", appauthor=False))


def log_path() -> Path:
    return settings_folder() / "emgstudio.log"


def start_log() -> None:
    if any(isinstance(handler, RotatingFileHandler) for handler in logger.handlers):
        return
    with suppress(OSError):  # Work goes on without a log.
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), maxBytes=1_000_000, backupCount=2, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)


def log_unexpected(error: BaseException) -> str:
    """Log a fault of ours with its traceback, and return the sentence to show."""
    start_log()
    logger.error("Unexpected error", exc_info=error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error}). The details are in {log_path()}."
