"""A test on a running prediction: it carries the decisions over, and notes what the result must mention."""

from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

from emgstudio.acquisition.control_test import ControlTest
from emgstudio.acquisition.live_process import LiveProcess
from emgstudio.acquisition.outputs import Message
from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.clock import now_s

Test = TypeVar("Test", bound=ControlTest)


class ControlRun(Generic[Test]):
    """Make `receive` the prediction's listener. All else is called by the thread that draws."""

    def __init__(self, test: Test, live: LiveProcess, reader: SourceReader) -> None:
        self.test = test
        self.failed_leads: set[str] = set()
        self._live = live
        self._reader = reader
        self._received: deque[Message] = deque()

    def receive(self, messages: Sequence[Message]) -> None:
        self._received.extend(messages)

    def advance(self, *, is_in_view: bool) -> None:
        """Once for each frame."""
        messages = [self._received.popleft() for _ in range(len(self._received))]
        if not is_in_view:
            self.test.wait("The test is not in view")
            return
        self.test.push(messages, now_s(), self._reader.status.usual_wait_s)
        if self.test.current is not None:
            self.failed_leads.update(lead.name for lead in self._live.state.failed_leads)
