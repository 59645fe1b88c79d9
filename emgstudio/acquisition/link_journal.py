"""Keeps the faults of links, clocks and further streams with the session."""

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.trial_log import TrialLog
from emgstudio.core.recording import FaultKind
from emgstudio.sources.source import SourceFault
from emgstudio.storage import events

_Key = tuple[str, str, float]  # The further stream's name, if it is about one; the kind; when it began.


class LinkJournal:
    """Its caller serialises the calls. `time_s` is when the recording begins."""

    def __init__(self, devices: ConnectedDevices, log: TrialLog, time_s: float) -> None:
        self._log = log
        self._readers = [("", devices.reader), *((extra.info.description, extra) for extra in devices.extras)]
        self._open: dict[_Key, SourceFault] = {}
        self._last_seen: list[tuple[SourceFault, ...]] = []
        self._began_s = time_s
        # An outage that is over says nothing about this recording. A clock that has failed still does.
        self._done = {key for key, fault in self._faults().items() if fault.ended_s and fault.kind != "clock"}

    def update(self) -> None:
        """Quick while nothing changes."""
        faults = [reader.faults() for _, reader in self._readers]
        if faults == self._last_seen:
            return
        self._last_seen = faults
        for key, fault in self._faults().items():
            if key in self._done:
                continue
            if key not in self._open:
                self._open[key] = fault
                self._write(events.FaultBegan(fault.kind, fault.text, key[0]), fault.began_s)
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

    def _faults(self) -> dict[_Key, SourceFault]:
        return {(name, fault.kind, fault.began_s): fault for name, reader in self._readers for fault in reader.faults()}

    def _end(self, key: _Key, time_s: float) -> None:
        self._write(events.FaultEnded(self._open.pop(key).kind, key[0]), time_s)
        self._done.add(key)

    def _write(self, event: events.Event, time_s: float) -> None:
        self._log.log(event, max(time_s, self._began_s))
