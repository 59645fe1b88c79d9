"""Several EMG devices as one source, such as two Myos with NinaPro DB5's 16 channels."""

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emgstudio.core.clock import now_s
from emgstudio.core.electrode_layout import NINAPRO_DB5, ElectrodeLayout, Ring, SingleElectrode, armband
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.matching import is_same_rate
from emgstudio.core.movements import Movement
from emgstudio.core.recording import AS_SENT, Channel
from emgstudio.sources.alignment import DeviceAligner
from emgstudio.sources.cancelling import cancelled_by, check_cancelled
from emgstudio.sources.source import (
    Chunk,
    SideStream,
    Source,
    SourceFault,
    SourceInfo,
    SourceLost,
    SourceSpec,
    WrongDevice,
)

_READ_S = 0.05
_MANY_SLIPS = 0.01  # For each row.
_ROWS_TO_JUDGE_SLIPS = 5000


class _DeviceMessage(NamedTuple):
    """What a device's thread hands over: the result of opening, of a read, or why either failed."""

    device: int  # From 0.
    content: SourceInfo | list[Chunk] | Exception


class JoinedSource(Source):
    """The channels of each device in turn, on the clock of the first. `alignment` says how rows are paired.

    What each device sent is a side stream too, with its own stamps. If one device is lost, all are opened again.
    """

    def __init__(self, parts: Sequence[Source]) -> None:
        self._parts = parts
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        self._infos: list[SourceInfo] = []
        self._as_sent: list[SideStream] = []
        self._own_faults: tuple[SourceFault, ...] = ()

    def open(self) -> SourceInfo:
        self.close()
        self._closing = threading.Event()
        self._messages: queue.SimpleQueue[_DeviceMessage] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._read_part, args=(number,), name="emgstudio-joined", daemon=True)
            for number in range(len(self._parts))
        ]
        for thread in self._threads:
            thread.start()
        try:
            infos, early = self._wait_until_open()
            info = _joined_info(infos)
            if self._infos and [each.channels for each in infos] != [each.channels for each in self._infos]:
                raise WrongDevice(f"{info.description} came back with other channels. Set the devices as before.")
        except BaseException:
            self.close()
            raise
        self._infos = infos
        # Known only now that the parts are open. The extra second lets `read` name the silent device first.
        self.reopen_after_s = max(part.reopen_after_s for part in self._parts) + 1
        self._as_sent = self._as_sent or [SideStream(_as_sent_info(each)) for each in infos]
        self._aligner = DeviceAligner(len(infos), info.rate_hz * info.speed, info.dtype)
        self._received_s = [now_s()] * len(infos)
        self._failure: Exception | None = None
        for message in early:
            self._accept(message)
        return info

    def read(self, timeout_s: float) -> list[Chunk]:
        if not self._threads:
            raise SourceLost("The devices are not connected.")
        deadline_s = now_s() + timeout_s
        while not (chunks := self._aligner.take()):
            if self._failure:
                raise self._failure
            if now_s() >= deadline_s:
                self._check_for_silence()
                break
            self._accept_messages(max(0.0, deadline_s - now_s()))
        self._update_faults()
        return chunks

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._threads = []

    def show_cue(self, movement: Movement | None) -> None:
        for part in self._parts:
            part.show_cue(movement)

    def side_streams(self) -> tuple[Source, ...]:
        streams: list[Source] = []
        for part in self._parts:
            streams += part.side_streams()
        return (*streams, *self._as_sent)

    def pinned(self, spec: SourceSpec) -> SourceSpec:
        specs = [spec, *spec.joined]
        pinned = [part.pinned(own) for part, own in zip(self._parts, specs, strict=True)]
        return replace(pinned[0], joined=tuple(pinned[1:]))

    def battery_percent(self) -> int | None:
        percents = [part.battery_percent() for part in self._parts]
        return min((percent for percent in percents if percent is not None), default=None)

    def _read_part(self, number: int) -> None:
        """Runs on a thread of its own, since a device that waited for the others would overflow or be stamped late."""
        part = self._parts[number]
        try:
            with cancelled_by(self._closing):
                self._messages.put(_DeviceMessage(number, part.open()))
                while not self._closing.is_set():
                    if chunks := part.read(_READ_S):
                        self._messages.put(_DeviceMessage(number, chunks))
        except Exception as error:
            self._messages.put(_DeviceMessage(number, error))
        finally:
            part.close()

    def _wait_until_open(self) -> tuple[list[SourceInfo], list[_DeviceMessage]]:
        """Each device's description, and the samples that the quicker ones sent meanwhile."""
        infos: dict[int, SourceInfo] = {}
        early: list[_DeviceMessage] = []
        while len(infos) < len(self._parts):
            check_cancelled()
            with suppress(queue.Empty):
                message = self._messages.get(timeout=_READ_S)
                if isinstance(message.content, Exception):
                    raise message.content
                if isinstance(message.content, SourceInfo):
                    infos[message.device] = message.content
                else:
                    early.append(message)
        return [infos[number] for number in sorted(infos)], early

    def _accept_messages(self, timeout_s: float) -> None:
        """Wait for one message, and take all that are behind it."""
        with suppress(queue.Empty):
            self._accept(self._messages.get(timeout=timeout_s))
            while True:
                self._accept(self._messages.get_nowait())

    def _accept(self, message: _DeviceMessage) -> None:
        number, content = message
        if isinstance(content, Exception):
            self._failure = self._failure or content
        elif isinstance(content, list):
            self._received_s[number] = now_s()
            self._as_sent[number].put(content)
            for chunk in content:
                self._aligner.add(number, chunk)

    def _check_for_silence(self) -> None:
        for part, info, received_s in zip(self._parts, self._infos, self._received_s, strict=True):
            if max(self._received_s) - received_s > part.reopen_after_s:
                raise SourceLost(f"No signal from {info.description}. Check its cable and its power.")

    def _update_faults(self) -> None:
        aligner = self._aligner
        slips_often = aligner.slips > _MANY_SLIPS * max(aligner.rows_paired, _ROWS_TO_JUDGE_SLIPS)
        if slips_often and not self._own_faults:
            text = (
                f"The joined devices' clocks differ so much that over {_MANY_SLIPS:.0%} of samples are left out "
                "to keep them in step. Check that they are set to the same rate."
            )
            self._own_faults = (SourceFault("clock", text, now_s()),)
        faults = self._own_faults
        for part in self._parts:
            faults += part.faults
        self.faults = faults


def _joined_info(infos: Sequence[SourceInfo]) -> SourceInfo:
    first = infos[0]
    for other in infos[1:]:
        if not is_same_rate(other.rate_hz * other.speed, first.rate_hz * first.speed):
            raise EmgStudioError(
                f"{first.description} runs at {first.rate_hz:g} Hz and {other.description} at {other.rate_hz:g} Hz, "
                "so their channels cannot be joined. Record one of them as a further stream.",
                options=["also"],
            )
    kinds = {info.signal_kind for info in infos} - {None}
    if len(kinds) > 1:
        raise EmgStudioError(
            "Raw EMG and an envelope cannot be joined. Record one of the devices as a further stream.", options=["also"]
        )
    has_one_range = all(info.clip_range == first.clip_range for info in infos)
    remedies = [info.burst_remedy for info in infos if info.burst_remedy]
    warnings: list[str] = []
    for info in infos:
        warnings += info.warnings
    warnings += _assumed_kind_warnings(infos)
    return SourceInfo(
        " and ".join(info.description for info in infos),
        first.rate_hz,
        _joined_channels(infos),
        np.result_type(*(info.dtype for info in infos)).name,
        signal_kind=kinds.pop() if kinds else None,
        clip_range=first.clip_range if has_one_range else None,
        simulated=any(info.simulated for info in infos),
        speed=first.speed,
        layout=_joined_layout([info.layout for info in infos]),
        warnings=tuple(warnings),
        setup=_joined_setup(infos),
        burst_remedy=remedies[0] if remedies else "",
    )


def _assumed_kind_warnings(infos: Sequence[SourceInfo]) -> list[str]:
    """A signal has one kind, so a device that states none gets that of a device that does."""
    stating = next((info for info in infos if info.signal_kind), None)
    if stating is None:
        return []
    kind = "raw EMG" if stating.signal_kind == "raw" else "an envelope"
    return [
        f"{info.description} is taken to send {kind}, as {stating.description} does. "
        "If it does not, record it as a further stream."
        for info in infos
        if info.signal_kind is None
    ]


def setup_key(name: str, device_number: int) -> str:
    """Where `SourceInfo.setup` has this setting of a device: "wiring" for the first, "wiring (2)" for the second."""
    return name if device_number == 1 else f"{name} ({device_number})"


def _joined_setup(infos: Sequence[SourceInfo]) -> dict[str, str]:
    setup: dict[str, str] = {}
    for number, info in enumerate(infos, 1):
        setup |= {setup_key(name, number): value for name, value in info.setup.items()}
    return setup


def _joined_channels(infos: Sequence[SourceInfo]) -> tuple[Channel, ...]:
    """A device that repeats an earlier one's channel name has its own number added to all of its names."""
    channels: list[Channel] = []
    for number, info in enumerate(infos, 1):
        taken = {channel.name for channel in channels}
        if any(channel.name in taken for channel in info.channels):
            channels += [replace(channel, name=f"{channel.name} ({number})") for channel in info.channels]
        else:
            channels += info.channels
    return tuple(channels)


def _joined_layout(layouts: Sequence[ElectrodeLayout | None]) -> ElectrodeLayout | None:
    if list(layouts) == [armband(), armband()]:
        return NINAPRO_DB5
    rings: list[Ring] = []
    singles: list[SingleElectrode] = []
    before = 0
    for layout in layouts:
        if layout is None:
            return None
        for ring in layout.rings:
            electrodes = tuple(before + own for own in ring.electrodes)
            rings.append(replace(ring, electrodes=electrodes))
        singles += [replace(single, electrode=before + single.electrode) for single in layout.singles]
        before += layout.electrode_count
    return ElectrodeLayout("Joined devices", tuple(rings), tuple(singles))


def _as_sent_info(info: SourceInfo) -> SourceInfo:
    channels = tuple(replace(channel, role="aux", group=AS_SENT) for channel in info.channels)
    # Not regular, since a silence of this stream is one of the joined source, which raises the alarm itself.
    return SourceInfo(
        f"{info.description} (as sent)", info.rate_hz, channels, info.dtype, speed=info.speed, is_regular=False
    )
