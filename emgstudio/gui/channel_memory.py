"""The operator's choices on channels. Names and auxiliary channels go with the device, exclusions with the subject."""

from contextlib import suppress
from dataclasses import replace

from emgstudio.core.json_values import checked
from emgstudio.core.recording import Channel, ChannelRole
from emgstudio.gui.current_subject import CurrentSubject
from emgstudio.gui.settings import Settings
from emgstudio.sources.source import SourceInfo


def recalled_channels(settings: Settings, subject: CurrentSubject, source: SourceInfo) -> tuple[Channel, ...]:
    of_device = _of_device(settings, source)
    excluded = subject.record().excluded_channels.get(source.description)
    if excluded is None:
        excluded = _excluded_names(source, of_device) if subject.inherits_exclusions() else ()
    channels = []
    for sent, named in zip(source.channels, of_device, strict=True):
        if sent.name in excluded or named.name in excluded:
            channels.append(replace(named, role="excluded"))
        else:
            channels.append(replace(named, role=sent.role) if named.role == "excluded" else named)
    return tuple(channels)


def remember_channels(
    settings: Settings, subject: CurrentSubject, source: SourceInfo, channels: tuple[Channel, ...]
) -> None:
    of_device = []
    for before, channel in zip(_of_device(settings, source), channels, strict=True):
        # Earlier versions stored exclusions here. They stay for the subject who inherits them.
        keeps_role = "excluded" in (before.role, channel.role) and channel.role != "aux"
        of_device.append((channel.name, before.role if keeps_role else channel.role))
    settings.set(_key(source), of_device)
    excluded = {source.description: _excluded_names(source, channels)}
    subject.update(excluded_channels=subject.record().excluded_channels | excluded)


def _of_device(settings: Settings, source: SourceInfo) -> tuple[Channel, ...]:
    with suppress(ValueError):  # Nothing is stored, or the device now has another number of channels.
        stored = checked(settings.get(_key(source), []), list[tuple[str, ChannelRole]])
        pairs = zip(source.channels, stored, strict=True)
        return tuple(replace(channel, name=name, role=role) for channel, (name, role) in pairs)
    return source.channels


def _excluded_names(source: SourceInfo, channels: tuple[Channel, ...]) -> tuple[str, ...]:
    """The device's own, since the operator's may change."""
    return tuple(sent.name for sent, own in zip(source.channels, channels, strict=True) if own.role == "excluded")


def _key(source: SourceInfo) -> str:
    return f"channels/{source.description}".replace("\\", "_")
