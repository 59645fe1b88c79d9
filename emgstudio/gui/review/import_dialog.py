"""Shows what was understood of some files, and lets the user correct it before anything is written."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PyQt6.QtWidgets import QLineEdit, QWidget

from emgstudio.core.limits import MAX_RATE_HZ
from emgstudio.core.recording import Channel
from emgstudio.dsp.extremes import ExtremesPyramid
from emgstudio.formats.options import ROLES, TIME_UNITS_S, ImportOptions
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.gui.widgets.basics import Card, choice, choose, column, form, label, number, row, set_choices
from emgstudio.gui.widgets.channel_table import SIGNAL_KINDS
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.gui.widgets.signal_plot import SignalPlot, fit_lanes
from emgstudio.gui.widgets.table import Table
from emgstudio.storage.workspace import check_subject_code
from emgstudio.workflows.importing import Preview, preview

_AS_FOUND = "As found"
_ENCODINGS = ("utf-8", "cp1252", "cp1250", "cp1251", "mac-roman", "shift-jis", "gb18030")


class ImportDialog(Dialog):
    def __init__(self, parent: QWidget, paths: list[Path], start: Callable[[ImportOptions], None]) -> None:
        super().__init__(parent, "Import", "Import")
        self._paths, self._start = paths, start
        self.options = ImportOptions()
        self.preview: Preview | None = None
        self._reading: ThreadTask | None = None
        self.found, self.labels = label("", "heading", wrap=True), label("", "muted", wrap=True)
        self.plot, self.columns = SignalPlot("The start of the signal"), Table("Columns", ["Column", "Holds", "Use as"])
        self.plot.getAxis("bottom").tickStrings = lambda values, *_: [f"{value:g} s" for value in values]
        self.rate = number(0, MAX_RATE_HZ, unit="Hz", decimals=2, blank=_AS_FOUND)
        self.day, self.session = number(0, 999, blank=_AS_FOUND), number(0, 999, blank="The next")
        self.subject = QLineEdit()
        self.choices = {
            "signal_kind": choice({None: _AS_FOUND} | SIGNAL_KINDS),
            "rest_label": choice({None: _AS_FOUND}),
            "time_unit": choice({None: _AS_FOUND} | {unit: unit for unit in TIME_UNITS_S}),
            "encoding": choice({None: _AS_FOUND} | {name: name for name in _ENCODINGS}),
            "join": choice({None: _AS_FOUND, True: "All are one session", False: "Each is a session"}),
        }
        named = dict(
            zip(("Signal", "Rest label", "Time unit", "Text encoding", "Files"), self.choices.values(), strict=True)
        )
        settings = form({"Rate": self.rate, **named, "Subject": self.subject, "Day": self.day, "Session": self.session})
        content = column((Card("", (self.plot, 1)), 1), (Card("", (self.columns, 1)), 1))
        self.lay_out(column(self.found, self.labels, spacing=2), (row(settings, (content, 1), spacing=14), 1))
        self.resize(1040, 620)
        self.rate.setKeyboardTracking(True)  # Or Import would stay grey until the field is left.
        self.rate.valueChanged.connect(lambda rate_hz: self.correct(rate_hz=rate_hz or None))
        for option, box in self.choices.items():
            box.currentIndexChanged.connect(lambda _, o=option, b=box: self.correct(**{o: b.currentData()}))
        self.correct()

    def correct(self, **changes: Any) -> None:
        """Read the files again with these options changed."""
        self.options = options = replace(self.options, **changes)
        if self._reading and self._reading.is_running:
            self._reading.abandon()
        self.confirm_button.setEnabled(False)
        self.found.setText("Reading…")
        paths = self._paths
        self._reading = ThreadTask(self, lambda: preview(paths, options))
        self._reading.succeeded.connect(self._show_preview)
        self._reading.failed.connect(self._show_failure)

    def confirm(self) -> None:
        subject = check_subject_code(self.subject.text()) if self.subject.text().strip() else None
        day, session = (int(box.value()) or None for box in (self.day, self.session))
        self._start(replace(self.options, subject=subject, day=day, session=session))

    def _show_failure(self, message: str) -> None:
        self.found.setText("These files cannot be imported as they are.")
        self.banner.say(message, "danger", {})

    def _show_preview(self, found: Preview) -> None:
        self.preview = found
        self.found.setText(_headline(found))
        names = ", ".join(f"{value} → {name}" if name else value for value, name in found.labels[:14])
        self.labels.setText(f"Labels: {names}{'…' * (len(found.labels) > 14)}" if names else "No labels were found.")
        self.subject.setPlaceholderText(found.subject or "A code such as S01")
        self.rate.setSpecialValueText("Needed: type it" if "rate_hz" in found.missing else _AS_FOUND)
        if found.labels:
            set_choices(self.choices["rest_label"], {None: _AS_FOUND} | {value: value for value, _ in found.labels})
        self._show_columns(found)
        self._show_signal(found)
        self.banner.say(
            " ".join(found.missing.values() or found.warnings[:4]), "warning" if found.missing else "info", {}
        )
        self.confirm_button.setEnabled(not found.missing)

    def _show_columns(self, found: Preview) -> None:
        self.columns.set_rows([[entry.key, entry.detail[:36], ""] for entry in found.columns])
        for place, entry in enumerate(found.columns):
            role = choice(ROLES, f"Use of {entry.name}")
            choose(role, entry.role)
            role.currentIndexChanged.connect(lambda _, key=entry.key, box=role: self._set_role(key, box.currentData()))
            self.columns.setCellWidget(place, 2, role)

    def _set_role(self, key: str, role: str) -> None:
        self.correct(roles=tuple((dict(self.options.roles) | {key: role}).items()))

    def _show_signal(self, found: Preview) -> None:
        channels = [Channel(name) for name in found.channel_names]
        self.plot.set_channels(channels)
        self.plot.getAxis("bottom").setStyle(showValues=found.rate_hz is not None)
        if found.signal.size:
            firsts, lows, highs = ExtremesPyramid(found.signal).view(0, len(found.signal), 700)
            times_s, lanes = firsts / (found.rate_hz or 1), fit_lanes(lows, highs, channels, found.signal_kind or "raw")
            self.plot.show_extremes(times_s, lows, highs, lanes, np.zeros(len(firsts), bool))
            self.plot.setXRange(0, times_s[-1], padding=0)


def _headline(found: Preview) -> str:
    first = found.sessions[0]
    parts = [
        first[0].name + (f" and {len(first) - 1} more" if len(first) > 1 else ""),
        found.format,
        f"{len(found.channel_names)} EMG channels, {found.signal_kind}" if found.channel_names else "",
        f"{found.rate_hz:g} Hz ({found.rate_source})" if found.rate_hz else "",
        f"{found.trial_count} trials{' at the start' * found.partial}" if found.trial_count else "",
        f"the first of {len(found.sessions)} sessions" if len(found.sessions) > 1 else "",
    ]
    return "  ·  ".join(filter(None, parts))
