"""The connected devices: the EMG source, and any further LSL streams recorded beside it."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from emgstudio.acquisition.feed import Feed
from emgstudio.sources.factory import create_source
from emgstudio.sources.source import SourceSpec


@dataclass(frozen=True)
class Rig:
    feed: Feed
    extras: tuple[Feed, ...] = ()

    def start(self) -> None:
        for feed in (*self.extras, self.feed):
            feed.start()

    def warnings(self) -> list[str]:
        """What the operator should know about the links, other than an alarm of the EMG source."""
        silent = [f"{extra.status.alarm} The EMG goes on without it." for extra in self.extras if extra.status.alarm]
        return silent + [warning for feed in (self.feed, *self.extras) for warning in feed.warnings()]

    def close(self) -> None:
        for feed in (self.feed, *self.extras):
            feed.close()


def connect(spec: SourceSpec, extra_streams: Sequence[str] = ()) -> Rig:
    """Open everything or nothing. It can take seconds, and reading begins with `Rig.start`."""
    with ExitStack() as opened:
        extras = []
        for name in extra_streams:  # First, so that the EMG device's buffer does not fill meanwhile.
            extras.append(Feed(create_source(SourceSpec("lsl", name)), auxiliary=True))
            opened.callback(extras[-1].close)
        rig = Rig(Feed(create_source(spec)), tuple(extras))
        opened.pop_all()
    return rig
