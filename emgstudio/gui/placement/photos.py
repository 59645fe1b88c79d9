"""A row of small photos, each of which opens large."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QDialog, QPushButton, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.widgets.basics import STRETCH, button, column, label, row
from emgstudio.gui.widgets.pictures import to_image
from emgstudio.storage.placement_files import read_photo

_THUMBNAIL = QSize(40, 30)
_LARGE = QSize(900, 560)


class PhotoStrip(QWidget):
    """With `remove`, a photo that is opened can be taken out."""

    def __init__(self, remove: Callable[[Path], None] | None = None) -> None:
        super().__init__()
        self._remove = remove
        self.buttons: list[QPushButton] = []
        self._row = row(STRETCH, spacing=4)
        self.setLayout(self._row)

    def show_photos(self, paths: Sequence[Path]) -> None:
        for old in self.buttons:
            old.hide()
            old.deleteLater()
        self.buttons = [self._thumbnail(number, path) for number, path in enumerate(paths, start=1)]
        for place, thumbnail in enumerate(self.buttons):
            self._row.insertWidget(place, thumbnail)

    def _thumbnail(self, number: int, path: Path) -> QPushButton:
        try:
            picture: QPixmap = QPixmap.fromImage(to_image(np.asarray(read_photo(path))))
        except EmgStudioError as error:
            return button("Unreadable", partial(self._open, path, None, str(error)), hint=str(error))
        thumbnail = button("", partial(self._open, path, picture, ""), hint="Open this photo")
        thumbnail.setAccessibleName(f"Photo {number}")
        thumbnail.setStyleSheet("padding: 2px")
        thumbnail.setIcon(QIcon(picture))
        thumbnail.setIconSize(_THUMBNAIL)
        return thumbnail

    def _open(self, path: Path, picture: QPixmap | None, problem: str) -> None:
        dialog = QDialog(self)
        dialog.setWindowTitle("Photo")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        view = label(problem, wrap=True)
        if picture:
            smooth = Qt.TransformationMode.SmoothTransformation
            view.setPixmap(picture.scaled(_LARGE, Qt.AspectRatioMode.KeepAspectRatio, smooth))
        close = button("Close", dialog.reject)
        close.setDefault(True)
        buttons = row(STRETCH, close)
        if remove := self._remove:
            buttons.insertWidget(0, button("Remove this photo", dialog.accept))
            dialog.accepted.connect(lambda: remove(path))
        layout = column(view, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        dialog.setLayout(layout)
        dialog.open()
