"""A study's grid of days and sessions: what is recorded, and what is due."""

from datetime import date

from PyQt6.QtCore import QEvent, QSignalBlocker, pyqtSignal
from PyQt6.QtWidgets import QHeaderView, QWidget

from emgstudio.core.conditions import ELECTRODE_CHANGES
from emgstudio.core.protocol import duration_text
from emgstudio.core.recording import SessionInfo
from emgstudio.gui.context import AppContext
from emgstudio.gui.theme import colors
from emgstudio.gui.widgets.basics import (
    STRETCH,
    Card,
    button,
    choice,
    choose,
    column,
    label,
    restyle,
    row,
    scrolled,
    set_choices,
)
from emgstudio.gui.widgets.subject_forms import ConditionsForm
from emgstudio.gui.widgets.tables import ReportTable
from emgstudio.studies.grid import StudyGrid, folder_text, plan_with_next_recording
from emgstudio.studies.placement.advice import placement_summary
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.wording import TextTable

_ELECTRODES = {noted: f"Electrodes {text.lower()}" for noted, text in ELECTRODE_CHANGES.items()}


class PlanView(QWidget):
    """It changes nothing itself: it asks the page to."""

    plan_changed = pyqtSignal(object)
    conditions_noted = pyqtSignal(object, object)  # A session's folder, and new values for its `SessionInfo`.
    session_started = pyqtSignal(object, object, object)  # The plan that awaits it, its slot, and the electrodes.

    def __init__(self, context: AppContext) -> None:
        super().__init__()
        self._context = context
        self._grid: StudyGrid | None = None
        self._followed = ("", "")  # The study and the current subject that it last opened on.
        self._last_due: SessionSlot | None = None
        self.subject = choice(name="Subject")
        self.next_up = label(kind="heading")
        self.next_electrodes = choice(_ELECTRODES, "Electrodes in the next session")
        self.start_button = button(
            "Start the next session", lambda: self._start(self._due(), self.next_electrodes.currentData()), primary=True
        )
        self.table = ReportTable("Days and sessions")
        self._count = label(kind="muted")
        self.table.setSelectionBehavior(ReportTable.SelectionBehavior.SelectItems)
        self.session = choice(name="Session in this place")
        self.conditions = ConditionsForm()
        self.session.setMinimumContentsLength(26)
        self.place_button = button("Place it here", self._place)
        self._about = label(kind="muted", wrap=True)
        self.record_button = button("Record this session", lambda: self._start(self.slot, None))
        importing = button(
            "Import sessions…", lambda: context.show_page("Review"), hint="Import in Review, then place them here"
        )
        about = scrolled(column(self._about, STRETCH))
        self._slot_card = Card(
            "Slot",
            self.session,
            self.place_button,
            self.conditions,
            (about, 1),
            row(self.record_button, importing, STRETCH),
        )
        top = Card("", row(self.subject, self.next_up, STRETCH, self.next_electrodes, self.start_button, spacing=12))
        self.setLayout(column(top, (row((Card("", (self.table, 1), self._count), 1), self._slot_card), 1)))
        self._slot_card.setFixedWidth(350)
        self.subject.currentIndexChanged.connect(self._show_subject)
        self.table.currentCellChanged.connect(self._show_slot)
        self.session.currentIndexChanged.connect(self._offer_to_place)
        self.conditions.changed.connect(self._note_conditions)

    @property
    def slot(self) -> SessionSlot:
        return SessionSlot(
            self.subject.currentData(), max(0, self.table.currentRow()) + 1, max(1, self.table.currentColumn())
        )

    def release_files(self) -> None:
        self._grid = None

    def show_grid(self, grid: StudyGrid) -> None:
        is_same = self._grid is not None and self._grid.plan.name == grid.plan.name
        self._grid = grid
        workspace = self._context.workspace
        set_choices(self.subject, {subject: subject for subject in grid.plan.subjects})
        if self._followed != (grid.plan.name, self._context.subject):
            self._followed = (grid.plan.name, self._context.subject)
            with QSignalBlocker(self.subject):
                choose(self.subject, self._context.subject)
            is_same = False
        sessions = [session for session in workspace.sessions() if session.info.purpose == "session"]
        titles = {folder_text(s.path, workspace): s.title for s in (*sessions, *grid.found.values()) if s.path}
        set_choices(self.session, {"": "None"} | titles)
        self._show_subject(keep_place=is_same)

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.PaletteChange and self._grid:
            self._fill_table()
        super().changeEvent(event)

    def _due(self) -> SessionSlot | None:
        return self._grid.due(self.subject.currentData(), date.today()) if self._grid else None

    def _show_subject(self, *_: object, keep_place: bool = False) -> None:
        assert self._grid
        plan = self._grid.plan
        due = self._due()
        if due != self._last_due:  # What was said of one session's electrodes must not pass to the next.
            choose(self.next_electrodes, None)
        self._last_due = due
        self.next_up.setText(
            f"Next: day {due.day}, session {due.session}" if due else "No more sessions are due. Run the study below."
        )
        self.start_button.setVisible(due is not None)
        self.next_electrodes.setVisible(due is not None)
        self._fill_table()
        done = sum(slot.subject == self.subject.currentData() for slot in self._grid.recorded)
        total = len(plan.slots(""))
        self._count.setText(
            f"{done} of {total} recorded. {plan.protocol.name}: {duration_text(plan.protocol.duration_s)} a session."
        )
        if not keep_place:
            self.table.setCurrentCell(*((due.day - 1, due.session) if due else (0, 1)))
        self._show_slot()

    def _fill_table(self) -> None:
        header = self.table.horizontalHeader()
        assert self._grid and header is not None
        plan = self._grid.plan
        due = self._due()
        headings = ["", *(f"Session {number}" for number in range(1, plan.sessions_per_day + 1))]
        with QSignalBlocker(self.table):
            self.table.show_table(TextTable(headings, [[f"Day {day}"] for day in range(1, plan.days + 1)]))
        for slot in plan.slots(self.subject.currentData()):
            self.table.set_cell(slot.day - 1, slot.session, *_state(self._grid, slot, due))
            self.table.setRowHeight(slot.day - 1, 2 * self.fontMetrics().height() + 24)
        for number in range(1, len(headings)):
            header.setSectionResizeMode(
                number, QHeaderView.ResizeMode.Stretch if len(headings) < 6 else QHeaderView.ResizeMode.ResizeToContents
            )

    def _show_slot(self) -> None:
        assert self._grid
        slot = self.slot
        recording = self._grid.found.get(slot)
        folder = recording.path if recording else None
        self._slot_card.heading.setText(f"Day {slot.day}, session {slot.session}")
        with QSignalBlocker(self.session):
            choose(self.session, folder_text(folder, self._context.workspace) if folder else "")
        self.conditions.show_info(recording.info if recording else SessionInfo())
        self.conditions.setVisible(slot in self._grid.recorded)
        text, kind = _about(self._grid, slot)
        self._about.setText(text)
        restyle(self._about, kind)
        self.record_button.setVisible(slot not in self._grid.recorded)
        self.place_button.hide()

    def _offer_to_place(self) -> None:
        """A turn of the mouse wheel must not rearrange the study."""
        self.place_button.setText("Place it here" if self.session.currentData() else "Leave this place empty")
        self.place_button.show()

    def _place(self) -> None:
        assert self._grid
        self.plan_changed.emit(self._grid.plan.placing(self.slot, self.session.currentData()))

    def _note_conditions(self) -> None:
        if self._grid and (recording := self._grid.recorded.get(self.slot)):
            self.conditions_noted.emit(recording.path, self.conditions.values())

    def _start(self, slot: SessionSlot | None, electrodes_replaced: bool | None) -> None:
        if self._grid and slot:
            self.session_started.emit(
                plan_with_next_recording(self._grid.plan, slot, self._context.workspace), slot, electrodes_replaced
            )


def _about(grid: StudyGrid, slot: SessionSlot) -> tuple[str, str]:
    """What to say of the chosen slot, and its label's kind."""
    choices = "Record it, choose a session above, or leave it out: a study may have gaps."
    if slot in grid.problems:
        return f"{grid.problems[slot]}\n{choices}", "warning"
    if slot not in grid.recorded:
        return choices, "muted"
    recording = grid.recorded[slot]
    lines = [
        f"{len(recording.movements)} movements × {len(recording.repetition_numbers())}, "
        f"{len(recording.emg_columns)} channels at {recording.rate_hz:g} Hz."
    ]
    if check := recording.info.placement:
        lines.append(f"Placement against {check.reference_title}: {placement_summary(check)}.")
    remarks = grid.remarks(slot)
    return "\n".join([*lines, *remarks]), "warning" if remarks else "muted"


def _state(grid: StudyGrid, slot: SessionSlot, due: SessionSlot | None) -> tuple[str, str]:
    """A slot's text and colour. The tick says that the session was compared with the protocol, and agrees."""
    if slot in grid.problems:
        return "✕ Left out", colors().danger
    if recording := grid.recorded.get(slot):
        started = recording.info.start_time
        text = f"{started:%d %b, %H:%M}" if started else "Recorded"
        if recording.info.electrodes_replaced is not None:
            text += f"\n{_ELECTRODES[recording.info.electrodes_replaced]}"
        return (f"! {text}", colors().warning) if grid.remarks(slot) else (f"✓ {text}", colors().good)
    if slot == due:
        return "► Due", colors().accent
    return ("Planned", colors().muted) if due and slot > due else ("– Missed", colors().warning)
