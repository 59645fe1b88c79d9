"""The connected devices: the EMG source, and any further streams recorded beside it."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from emgstudio.acquisition.feed import Feed
from emgstudio.sources.cancelling import check_cancelled
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.factory import create_source
from emgstudio.sources.source import Source, SourceSpec


@dataclass(frozen=True)
class Rig:
    feed: Feed
    extras: tuple[Feed, ...] = ()  # Further devices, and what any device sends at other rates.
    setup: DeviceSetup | None = None  # What finds these very devices again.

    @property
    def stored_setup(self) -> dict[str, str]:
        """What a session keeps so as to be resumed alike: `SourceInfo.setup`, and each further stream's computer."""
        streams = self.setup.extra_streams if self.setup else ()
        hosts = {stream_host_key(number): stream.host for number, stream in enumerate(streams, 1) if stream.host}
        return {**self.feed.info.setup, **hosts}

    def start(self) -> None:
        for feed in (*self.extras, self.feed):
            feed.start()

    def warnings(self) -> list[str]:
        """What the operator should know about the links, other than an alarm of the EMG source."""
        feeds = (self.feed, *self.extras)
        return self._silent_streams() + [warning for feed in feeds for warning in feed.warnings()]

    def doubts(self) -> list[str]:
        """Those of the warnings that would spoil a session, and are better put right before it."""
        lasting = [fault.text for fault in self.feed.source.faults if fault.ended_s is None]
        return list(filter(None, [*self._silent_streams(), *lasting, self.feed.rate_warning()]))

    def close(self) -> None:
        for feed in (self.feed, *self.extras):
            feed.close()

    def _silent_streams(self) -> list[str]:
        alarms = [] if self.feed.status.alarm else [extra.status.alarm for extra in self.extras]
        return [f"{alarm} The EMG goes on without it." for alarm in alarms if alarm]


def stream_host_key(stream_number: int) -> str:
    """Where `Rig.stored_setup` has the computer of a further stream, counted from 1."""
    return f"host (further stream {stream_number})"


def connect(spec: SourceSpec, extra_streams: Sequence[SourceSpec | str] = (), *, needs_emg: bool = True) -> Rig:
    """Open everything or nothing. It can take seconds, and samples are delivered from `Rig.start`.

    A further stream that is given as text is the LSL stream of that name. `sources.cancelling` can end the attempt.
    """
    streams = tuple(SourceSpec("lsl", stream) if isinstance(stream, str) else stream for stream in extra_streams)
    setup = DeviceSetup(spec, streams)
    setup.check()
    if needs_emg:
        setup.check_gives_emg()
    source = create_source(spec)
    further_sources = [create_source(stream) for stream in streams]
    with ExitStack() as opened:

        def feed_of(source: Source, *, auxiliary: bool = True) -> Feed:
            check_cancelled()
            return opened.enter_context(closing(Feed(source, auxiliary=auxiliary)))

        further = []
        for further_source in further_sources:  # First, so that they cover the EMG from its first sample.
            further.append(feed_of(further_source))
            further[-1].read_ahead()
        feed = feed_of(source, auxiliary=False)
        extras = [feed_of(side) for side in source.side_streams()]
        for each in further:
            extras += [each, *map(feed_of, each.source.side_streams())]
        pinned_streams = tuple(each.pinned(stream) for each, stream in zip(further_sources, streams, strict=True))
        rig = Rig(feed, tuple(extras), DeviceSetup(source.pinned(spec), pinned_streams))
        check_cancelled()
        opened.pop_all()
    return rig
