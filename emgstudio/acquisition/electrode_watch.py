"""Keeps the electrode check up to date on a thread of its own."""

import threading
from dataclasses import replace

from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.effort import CheckedChannel, GuidedCheck
from emgstudio.core.log import log_unexpected
from emgstudio.core.recording import Channel, SignalKind, emg_columns
from emgstudio.dsp.electrode_check import CHECK_AGAIN, FLAT, GUIDED_VERDICTS, INVALID, ElectrodeCheck, ElectrodeVerdict
from emgstudio.dsp.signal_kind import detect_signal_kind

_INTERVAL_S = 0.7


class ElectrodeWatch:
    """`channels` and `declared_kind` may be set at any time. `verdicts` has one for each EMG column.

    A fault that shows now comes first. Otherwise the verdict is that of the last guided check.
    """

    def __init__(self, reader: SourceReader) -> None:
        self.channels: tuple[Channel, ...] = reader.info.channels
        self.declared_kind: SignalKind | None = reader.info.signal_kind
        self.detected_kind: SignalKind | None = None  # Only an envelope can be recognised for sure.
        self.verdicts: dict[int, ElectrodeVerdict] = {}
        self._reader = reader
        self._count = 0
        self._guided: GuidedCheck | None = None
        self._checked_subject = ""
        self._checked: dict[int, CheckedChannel] = {}  # By column, since a channel can be renamed.
        self._check: ElectrodeCheck | None = None
        self._columns: list[int] = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-electrodes", daemon=True)
        self._thread.start()

    @property
    def signal_kind(self) -> SignalKind | None:
        return self.declared_kind or self.detected_kind

    @property
    def guided_check(self) -> GuidedCheck | None:
        """Under the channels' present names."""
        guided = self._guided
        if guided is None:
            return None
        named = [replace(checked, name=self.channels[column].name) for column, checked in self._checked.items()]
        return replace(guided, channels=tuple(named))

    def use_guided_check(self, check: GuidedCheck, subject: str) -> None:
        """One that was just made. `subject` is empty if no code has been entered yet."""
        columns = {channel.name: column for column, channel in enumerate(self.channels)}
        self._checked = {columns[checked.name]: checked for checked in check.channels if checked.name in columns}
        self._guided = check
        self._checked_subject = subject

    def set_subject(self, subject: str) -> None:
        """A check says nothing about another arm."""
        if self._checked_subject not in ("", subject):
            self._guided = None
            self._checked = {}
        self._checked_subject = subject

    def snr_db(self, column: int) -> float | None:
        checked = self._checked.get(column)
        return checked.snr_db if checked else None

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
                self._check = None
                self.verdicts = {}
                log_unexpected(error)

    def _update(self) -> None:
        info = self._reader.info
        ring = self._reader.ring
        channels = self.channels
        columns = emg_columns(channels)
        if not columns:
            self.verdicts = {}
            return
        if not self.signal_kind and detect_signal_kind(ring.since(0)[0], info.rate_hz, columns[:8]) == "envelope":
            self.detected_kind = "envelope"
        kind = self.signal_kind or "raw"
        if self._check is None or (kind, columns) != (self._check.signal_kind, self._columns):
            self._check = ElectrodeCheck(len(columns), info.rate_hz, kind, info.clip_range)
            self._columns = columns
            self._count = 0
        samples, _, self._count = ring.since(self._count)
        self._check.push(samples[:, columns])
        verdicts = self._check.verdicts([channels[column].name for column in columns])
        pairs = zip(columns, verdicts, strict=True)
        self.verdicts = {column: self._with_guided_check(column, verdict) for column, verdict in pairs}

    def _with_guided_check(self, column: int, running: ElectrodeVerdict) -> ElectrodeVerdict:
        by_column = self._checked
        checked = by_column.get(column)
        if checked is None:
            return running
        if running in (FLAT, INVALID) and checked.is_good:  # It came off, and will not lie as it did.
            by_column[column] = replace(checked, code=CHECK_AGAIN.code, verdict=CHECK_AGAIN.label)
        return running if running.is_fault else GUIDED_VERDICTS.get(checked.code, CHECK_AGAIN)
