"""What a recording may hold. Past these, input is refused before any work is done."""

import math

from emgstudio.core.errors import EmgStudioError

MAX_CHANNELS = 256
MIN_RATE_HZ = 10.0
MAX_RATE_HZ = 20_000.0
MAX_LIVE_VALUES_PER_S = 512_000


def check_signal(channel_count: int, rate_hz: float, *, live: bool = False) -> None:
    if not 1 <= channel_count <= MAX_CHANNELS:
        raise EmgStudioError(f"The signal has {channel_count} channels; emgstudio handles 1 to {MAX_CHANNELS}.")
    if not (math.isfinite(rate_hz) and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
        raise EmgStudioError(
            f"The sampling rate is {rate_hz:g} Hz; emgstudio handles {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz.",
            options=["rate_hz"],
        )
    if live and channel_count * rate_hz > MAX_LIVE_VALUES_PER_S:
        raise EmgStudioError(
            f"{channel_count} channels at {rate_hz:g} Hz are more than the {MAX_LIVE_VALUES_PER_S:,} values a second "
            "that can be recorded live. Lower the rate or switch channels off at the device."
        )
