"""Reaching liblsl, which some computers lack, and its clock."""

import inspect
from types import ModuleType
from typing import Any

from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError

NUMERIC_FORMATS = {1: "float32", 2: "float64", 4: "int32", 5: "int16", 6: "int8", 7: "int64"}  # By liblsl's number.


def load_pylsl() -> ModuleType:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError) as error:
        raise EmgStudioError(
            "LSL cannot be used, because its library liblsl is missing. Install liblsl and set PYLSL_LIB to its file."
        ) from error
    return pylsl


def lsl_clock_lead_s() -> float:
    """LSL's clock minus ours, from the quickest of several readings."""
    local_clock = load_pylsl().local_clock
    readings = [(now_s(), local_clock(), now_s()) for _ in range(9)]
    before_s, lsl_s, after_s = min(readings, key=lambda reading: reading[2] - reading[0])
    return lsl_s - (before_s + after_s) / 2


def find_streams(field: str, value: str, timeout_s: float, *, enough: int = 1) -> list[Any]:
    """Returns as soon as `enough` streams have answered."""
    parts = ', "\'", '.join(f"'{part}'" for part in value.split("'"))  # XPath cannot escape an apostrophe.
    return load_pylsl().resolve_bypred(f"{field}=concat({parts}, '')", enough, timeout_s)


def open_inlet(stream: Any, *, recover: bool) -> Any:
    inlet_type = load_pylsl().StreamInlet
    if "as_numpy" not in inspect.signature(inlet_type.pull_chunk).parameters:
        raise EmgStudioError("The installed pylsl is too old to record with. Run `pip install --upgrade pylsl`.")
    return inlet_type(stream, recover=recover)


def marker_outlet(name: str, source_id: str) -> Any:
    pylsl = load_pylsl()
    return open_outlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", source_id))


def open_outlet(stream: Any) -> Any:
    try:
        return load_pylsl().StreamOutlet(stream)
    except RuntimeError as error:
        raise EmgStudioError(
            f"Cannot publish the LSL stream '{stream.name()}'. Check that the firewall lets emgstudio open ports."
        ) from error
