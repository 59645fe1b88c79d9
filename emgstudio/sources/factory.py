"""From the user's choice to a source."""

from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.lsl_source import LslSource
from emgstudio.sources.replay import ReplaySource
from emgstudio.sources.serial_source import SerialSource
from emgstudio.sources.simulated_subject import SimulatedSubject
from emgstudio.sources.source import Source, SourceSpec


def create_source(spec: SourceSpec) -> Source:
    """A source that is not yet open."""
    match spec.kind:
        case "serial":
            return SerialSource(spec)
        case "lsl":
            return LslSource(spec)
        case "replay":
            return ReplaySource(Path(spec.address), spec.speed)
        case "simulate":
            return SimulatedSubject(seed=spec.seed, drift=spec.drift)
    raise EmgStudioError(f"'{spec.kind}' is not a kind of source. Choose serial, lsl, replay or simulate.")
