"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the fraction done and a few words on the current step. It may raise `Cancelled`."""


def silent(fraction: float, step: str) -> None:
    """The progress callback of callers who do not ask."""


def portion(progress: Progress, start: float, stop: float) -> Progress:
    """A callback for one stage, whose 0 to 1 fills `start` to `stop` of the whole."""
    return lambda fraction, step: progress(start + (stop - start) * fraction, step)
