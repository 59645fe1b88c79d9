"""A stream's description: the usual channel list, and what our player adds to it."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol_file import protocol_from_table, protocol_to_table
from emgstudio.core.recording import Channel, ChannelRole, SignalKind
from emgstudio.sources.liblsl import NUMERIC_FORMATS, load_pylsl
from emgstudio.sources.source import SourceInfo, with_distinct_names

VERSION = 1
END_MARKER = "end"
PLAYER_ID_PREFIX = "emgstudio-play-"  # The rest of its source id is new at every start.
_AUX_GROUPS = {  # By how a channel's type begins.
    "acc": "acc",
    "force": "force",
    "glove": "glove",
    "inclin": "inclin",
    **dict.fromkeys(("aux", "misc", "stim", "trig", "marker", "gyr", "mag", "orient", "position", "count", "time"), ""),
}


def player_stream(name: str, source_id: str, info: SourceInfo) -> Any:
    """The LSL description of a played recording."""
    fits = (dtype for dtype in ("int8", "int16", "int32", "int64") if np.can_cast(info.dtype, dtype))
    dtype = "float32" if info.dtype == "float32" else next(fits, "double64")
    stream = load_pylsl().StreamInfo(name, "EMG", len(info.channels), info.rate_hz, dtype, source_id)
    channels = stream.desc().append_child("channels")
    for channel in info.channels:
        entry = channels.append_child("channel")
        kind = channel.group or "AUX" if channel.role == "aux" else "EMG"
        fields = {"label": channel.name, "unit": channel.unit, "type": kind, "role": channel.role}
        for field, value in (fields | {"group": channel.group, "scale": repr(float(channel.scale))}).items():
            entry.append_child_value(field, value)
    # A video's path means nothing to another computer.
    protocol = info.protocol and replace(
        info.protocol, movements=tuple(replace(movement, media=None) for movement in info.protocol.movements)
    )
    played = {
        "version": VERSION,
        "speed": info.speed,
        "signal_kind": info.signal_kind,
        "simulated": info.simulated,
        "protocol": protocol and protocol_to_table(protocol),
    }
    stream.desc().append_child_value("emgstudio", json.dumps(played))
    return stream


def cue_stream_id(source_id: str) -> str:
    """The player's marker stream. Each marker is END_MARKER, or a movement's number and its repetition."""
    return f"{source_id}-cues"


def is_played(stream: Any) -> bool:
    return bool(stream.desc().child_value("emgstudio"))


def describe(stream: Any) -> SourceInfo:
    """From a numeric stream's full description. An irregular stream has the rate 0."""
    info = SourceInfo(
        f"LSL stream {stream.name()}",
        stream.nominal_srate(),
        _channels(stream),
        NUMERIC_FORMATS[stream.channel_format()],
    )
    if not is_played(stream):
        return info
    try:
        played = json.loads(stream.desc().child_value("emgstudio"))
        if played["version"] != VERSION:
            raise EmgStudioError(f"'{stream.name()}' is played by a newer emgstudio. Update this one.")
        return replace(
            info,
            speed=float(played["speed"]),
            signal_kind=played["signal_kind"] if played["signal_kind"] in get_args(SignalKind) else None,
            simulated=bool(played["simulated"]),
            protocol=played["protocol"] and protocol_from_table(played["protocol"], Path()),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise EmgStudioError(f"The description of '{stream.name()}' is damaged. Start its player again.") from error


def _channels(stream: Any) -> tuple[Channel, ...]:
    """A description may list no channels, or too few."""
    channels = []
    entry = stream.desc().child("channels").child("channel")
    for number in range(1, stream.channel_count() + 1):
        kind = entry.child_value("type").lower()
        group = next((group for start, group in _AUX_GROUPS.items() if kind.startswith(start)), None)
        role = entry.child_value("role")
        channels.append(
            Channel(
                entry.child_value("label").strip() or f"{stream.type() or 'Channel'} {number}",
                entry.child_value("unit").strip(),
                role if role in get_args(ChannelRole) else "emg" if group is None else "aux",
                entry.child_value("group") or group or "",
                _scale(entry.child_value("scale")),
            )
        )
        entry = entry.next_sibling("channel")
    return with_distinct_names(channels)


def _scale(text: str) -> float:
    try:
        return float(text) if 0 < abs(float(text)) < math.inf else 1.0
    except ValueError:
        return 1.0
