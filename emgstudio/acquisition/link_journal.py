"""Keeps the faults of links, clocks and further streams with the session."""

from typing import NamedTuple

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.trial_log import TrialLog
from emgstudio.core.recording import FaultKind
from emgstudio.sources.source import SourceFault
from emgstudio.storage import events


class _FaultKey(NamedTuple):
    stream: str  # The further stream's name. Empty for the EMG.
    kind: FaultKind
    began_s: float


class LinkJournal:
    """Its caller serialises the calls. `time_s` is when the recording begins."""

    def __init__(self, devices: ConnectedDevices, log: TrialLog, time_s: float) -> None:
        self._log = log
        self._readers = [("", devices.reader)]
        self._readers += [(extra.info.description, extra) for extra in devices.extras]
        self._open: list[_FaultKey] = []  # Begun in the journal, and not yet ended.
        self._known_faults: list[tuple[SourceFault, ...]] = []
        self._began_s = time_s
        # An outage that is over says nothing about this recording. A clock that has failed still does.
        self._done = {key for key, fault in self._faults().items() if fault.ended_s and fault.kind != "clock"}

    def update(self) -> None:
        """Write to the journal what has begun or ended since the last call."""
        faults = [reader.faults() for _, reader in self._readers]
        if faults == self._known_faults:
            return
        self._known_faults = faults
        for key, fault in self._faults().items():
            if key in self._done:
                continue
            if key not in self._open:
                self._open.append(key)
                self._write(events.FaultBegan(fault.kind, fault.text, key.stream), fault.began_s)
            if fault.ended_s is not None:
                self._end(key, fault.ended_s)

    def close(self, time_s: float) -> None:
        """Ends what is open, so that it does not reach into a later part of the session."""
        self.update()
        for key in list(self._open):
            self._end(key, time_s)
        for name, reader in self._readers:
            status = reader.status
            if status.is_stalled:
                kind: FaultKind = "stream" if name else "link"
                text = f"No signal came from {reader.info.description} at the end."
                self._write(events.FaultBegan(kind, text, name), status.last_stamp_s or 0.0)
                self._write(events.FaultEnded(kind, name), time_s)

    def _faults(self) -> dict[_FaultKey, SourceFault]:
        faults = {}
        for stream, reader in self._readers:
            for fault in reader.faults():
                faults[_FaultKey(stream, fault.kind, fault.began_s)] = fault
        return faults

    def _end(self, key: _FaultKey, time_s: float) -> None:
        self._open.remove(key)
        self._write(events.FaultEnded(key.kind, key.stream), time_s)
        self._done.add(key)

    def _write(self, event: events.Event, time_s: float) -> None:
        self._log.log(event, max(time_s, self._began_s))
