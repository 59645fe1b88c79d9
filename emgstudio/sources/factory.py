"""Creates the source that a `SourceSpec` names."""

from dataclasses import replace
from pathlib import Path

from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.catalogue import SERIAL_KEYS
from emgstudio.sources.cyberglove.source import CyberGloveSource
from emgstudio.sources.joined import JoinedSource
from emgstudio.sources.lsl_source import LslSource
from emgstudio.sources.myo.source import MyoSource
from emgstudio.sources.playback import ReplaySource
from emgstudio.sources.plugins import PluginSource
from emgstudio.sources.serial_source import SerialSource
from emgstudio.sources.simulated_subject import SimulatedSubject
from emgstudio.sources.source import Source, SourceSpec
from emgstudio.sources.trigno.source import TrignoSource


def create_source(spec: SourceSpec) -> Source:
    """A source that is not yet open."""
    if spec.joined:
        parts = [replace(spec, joined=()), *spec.joined]
        return JoinedSource([create_source(part) for part in parts])
    match spec.kind:
        case "serial":
            return _serial_source(spec)
        case "lsl":
            return LslSource(spec)
        case "trigno":
            return TrignoSource(spec)
        case "plugin":
            return PluginSource(spec)
        case "replay":
            return ReplaySource(Path(spec.address), spec.speed)
        case "simulate":
            return SimulatedSubject(seed=spec.seed, drift=spec.drift)
    raise EmgStudioError(f"'{spec.kind}' is not a kind of source. `emgstudio devices` lists them.")


def _serial_source(spec: SourceSpec) -> Source:
    if spec.device not in SERIAL_KEYS:
        raise EmgStudioError(f"'{spec.device}' is not a kind of device. Choose from: {', '.join(SERIAL_KEYS)}.")
    match spec.device:
        case "myo":
            return MyoSource(spec)
        case "cyberglove":
            return CyberGloveSource(spec)
    return SerialSource(spec)
