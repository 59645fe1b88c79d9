"""The one clock that stamps samples and cues."""

import time

# Monotonic everywhere, and on Windows far finer than time.monotonic.
now_s = time.perf_counter
