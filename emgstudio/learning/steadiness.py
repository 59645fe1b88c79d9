"""The settings of the one control that goes from quick to steady, and what each gave on held-out repetitions."""

from dataclasses import dataclass, replace

from emgstudio.learning.smoothing import MAX_SMOOTHING_MS, Smoothing

_FACTORS = {"Quickest": 0.25, "Quick": 0.5, "Balanced": 1.0, "Steady": 2.0, "Steadiest": 4.0}  # Of the window.
_VOTES_MS = (0.0, 100.0, 200.0, 400.0, 800.0)  # For a recipe that does not smooth.


@dataclass(frozen=True)
class HeldOutFigures:
    """Scores on `repetitions`, by a model that was not trained on them. See `Evaluation` for the metrics."""

    repetitions: tuple[int, ...]
    balanced_accuracy: float
    onset_delay_ms: float | None
    release_delay_ms: float | None
    false_starts_per_minute: float | None
    rest_recall: float | None


@dataclass(frozen=True)
class SteadinessSetting:
    name: str
    smoothing: Smoothing
    figures: HeldOutFigures | None = None  # None if no repetition was held out.


def settings_around(smoothing: Smoothing) -> tuple[SteadinessSetting, ...]:
    """From quick to steady. One of them is `smoothing` itself."""
    if smoothing.method == "none" or not smoothing.window_ms:
        votes = [replace(smoothing, method="majority", window_ms=window_ms) for window_ms in _VOTES_MS[1:]]
        smoothings = [smoothing, *votes]
    else:
        windows_ms = [min(factor * smoothing.window_ms, MAX_SMOOTHING_MS) for factor in _FACTORS.values()]
        smoothings = [replace(smoothing, window_ms=window_ms) for window_ms in windows_ms]
    return tuple(SteadinessSetting(*entry) for entry in zip(_FACTORS, smoothings, strict=True))
