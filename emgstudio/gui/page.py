"""What every page has: a title row, a banner for messages, and a body."""

from collections.abc import Iterator
from contextlib import contextmanager

from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.context import AppContext
from emgstudio.gui.requests import Request
from emgstudio.gui.widgets.banner import Banner
from emgstudio.gui.widgets.basics import STRETCH, column, label, row


class Page(QWidget):
    """Add buttons to `header` and the content to `body`."""

    def __init__(self, context: AppContext, title: str) -> None:
        super().__init__()
        self.context = context
        self.banner = Banner()
        self.title = label(title, "title")
        self.header = row(self.title, STRETCH)
        self.body = column(self.header, self.banner, spacing=10)
        self.body.setContentsMargins(16, 12, 16, 12)
        self.setLayout(self.body)
        context.subject_changed.connect(self.banner.dismiss_news)

    def hideEvent(self, event: QHideEvent | None) -> None:
        """Close a message that the operator has left behind, since it may be untrue when they come back."""
        if event and not event.spontaneous():
            self.banner.dismiss_news()

    def receive(self, request: Request) -> None:
        """Take what another page handed over. A subclass calls this for any request that it does not know."""
        raise TypeError(f"{type(self).__name__} does not take {request!r}")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show an error of the block in the banner."""
        try:
            yield
        except EmgStudioError as error:
            self.banner.error(str(error))
