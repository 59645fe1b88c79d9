"""What to export, in which format, and where."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.options import ExportOptions
from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.basics import button, choice, choose, form, label, row
from emgstudio.gui.widgets.dialogs import Dialog, choose_folder
from emgstudio.learning.recipe import builtin_recipes
from emgstudio.workflows.exporting import EXPORT_FORMATS, export

_NAMINGS = {None: "As imported, or else DB1", "db1": "DB1 (S1_A1_E1.mat)", "db2": "DB2 (S1_E1_A1.mat)"}
_MAINS = {None: "Not stated", 50.0: "50 Hz", 60.0: "60 Hz"}


class ExportDialog(Dialog):
    """`scopes` names each set of sessions that can be exported. `start` is given the job, which takes `overwrite`."""

    def __init__(
        self, parent: QWidget, context: AppContext, scopes: Mapping[str, list[Path]], start: Callable[[partial], None]
    ) -> None:
        super().__init__(parent, "Export", "Export")
        self._context, self._scopes, self._start = context, scopes, start
        self.scope = choice({name: name for name in scopes})
        self.format = choice({key: entry.name for key, entry in EXPORT_FORMATS.items()})
        choose(self.format, context.settings.get("export-format", "ninapro"))
        self.naming, self.mains = choice(_NAMINGS), choice(_MAINS)
        own_recipes = {str(path): path.stem for path in context.workspace.recipes()}
        self.recipe = choice({name: name for name in builtin_recipes()} | own_recipes)
        self.envelope = QCheckBox("A 100 Hz RMS envelope, as in DB1")
        self.scaled = QCheckBox("In each channel's unit, not the device's counts")
        self.folder = QLineEdit(context.settings.get("export-folder", str(context.workspace.root / "exports")))
        self._options: dict[str, QCheckBox | QComboBox] = {
            "naming": self.naming,
            "mains_hz": self.mains,
            "recipe": self.recipe,
            "envelope": self.envelope,
            "scaled": self.scaled,
        }
        names = ("Naming", "Mains", "Recipe", "Signal", "Values")
        place = row((self.folder, 1), button("Browse…", self._browse))
        options = dict(zip(names, self._options.values(), strict=True))
        self._form = form({"Sessions": self.scope, "Format": self.format, **options, "Into folder": place})
        note = "Gaps, pauses and rejected trials are marked, and cannot pass for rest."
        self.lay_out(self._form, label(note, "muted", wrap=True))
        self.setMinimumWidth(600)
        self.format.currentIndexChanged.connect(self._show_options)
        self._show_options()

    def confirm(self) -> None:
        key, folder = self.format.currentData(), Path(self.folder.text().strip()).expanduser()
        if not folder.is_absolute():
            raise EmgStudioError("Choose the folder to export into.")
        given: dict[str, Any] = {
            name: widget.isChecked() if isinstance(widget, QCheckBox) else widget.currentData()
            for name, widget in self._options.items()
            if name in EXPORT_FORMATS[key].options
        }
        self._context.settings.set("export-format", key)
        self._context.settings.set("export-folder", str(folder))
        out = folder if EXPORT_FORMATS[key].suffix else folder / key
        self._start(partial(export, self._scopes[self.scope.currentData()], key, out, ExportOptions(**given)))

    def _show_options(self) -> None:
        for name, widget in self._options.items():
            self._form.setRowVisible(widget, name in EXPORT_FORMATS[self.format.currentData()].options)

    def _browse(self) -> None:
        choose_folder(self, "Export into", Path(self.folder.text()), lambda folder: self.folder.setText(str(folder)))
