"""Where the current subject's electrodes go, and whether they lie as they did."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from emgstudio.core.electrode_layout import NINAPRO_LAYOUTS, ElectrodeLayout, armband, preset_layouts
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.placement import PlacementMatch
from emgstudio.core.recording import Recording, electrode_columns
from emgstudio.gui.page import Page
from emgstudio.gui.placement.check_run import CheckRun
from emgstudio.gui.placement.pattern_chart import PatternChart
from emgstudio.gui.placement.record_card import RecordCard
from emgstudio.gui.placement.record_dialog import RecordDialog
from emgstudio.gui.requests import ShowRecalibration
from emgstudio.gui.widgets.basics import (
    STRETCH,
    Card,
    button,
    choice,
    column,
    label,
    restyle,
    row,
    scrolled,
    set_choices,
)
from emgstudio.gui.widgets.task_bar import TaskBar
from emgstudio.storage.placement_files import PlacementRecord, load_record
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import is_subject_code
from emgstudio.studies.placement.advice import placement_advice, placement_headline
from emgstudio.workflows.chronology import recorded_so_far
from emgstudio.workflows.placement import PlacementResult, check_subject, prepare_check
from emgstudio.workflows.placement_notes import pending_check

_SIGNS = {"matches": "✓", "differs": "!", "unknown": "?"}
_HOW = (
    "The subject makes four movements, which takes 20 s. Their pattern over the electrodes is then laid over that of "
    "the chosen session, and you are told how far to turn the band."
)


class PlacementView(QWidget):
    """Messages go to the banner of `page`."""

    record_found = pyqtSignal(bool)  # Whether the subject who was just chosen has a placement record.

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._context = page.context
        self._subject = ""
        self._is_left = False
        self._record: PlacementRecord | None = None
        self.placement: PlacementResult | None = None
        self.record_card = RecordCard(self._edit_record)
        self.reference = choice(name="Session to match")
        self.reference.setMinimumContentsLength(26)
        self.match_button = button("Match the last session", self.match)
        self.recalibrate_button = button(
            "Recalibrate instead…", lambda: self._context.hand_over(ShowRecalibration(self._subject))
        )
        self.task_bar = TaskBar(page.banner)
        self.headline = label(wrap=True)
        self.advice = label(wrap=True)
        self.warnings = label(kind="muted", wrap=True)
        self.chart = PatternChart()
        self._run = CheckRun(self, self._context, page.banner.error)
        self._arrange()
        self.reference.currentIndexChanged.connect(self._enable)
        self.task_bar.busy_changed.connect(self._enable)
        self._context.connection.changed.connect(self._list_references)
        self._context.runs.finished.connect(self._enable)
        self._context.sessions_changed.connect(self._forget_result)
        self._context.sessions_changed.connect(self._show_record)
        self._show_record()
        self._show_match(None)

    def show_subject(self, code: str, *, is_left: bool) -> None:
        code = code if is_subject_code(code) else ""
        is_another = code != self._subject
        if not is_another and is_left == self._is_left:
            return
        self._subject = code
        self._is_left = is_left
        self._show_record()
        if is_another:
            self._forget_result()
            self.record_found.emit(self._record is not None)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._list_references()

    def match(self) -> None:
        devices = self._context.acquisition.devices
        if devices is None:
            return
        workspace = self._context.workspace
        folder = self.reference.currentData()
        with self._page.reporting():
            self._page.banner.hide()
            protocol = prepare_check(workspace, self._subject, load_session(folder), devices.reader.info)
            info = self._context.current_subject.session_info()
            self._run.start(protocol, info, partial(self._compare, self._subject, folder))

    def _arrange(self) -> None:
        controls = row(self.match_button, label("Reference", "muted"), self.reference, STRETCH, self.recalibrate_button)
        words = scrolled(column(self.headline, self.advice, self.warnings, STRETCH, spacing=4))
        match_card = Card("", controls, self.task_bar, (words, 2), (self.chart, 3))
        self._cards = column((self.record_card, 2), match_card, spacing=10)
        self.setLayout(self._cards)

    def _compare(self, subject: str, reference: Path, captured: Recording) -> None:
        def show(placement: PlacementResult) -> None:
            if subject == self._subject:
                self.placement = placement
                self._show_result()

        self.placement = None
        job = partial(check_subject, self._context.workspace, subject, reference, captured)
        self.task_bar.run("Comparing the patterns", job, show)
        self._show_match(None)

    def _show_record(self) -> None:
        self._record = None
        self.record_card.edit_button.setEnabled(bool(self._subject))
        show_nothing = partial(self.record_card.show_nothing, is_left=self._is_left)
        if not self._subject:
            show_nothing("Enter a subject code to see where their electrodes go.")
            return
        folder = self._context.workspace.subject_folder(self._subject)
        try:
            self._record = load_record(folder)
        except EmgStudioError as error:
            show_nothing(str(error), "danger")
            return
        if self._record:
            self.record_card.show_record(folder, self._record, is_left=self._is_left)
        else:
            show_nothing(f"Nobody has noted where {self._subject}'s electrodes go. Note it now, for the next time.")

    def _edit_record(self) -> None:
        presets = self._presets()
        folder = self._context.workspace.subject_folder(self._subject)
        dialog = RecordDialog(self, folder, self._record or PlacementRecord(presets[0]), presets, is_left=self._is_left)
        dialog.accepted.connect(self._show_record)
        dialog.open()

    def _presets(self) -> list[ElectrodeLayout]:
        context = self._context
        if context.acquisition.devices is None:
            return [armband(), *NINAPRO_LAYOUTS.values()]
        own = context.acquisition.devices.reader.info.layout
        return ([own] if own else []) + preset_layouts(max(1, len(electrode_columns(context.acquisition.channels))))

    def _forget_result(self) -> None:
        self.placement = None
        self.reference.clear()
        self._list_references()

    def _list_references(self) -> None:
        if not self.isVisible():
            return
        recordings = []
        if self._subject:
            recordings = recorded_so_far(self._context.workspace, self._subject, simulated=self._is_simulated())
        set_choices(self.reference, {recording.path: recording.title for recording in reversed(recordings)})
        self._show_result()

    def _is_simulated(self) -> bool:
        devices = self._context.acquisition.devices
        return devices is not None and devices.reader.info.simulated

    def _show_result(self) -> None:
        if self.placement:
            self.chart.show_patterns(self.placement.patterns, self.placement.layout)
            self._show_match(self.placement.match)
            return
        match = None
        if self._subject and not self.task_bar.is_busy:
            with self._page.reporting():
                match = pending_check(self._context.workspace, self._subject, simulated=self._is_simulated())
        self._show_match(match)

    def _show_match(self, match: PlacementMatch | None) -> None:
        if match:
            when = f" Checked at {match.checked_time:%H:%M}." if match.checked_time else ""
            self.headline.setText(f"{_SIGNS[match.verdict]} {placement_headline(match)}{when}")
            restyle(self.headline, "good" if match.verdict == "matches" else "warning")
        self.headline.setVisible(match is not None)
        self.advice.setText("\n".join(placement_advice(match)) if match else self._what_next())
        restyle(self.advice, "" if match else "muted")
        self.warnings.setText(" ".join(self.placement.warnings) if self.placement else "")
        self.chart.setVisible(self.placement is not None)
        self.record_card.set_tall(self.placement is None)  # The drawing has the room until there is a chart.
        self._cards.setStretch(1, 4 if self.placement else 0)
        self.recalibrate_button.setVisible(match is not None and match.model is not None and match.verdict != "matches")
        self._enable()

    def _what_next(self) -> str:
        if self.task_bar.is_busy or not self._subject:
            return ""
        if not self.reference.count():
            kind = "simulated" if self._is_simulated() else "real"
            return f"{self._subject} has no {kind} session to match yet. From the second on, check here first."
        return _HOW if self._context.acquisition.devices else f"Connect the device first. {_HOW}"

    def _enable(self) -> None:
        context = self._context
        is_ready = context.acquisition.devices is not None and context.acquisition.is_idle and not self.task_bar.is_busy
        self.match_button.setEnabled(is_ready and self.reference.count() > 0)
        self.match_button.setText(
            "Match this session" if self.reference.currentIndex() > 0 else "Match the last session"
        )
        self.reference.setEnabled(self.reference.count() > 0)
