"""Finding the right LSL stream. Makers use fixed names, so a stream is known by its computer and its source id."""

from collections.abc import Mapping
from typing import Any

from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.cancelling import check_cancelled
from emgstudio.sources.discovery import StreamDetails, stream_details, stream_origin
from emgstudio.sources.liblsl import NUMERIC_FORMATS, find_streams
from emgstudio.sources.lsl_metadata import PLAYER_ID_PREFIX
from emgstudio.sources.source import WrongDevice

FIND_S = 3.0
_ALL_ANSWER_S = 1.0  # A shorter search misses streams.
_MORE_THAN_ANY_LAB_HAS = 1000


class SeveralStreams(EmgStudioError):
    def __init__(self, streams: list[StreamDetails]) -> None:
        origins = "; ".join(stream.origin for stream in streams)
        super().__init__(
            f"{len(streams)} LSL streams are named '{streams[0].name}': {origins}. "
            "Choose yours by its computer or its source id.",
            options=["host", "source_id"],
        )
        self.streams = streams


class StreamFinder:
    """`host` and `source_id` narrow the search where they are not None. After `pin`, only that device is found."""

    def __init__(self, name: str, host: str | None = None, source_id: str | None = None) -> None:
        self._name = name
        self.host = host
        self._source_id = source_id
        self._pinned_uid: str | None = None  # LSL's id of one outlet, which no restart survives.

    def find(self) -> Any:
        check_cancelled()
        named = self._search()
        check_cancelled()
        if not named:
            raise EmgStudioError(
                f"There is no LSL stream named '{self._name}'. Start its program; `emgstudio devices` lists all."
            )
        numeric = [stream for stream in named if stream.channel_format() in NUMERIC_FORMATS]
        if not numeric:
            raise EmgStudioError(f"The LSL stream '{self._name}' carries text, not samples. Choose another stream.")
        matching = self._matching(numeric)
        if not matching:
            raise self._wrong_stream_error(numeric)
        if len(matching) > 1:
            raise self._ambiguity_error(matching)
        return matching[0]

    def pin(self, stream: Any) -> Mapping[str, str]:
        """Find only this stream from now on. Returns its host and source id."""
        self.host = stream.hostname()
        self._source_id = stream.source_id()
        self._pinned_uid = stream.uid()
        return {"host": stream.hostname(), "source_id": stream.source_id()}

    def _search(self) -> list[Any]:
        """All streams of the name. The search ends early only if the first to answer is surely the wanted one."""
        first = find_streams("name", self._name, FIND_S)
        is_known = self.host is not None and bool(self._source_id) and len(self._matching(first)) == 1
        if not first or is_known:
            return first
        later = find_streams("name", self._name, _ALL_ANSWER_S, enough=_MORE_THAN_ANY_LAB_HAS)
        return list({stream.uid(): stream for stream in first + later}.values())

    def _matching(self, streams: list[Any]) -> list[Any]:
        same_outlet = [stream for stream in streams if stream.uid() == self._pinned_uid]
        if same_outlet:
            return same_outlet
        on_host = [stream for stream in streams if self.host in (None, stream.hostname())]
        same_id = [stream for stream in on_host if self._source_id in (None, stream.source_id())]
        if same_id:
            return same_id
        return [stream for stream in on_host if is_same_source_id(stream.source_id(), self._source_id)]

    def _wrong_stream_error(self, others: list[Any]) -> EmgStudioError:
        wanted = stream_origin(self.host, self._source_id) or "that was chosen"
        found = "; ".join(stream_details(stream).origin for stream in others)
        problem = f"The LSL stream '{self._name}' {wanted} is not there, but another of that name is: {found}."
        if self._pinned_uid is None:
            return WrongDevice(f"{problem} Start yours, or choose the other.", options=["host", "source_id"])
        return WrongDevice(f"{problem} It may be someone else's, so it is not used. If it is yours, connect anew.")

    def _ambiguity_error(self, streams: list[Any]) -> EmgStudioError:
        details = sorted(map(stream_details, streams), key=lambda stream: stream.origin)
        if len({stream.origin for stream in details}) > 1:
            return SeveralStreams(details)
        return WrongDevice(
            f"{len(details)} LSL streams are named '{self._name}' {details[0].origin}, and nothing tells them apart. "
            "Stop or rename all but yours."
        )


def is_same_source_id(one: str | None, other: str | None) -> bool:
    """Whether two source ids name one device. Our player takes a new id at every start, so all of its ids do."""
    return one == other or (_is_player_id(one) and _is_player_id(other))


def _is_player_id(source_id: str | None) -> bool:
    return source_id is not None and source_id.startswith(PLAYER_ID_PREFIX)
