"""The operator's choices on channels. Names and auxiliary channels go with the device, exclusions with the subject."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from PyQt6.QtCore import QObject, pyqtSignal

from emgstudio.core.json_values import checked
from emgstudio.core.recording import Channel, ChannelRole, SignalKind
from emgstudio.gui.acquisition_state import AcquisitionState
from emgstudio.gui.current_subject import CurrentSubject
from emgstudio.gui.settings import Settings
from emgstudio.sources.source import SourceInfo, with_distinct_names


class ChannelSetup(QObject):
    changed = pyqtSignal()

    def __init__(self, parent: QObject, state: AcquisitionState, settings: Settings, subject: CurrentSubject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._state = state
        self._settings = settings
        self._subject = subject
        subject.changed.connect(self.recall)

    def set_channels(self, channels: tuple[Channel, ...]) -> None:
        """Use these names and roles from now on, and remember them."""
        state = self._state
        if state.watch and state.devices:
            channels = with_distinct_names(channels)
            state.watch.channels = channels
            self.changed.emit()
            _remember_channels(self._settings, self._subject, state.devices.reader.info, channels)

    def exclude(self, names: Sequence[str]) -> None:
        channels = []
        for channel in self._state.channels:
            channels.append(replace(channel, role="excluded") if channel.name in names else channel)
        self.set_channels(tuple(channels))

    def recall(self) -> None:
        """Use the names and roles that are remembered for the connected device and the current subject."""
        state = self._state
        if state.watch and state.devices:
            channels = _recalled_channels(self._settings, self._subject, state.devices.reader.info)
            if channels != state.watch.channels:
                state.watch.channels = channels
                self.changed.emit()

    def declare_signal_kind(self, kind: SignalKind | None) -> None:
        """None leaves it to the device, or else to the signal."""
        state = self._state
        if state.watch and state.devices:
            state.watch.declared_kind = kind or state.devices.reader.info.signal_kind


def _recalled_channels(settings: Settings, subject: CurrentSubject, source: SourceInfo) -> tuple[Channel, ...]:
    of_device = _stored_with_device(settings, source)
    excluded = subject.record().excluded_channels.get(source.description)
    if excluded is None:
        excluded = _excluded_names(source, of_device) if subject.inherits_exclusions() else ()
    channels = []
    for sent, named in zip(source.channels, of_device, strict=True):
        if sent.name in excluded or named.name in excluded:
            channels.append(replace(named, role="excluded"))
        elif named.role == "excluded":  # For another subject.
            channels.append(replace(named, role=sent.role))
        else:
            channels.append(named)
    return with_distinct_names(channels)  # Earlier versions remembered names that several channels shared.


def _remember_channels(
    settings: Settings, subject: CurrentSubject, source: SourceInfo, channels: tuple[Channel, ...]
) -> None:
    of_device = []
    for before, channel in zip(_stored_with_device(settings, source), channels, strict=True):
        # Earlier versions stored exclusions here. They stay for the subject who inherits them.
        keeps_role = "excluded" in (before.role, channel.role) and channel.role != "aux"
        of_device.append((channel.name, before.role if keeps_role else channel.role))
    settings.set(_channels_setting_key(source), of_device)
    excluded = {source.description: _excluded_names(source, channels)}
    subject.update(excluded_channels=subject.record().excluded_channels | excluded)


def _stored_with_device(settings: Settings, source: SourceInfo) -> tuple[Channel, ...]:
    with suppress(ValueError):  # Nothing is stored, or the device now has another number of channels.
        stored = checked(settings.get(_channels_setting_key(source), []), list[tuple[str, ChannelRole]])
        pairs = zip(source.channels, stored, strict=True)
        return tuple(replace(channel, name=name, role=role) for channel, (name, role) in pairs)
    return source.channels


def _excluded_names(source: SourceInfo, channels: tuple[Channel, ...]) -> tuple[str, ...]:
    """The names that the device gives the excluded channels, since the operator's names may change."""
    return tuple(sent.name for sent, own in zip(source.channels, channels, strict=True) if own.role == "excluded")


def _channels_setting_key(source: SourceInfo) -> str:
    return f"channels/{source.description}".replace("\\", "_")
