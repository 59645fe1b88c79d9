"""The connected devices: the EMG source, and any further streams recorded beside it."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.errors import Cancelled
from emgstudio.sources.cancelling import cancelled_by, check_cancelled
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.factory import create_source
from emgstudio.sources.source import Source, SourceSpec

_RELEASE_S = 3.0


@dataclass(frozen=True)
class ConnectedDevices:
    reader: SourceReader  # Of the EMG.
    extras: tuple[SourceReader, ...] = ()  # Further devices, and what any device sends at other rates.
    setup: DeviceSetup | None = None  # With the USB identities and hosts by which the same devices are found again.

    @property
    def stored_setup(self) -> dict[str, str]:
        """What a session stores, to check the devices when it is resumed: `SourceInfo.setup` and the streams' hosts."""
        streams = self.setup.extra_streams if self.setup else ()
        hosts = {stream_host_key(number): stream.host for number, stream in enumerate(streams, 1) if stream.host}
        return {**self.reader.info.setup, **hosts}

    def start(self) -> None:
        for reader in (*self.extras, self.reader):
            reader.start()

    def warnings(self) -> list[str]:
        """What the operator should know about the links, other than an alarm of the EMG source."""
        warnings = self._silent_streams()
        for reader in (self.reader, *self.extras):
            warnings += reader.warnings()
        return warnings

    def doubts(self) -> list[str]:
        """Those of the warnings that would spoil a session, and are better put right before it."""
        doubts = self._silent_streams()
        doubts += [fault.text for fault in self.reader.source.faults if fault.ended_s is None]
        if rate_warning := self.reader.rate_warning():
            doubts.append(rate_warning)
        return doubts

    def close(self) -> None:
        for reader in (self.reader, *self.extras):
            reader.close()

    def _silent_streams(self) -> list[str]:
        if self.reader.status.alarm:
            return []
        alarms = [extra.status.alarm for extra in self.extras]
        return [f"{alarm} The EMG goes on without it." for alarm in alarms if alarm]


def stream_host_key(stream_number: int) -> str:
    """Where `ConnectedDevices.stored_setup` has the computer of a further stream, counted from 1."""
    return f"host (further stream {stream_number})"


def connect(
    spec: SourceSpec, extra_streams: Sequence[SourceSpec | str] = (), *, needs_emg: bool = True
) -> ConnectedDevices:
    """Open everything or nothing. It can take seconds, and samples are delivered from `ConnectedDevices.start`.

    A further stream that is given as text is the LSL stream of that name. `sources.cancelling` can end the attempt.
    """
    streams = tuple(SourceSpec("lsl", stream) if isinstance(stream, str) else stream for stream in extra_streams)
    setup = DeviceSetup(spec, streams)
    setup.check()
    if needs_emg:
        setup.check_gives_emg()
    source = create_source(spec)
    further_sources = [create_source(stream) for stream in streams]
    with ExitStack() as opened:

        def open_reader(source: Source, *, auxiliary: bool = True) -> SourceReader:
            check_cancelled()
            return opened.enter_context(closing(SourceReader(source, auxiliary=auxiliary)))

        further_readers = []
        for further_source in further_sources:  # First, so that they cover the EMG from its first sample.
            further_reader = open_reader(further_source)
            further_reader.read_ahead()
            further_readers.append(further_reader)
        reader = open_reader(source, auxiliary=False)
        extras = [open_reader(side) for side in source.side_streams()]
        for further_reader in further_readers:
            extras.append(further_reader)
            extras += [open_reader(side) for side in further_reader.source.side_streams()]
        pinned_streams = tuple(each.pinned(stream) for each, stream in zip(further_sources, streams, strict=True))
        devices = ConnectedDevices(reader, tuple(extras), DeviceSetup(source.pinned(spec), pinned_streams))
        check_cancelled()
        opened.pop_all()
    return devices


class ConnectionAttempt:
    """Connects on one thread, while another may cancel it.

    `previous` may have been cancelled a moment ago, and is given time to release its ports.
    """

    def __init__(self, setup: DeviceSetup, previous: "ConnectionAttempt | None" = None) -> None:
        self._setup = setup
        self._cancelled = threading.Event()
        self._ended: threading.Event = threading.Event()
        self._previous_ended = previous._ended if previous else None
        self._lock = threading.Lock()
        self._devices: ConnectedDevices | None = None

    def run(self) -> ConnectedDevices:
        try:
            if self._previous_ended:
                self._previous_ended.wait(_RELEASE_S)
            with cancelled_by(self._cancelled):
                devices = connect(self._setup.spec, self._setup.extra_streams)
            with self._lock:
                if not self._cancelled.is_set():
                    self._devices = devices
                    return devices
            devices.close()
            raise Cancelled
        finally:
            self._ended.set()

    def cancel(self) -> None:
        """Does not wait for the attempt. Whatever it has opened, or still opens, is closed."""
        with self._lock:
            self._cancelled.set()
        if self._devices:
            self._devices.close()
