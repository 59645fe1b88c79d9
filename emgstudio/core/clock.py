"""The one clock that stamps samples and cues, and times of day as they are stored."""

import time
from datetime import datetime

# Monotonic everywhere, and on Windows far finer than time.monotonic.
now_s = time.perf_counter


def parse_time(text: str) -> datetime | None:
    """From ISO 8601; None if it is no time. A time without an offset is taken as local."""
    try:
        return datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, OSError):
        return None
