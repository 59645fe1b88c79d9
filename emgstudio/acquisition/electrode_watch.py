"""Keeps the electrode check up to date on a thread of its own."""

import threading

from emgstudio.acquisition.feed import Feed
from emgstudio.core.log import log_unexpected
from emgstudio.core.recording import Channel, SignalKind, emg_columns
from emgstudio.dsp.electrode_check import ElectrodeCheck, Verdict
from emgstudio.dsp.signal_kind import detect_signal_kind

_INTERVAL_S = 0.7


class ElectrodeWatch:
    """`channels` and `declared_kind` may be set at any time. `verdicts` has one for each EMG column."""

    def __init__(self, feed: Feed) -> None:
        self.channels: tuple[Channel, ...] = feed.info.channels
        self.declared_kind: SignalKind | None = feed.info.signal_kind
        self.detected_kind: SignalKind | None = None  # Only an envelope can be recognised for sure.
        self.verdicts: dict[int, Verdict] = {}
        self._feed, self._count = feed, 0
        self._check: ElectrodeCheck | None = None
        self._columns: list[int] = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-electrodes", daemon=True)
        self._thread.start()

    @property
    def signal_kind(self) -> SignalKind | None:
        return self.declared_kind or self.detected_kind

    def faults_text(self) -> str:
        """Such as "EMG 3: flat; EMG 5: 50 Hz hum". Empty if there is none."""
        channels = self.channels
        faults = [
            f"{channels[column].name}: {verdict.label[0].lower()}{verdict.label[1:]}"
            for column, verdict in self.verdicts.items()
            if verdict.is_fault and channels[column].role == "emg"
        ]
        return "; ".join(faults[:4]) + (f"; and {len(faults) - 4} more" if len(faults) > 4 else "")

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping.wait(_INTERVAL_S):
            try:
                self._update()
            except Exception as error:
                self._check, self.verdicts = None, {}
                log_unexpected(error)

    def _update(self) -> None:
        info, ring, channels = self._feed.info, self._feed.ring, self.channels
        columns = emg_columns(channels)
        if not columns:
            self.verdicts = {}
            return
        if not self.signal_kind and detect_signal_kind(ring.since(0)[0], info.rate_hz, columns[:8]) == "envelope":
            self.detected_kind = "envelope"
        kind = self.signal_kind or "raw"
        if self._check is None or (kind, columns) != (self._check.signal_kind, self._columns):
            self._check = ElectrodeCheck(len(columns), info.rate_hz, kind, info.clip_range)
            self._columns, self._count = columns, 0
        samples, _, self._count = ring.since(self._count)
        self._check.push(samples[:, columns])
        verdicts = self._check.verdicts([channels[column].name for column in columns])
        self.verdicts = dict(zip(columns, verdicts, strict=True))
