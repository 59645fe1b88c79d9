"""Reading devices for a few seconds, to see whether they are fit for a session."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.electrode_watch import ElectrodeWatch
from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output, whole_file
from emgstudio.core.recording import AS_SENT
from emgstudio.core.wording import counted
from emgstudio.sources.capture import capturing
from emgstudio.sources.catalogue import key_of
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.source import Chunk

CHECK_S = 10.0
MOST_CAPTURED_S = 120.0  # A capture is held in memory, and a Trigno sends 0.2 MB a second.
_POLL_S = 0.05
_SAME_DELIVERY_S = 0.001


@dataclass(frozen=True)
class StreamCheck:
    name: str
    channel_count: int
    declared_rate_hz: float
    measured_rate_hz: float | None  # None if too little came to tell.
    samples: int
    lost_samples: int
    gaps: int
    median_wait_s: float | None  # From one delivery of samples to the next.
    longest_wait_s: float | None


@dataclass(frozen=True)
class CheckedElectrode:
    name: str
    code: str
    verdict: str
    remedy: str


@dataclass(frozen=True)
class DeviceCheck:
    seconds: float
    streams: tuple[StreamCheck, ...]  # The first is the source that was asked for.
    electrodes: tuple[CheckedElectrode, ...]
    battery_percent: int | None
    warnings: tuple[str, ...]
    failures: tuple[str, ...]  # What would have interrupted a recording.


class _DeliveryMeter:
    """Counts what a reader delivers, and when."""

    def __init__(self, reader: SourceReader) -> None:
        self.reader = reader
        self._arrivals_s: list[float] = []
        self._samples = 0
        self._losses: list[int] = []
        reader.subscribe(self._count)

    def result(self) -> StreamCheck:
        waits_s = np.diff(list(self._arrivals_s))  # A copy, since the reader's thread may still append.
        waits_s = waits_s[waits_s > _SAME_DELIVERY_S]
        info = self.reader.info
        return StreamCheck(
            name=info.description,
            channel_count=len(info.channels),
            declared_rate_hz=info.rate_hz,
            measured_rate_hz=self.reader.status.measured_rate_hz,
            samples=self._samples,
            lost_samples=sum(self._losses),
            gaps=len(self._losses),
            median_wait_s=float(np.median(waits_s)) if len(waits_s) else None,
            longest_wait_s=float(waits_s.max()) if len(waits_s) else None,
        )

    def _count(self, chunk: Chunk) -> None:
        self._arrivals_s.append(now_s())
        self._samples += len(chunk.samples)
        if chunk.lost_before:
            self._losses.append(chunk.lost_before)


def check_devices(
    setup: DeviceSetup, seconds: float = CHECK_S, *, capture_to: Path | None = None, overwrite: bool = False
) -> DeviceCheck:
    """With `capture_to`, the raw bytes are written also if connecting fails, which is when they are needed most."""
    if capture_to is None:
        return _read_and_judge(setup, seconds)
    if not any(spec.kind in ("serial", "trigno") for spec in setup.devices):
        raise EmgStudioError("Only serial devices and a Trigno have raw bytes to capture.", options=["capture"])
    if seconds > MOST_CAPTURED_S:
        raise EmgStudioError(f"A capture lasts at most {MOST_CAPTURED_S:g} s.", options=["seconds"])
    check_output(capture_to, overwrite=overwrite)
    with capturing() as capture:
        try:
            return _read_and_judge(setup, seconds)
        finally:
            if capture.transfers:
                devices = [f"{key_of(spec)}:{spec.address}" for spec in setup.devices]
                with whole_file(capture_to, overwrite=overwrite) as draft:
                    draft.write_bytes(capture.to_json_lines(devices))


def _read_and_judge(setup: DeviceSetup, seconds: float) -> DeviceCheck:
    with ExitStack() as stack:
        devices = stack.enter_context(closing(connect(setup.spec, setup.extra_streams, needs_emg=False)))
        meters = [_DeliveryMeter(reader) for reader in (devices.reader, *devices.extras)]
        watch = ElectrodeWatch(devices.reader)
        stack.callback(watch.stop)
        alarms: list[str] = []
        started_s = now_s()
        devices.start()
        while now_s() - started_s < seconds and not devices.reader.status.ended:
            time.sleep(_POLL_S)
            for meter in meters:
                alarm = meter.reader.status.alarm
                if alarm and alarm not in alarms:
                    alarms.append(alarm)
        streams = tuple(meter.result() for meter in meters)
        silent = [f"Nothing came from {stream.name}." for stream in streams if not stream.samples]
        electrodes = tuple(
            CheckedElectrode(watch.channels[column].name, verdict.code, verdict.label, verdict.remedy)
            for column, verdict in watch.verdicts.items()
        )
        return DeviceCheck(
            seconds=round(now_s() - started_s, 1),
            streams=streams,
            electrodes=electrodes,
            battery_percent=devices.reader.source.battery_percent(),
            warnings=_stream_warnings(meters, streams),
            failures=tuple(alarms or silent),
        )


def _stream_warnings(meters: Sequence[_DeliveryMeter], streams: Sequence[StreamCheck]) -> tuple[str, ...]:
    warnings: list[str] = []
    for meter in meters:
        warnings += meter.reader.warnings()
    for meter, stream in zip(meters, streams, strict=True):
        is_joined_device = meter.reader.info.channels[0].group == AS_SENT  # Its losses are those of the first stream.
        if stream.lost_samples and not is_joined_device:
            warnings.append(f"{stream.name} lost {counted(stream.lost_samples, 'sample')}.")
    return tuple(warnings)
