"""All the devices of one recording, as plain values that can be remembered."""

from dataclasses import dataclass, replace

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.json_values import checked
from emgstudio.sources.catalogue import BUILT_IN, key_of
from emgstudio.sources.myo.band import address_bytes
from emgstudio.sources.named_port import canonical_port
from emgstudio.sources.source import SourceSpec


@dataclass(frozen=True)
class DeviceSetup:
    spec: SourceSpec  # The EMG, with any devices that are joined to it.
    extra_streams: tuple[SourceSpec, ...] = ()  # Recorded beside it, at their own rates.

    @property
    def emg_devices(self) -> list[SourceSpec]:
        return [replace(self.spec, joined=()), *self.spec.joined]

    @property
    def devices(self) -> list[SourceSpec]:
        return [*self.emg_devices, *self.extra_streams]

    def with_first(self, spec: SourceSpec) -> "DeviceSetup":
        return replace(self, spec=replace(spec, joined=self.spec.joined))

    def with_added(self, spec: SourceSpec, *, is_joined: bool) -> "DeviceSetup":
        if is_joined:
            return replace(self, spec=replace(self.spec, joined=(*self.spec.joined, spec)))
        return replace(self, extra_streams=(*self.extra_streams, spec))

    def without(self, added: SourceSpec) -> "DeviceSetup":
        joined = tuple(spec for spec in self.spec.joined if spec != added)
        streams = tuple(spec for spec in self.extra_streams if spec != added)
        return DeviceSetup(replace(self.spec, joined=joined), streams)

    def check(self) -> None:
        """Refuse, before any device has been sent anything, what could not work or could do harm."""
        ports = [canonical_port(spec.address) for spec in self.devices if spec.kind == "serial"]
        for spec in self.devices:
            if spec.kind == "serial" and ports.count(canonical_port(spec.address)) > 1:
                raise EmgStudioError(
                    f"{spec.address} is chosen for two devices. Each needs a port of its own, and each Myo a dongle."
                )
            if self.devices.count(spec) > 1:
                raise EmgStudioError(f"'{spec.address or key_of(spec)}' is chosen twice. Take one of them out.")
        bands = [spec.band for spec in self.devices if key_of(spec) == "myo"]
        if len(bands) > 1 and not _are_distinct_addresses(bands):
            raise EmgStudioError(
                "Choose each Myo by its own address, so that the bands cannot swap between days.", options=["band"]
            )

    def check_gives_emg(self) -> None:
        for spec in self.emg_devices:
            kind = BUILT_IN.get(key_of(spec))
            if kind and not kind.has_emg:
                raise EmgStudioError(
                    f"A {kind.title} has no EMG. Record it as a further stream beside an EMG device.", options=["also"]
                )


def _are_distinct_addresses(bands: list[str]) -> bool:
    if not all(bands):
        return False
    return len({address_bytes(band) for band in bands}) == len(bands)


def stored_setup(stored: object) -> DeviceSetup | None:
    """The set-up that a stored JSON value describes. None if it describes none."""
    if not isinstance(stored, dict):
        return None
    streams = stored.get("extra_streams")
    if not isinstance(streams, list):
        return None
    # Version 0.1 kept further streams as the names of LSL streams.
    specs = [{"kind": "lsl", "address": stream} if isinstance(stream, str) else stream for stream in streams]
    try:
        setup = checked(stored | {"extra_streams": specs}, DeviceSetup)
    except ValueError:
        return None
    if key_of(setup.spec) == "cyton" and "wiring" not in stored["spec"]:  # Version 0.1 left it as for EEG.
        return replace(setup, spec=replace(setup.spec, wiring="common"))
    return setup
