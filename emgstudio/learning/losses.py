"""Which losses of samples a window may span. The samples on either side are joined, and nothing is filled in."""

from itertools import pairwise

from emgstudio.core.recording import Recording, Span

SPANNED_MS = 25.0
SPANNED_SAMPLES = 3  # At any rate, however low.


def is_spanned(lost: int, rate_hz: float) -> bool:
    """A gap with 0 lost is one of unknown length."""
    return 0 < lost <= max(SPANNED_SAMPLES, SPANNED_MS * rate_hz / 1000)


def unbroken_spans(recording: Recording) -> list[Span]:
    """The stretches between those gaps that are too long to span."""
    breaks = {gap.sample for gap in recording.gaps if not is_spanned(gap.lost, recording.rate_hz)}
    edges = sorted({0, len(recording)} | {sample for sample in breaks if 0 < sample < len(recording)})
    return [Span(*pair) for pair in pairwise(edges)]
