"""Subject, device, protocol and the electrode check: everything up to the Record button."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShortcut
from PyQt6.QtWidgets import QCheckBox, QStackedWidget, QTabWidget

from emgstudio.acquisition.cue_markers import STREAM_NAME
from emgstudio.core.protocol import remaining_trials
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Recording, SessionInfo
from emgstudio.core.wording import counted, listed, plural
from emgstudio.gui import corrections
from emgstudio.gui.asking_to_record import unless_it_mixes, unless_the_signal_is_poor
from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.placement.view import PlacementView
from emgstudio.gui.requests import DiscardSession, PlannedSession, Request, ResumeSession, StartDemo
from emgstudio.gui.setup.device_card import DeviceCard
from emgstudio.gui.setup.electrode_table import ElectrodeTable
from emgstudio.gui.setup.electrodes_question import ask_about_electrodes
from emgstudio.gui.setup.guidance import Guidance
from emgstudio.gui.setup.protocol_card import ProtocolCard
from emgstudio.gui.setup.subject_card import SubjectCard
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.gui.widgets.basics import (
    STRETCH,
    Card,
    EmptyState,
    button,
    choice,
    choose,
    column,
    label,
    panel,
    plain_tooltip,
    row,
    scrolled,
)
from emgstudio.gui.widgets.scope import Scope
from emgstudio.gui.widgets.tables import SIGNAL_KINDS
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.source import SourceSpec
from emgstudio.storage import events
from emgstudio.storage.session_reader import load_session, session_protocol
from emgstudio.storage.session_saving import add_to_journal
from emgstudio.workflows.demo import DEMO_PROTOCOL, DEMO_SUBJECT
from emgstudio.workflows.recording import another_day_warnings, crashed_sessions


class SetupPage(Page):
    def __init__(self, context: AppContext) -> None:
        super().__init__(context, "Set up")
        self._resuming: Path | None = None
        self._again: tuple[str, ...] = ()  # Ids of the movements that it is to record anew.
        self.hint = label("", "muted")
        self.practise_button = button("Practise", self.practise, hint="Play each movement once and record nothing")
        self.record_button = button("Record", self.record, primary=True, hint="Ctrl+R")
        self._new_session_button = button("Start a new session instead", self._cancel_resuming)
        QShortcut("Ctrl+R", self).activated.connect(self.record_button.click)
        self.guidance = Guidance(context, self.banner)
        self.device_card = DeviceCard(context, self.banner)
        self.protocol_card = ProtocolCard(context, self.banner)
        self.subject_card = SubjectCard(self)
        self.subject = self.subject_card.code
        self.conditions = self.subject_card.conditions
        self.left_handed = self.subject_card.left_handed
        choices = scrolled(column(self.subject_card, self.device_card, self.protocol_card, STRETCH, spacing=10))
        choices.setFixedWidth(max(360, 22 * self.fontMetrics().height()))
        self.body.addLayout(row(choices, (self._tabs(), 1), spacing=10), 1)
        buttons = (self._new_session_button, self.practise_button, self.record_button)
        self.body.addLayout(row(self._markers_box(), STRETCH, self.hint, *buttons))
        for signal in (
            context.connection.changed,
            context.runs.started,
            context.runs.finished,
            context.subject_changed,
        ):
            signal.connect(self._refresh)
        context.connection.changed.connect(self._declare_signal_kind)
        context.sessions_changed.connect(self._refresh)
        self._refresh()
        workspace = context.workspace
        ThreadTask(self, lambda: crashed_sessions(workspace)).succeeded.connect(self._offer_to_resume)

    def receive(self, request: Request) -> None:
        with self.reporting():
            match request:
                case PlannedSession():
                    self._plan(request)
                case StartDemo():
                    self.start_demo()
                case ResumeSession(folder, again):
                    self._prepare_to_resume(load_session(folder), again)
                case DiscardSession(folder):
                    self._discard(folder)
                case _:
                    super().receive(request)

    def start_demo(self) -> None:
        self.context.work_with(DEMO_SUBJECT)
        self.protocol_card.use(load_protocol(DEMO_PROTOCOL))
        self.device_card.show_device(DeviceSetup(SourceSpec("simulate")))
        self.device_card.connect_device(then=partial(self._record_anyway, wait_for_start=False))

    def practise(self) -> None:
        with self.reporting():
            self.guidance.practise(self.protocol_card.protocol())

    def record(self) -> None:
        with self.reporting():
            self.subject_card.check_code()
            ask_and_record = partial(unless_the_signal_is_poor, self, self.context, self._ask_and_record)
            if self._resuming:  # It goes on with the maximum that it was begun with.
                ask_and_record()
            else:
                self.guidance.with_maximum_for(self.protocol_card.protocol(), ask_and_record)

    def _ask_and_record(self) -> None:
        def ask_about_conditions() -> None:
            ask_about_electrodes(self.context, self.context.subject, self.conditions, self._record_anyway)

        if self._resuming:
            self._record_anyway()
        else:
            unless_it_mixes(self, self.context, ask_about_conditions, offer_demo=True)

    def _record_anyway(self, *, wait_for_start: bool = True) -> None:
        with self.reporting():
            self.banner.hide()
            if self._resuming:
                self.context.runs.resume(self._resuming, self.banner.error, self._again)
                return
            protocol = self.protocol_card.protocol()
            follows = self.protocol_card.uses_source_cues
            self.context.runs.record(
                protocol,
                self._info(),
                self.context.workspace,
                self.banner.error,
                use_source_cues=follows,
                wait_for_start=wait_for_start,
            )

    def _info(self) -> SessionInfo:
        return replace(self.context.current_subject.session_info(), **self.conditions.values())

    def _tabs(self) -> QTabWidget:
        """The placement is wanted while the electrodes are put on, and the signal once the device is connected."""

        def show_placement(has_record: bool) -> None:
            if self.context.acquisition.devices is None:
                self.tabs.setCurrentIndex(self.tabs.indexOf(self.placement) if has_record else 0)

        self.tabs = QTabWidget()
        self.placement = PlacementView(self)
        for name, content in (("Signal", self._signal_side()), ("Placement", self.placement)):
            content.setContentsMargins(0, 8, 0, 0)
            self.tabs.addTab(content, name)
        self.placement.record_found.connect(show_placement)
        self.left_handed.toggled.connect(self._refresh)
        return self.tabs

    def _signal_side(self) -> QStackedWidget:
        self.scope = Scope(self.context)
        self.electrodes = ElectrodeTable(self.context)
        self.signal_kind = choice({None: "Tell from the signal"} | SIGNAL_KINDS, "Kind of signal")
        self.signal_kind.activated.connect(self._declare_signal_kind)
        heading = row(
            label("Electrodes", "heading"), self.guidance, STRETCH, label("Signal", "muted"), self.signal_kind
        )
        advice = (
            "Choose a device on the left and press Connect. Its signal and a verdict on each electrode appear here."
        )
        self._signal_stack = QStackedWidget()
        self._signal_stack.addWidget(EmptyState("No device yet", advice, [button("Try the demo", self.start_demo)]))
        cards = column((Card("", (self.scope, 1)), 1), (Card("", heading, (self.electrodes, 1)), 1), spacing=10)
        self._signal_stack.addWidget(panel(cards))
        return self._signal_stack

    def _declare_signal_kind(self) -> None:
        self.context.channel_setup.declare_signal_kind(self.signal_kind.currentData())

    def _markers_box(self) -> QCheckBox:
        def publish(wanted: bool) -> None:
            self.context.settings.set("markers", wanted)
            with self.reporting():
                self.context.cue_publishing.set_enabled(wanted)

        self.markers = QCheckBox("Publish cues on LSL")
        self.markers.setToolTip(
            plain_tooltip(f"As the marker stream '{STREAM_NAME}', for LabRecorder or an EEG set-up")
        )
        self.markers.toggled.connect(publish)
        self.markers.setChecked(self.context.settings.get("markers", False))
        return self.markers

    def _plan(self, planned: PlannedSession) -> None:
        self.context.work_with(planned.subject)
        self._resuming = None
        place = (planned.day, planned.session) if planned.day and planned.session else None
        self.context.current_subject.plan_session(place)
        self.protocol_card.use(planned.protocol)
        choose(self.conditions.electrodes, planned.electrodes_replaced)
        self._connect_as_before(planned.subject)

    def _connect_as_before(self, subject: str) -> None:
        device = self.context.connection.remembered_device(subject)
        if device and self.context.acquisition.devices is None and self.context.acquisition.is_idle:
            self.device_card.show_device(device)
            self.device_card.connect_device()
        self._refresh()

    def _offer_to_resume(self, sessions: list[Recording]) -> None:
        if not sessions or not (folder := sessions[0].path) or not self.context.acquisition.is_idle:
            return

        def leave() -> None:
            with self.reporting():
                add_to_journal(folder, [events.Ended(completed=False)])
                self._offer_to_resume(sessions[1:])

        with self.reporting():
            protocol = session_protocol(folder)
            session = sessions[0]
            if left := protocol and len(remaining_trials(protocol, session)):
                left_text = f"{counted(left, 'trial')} {plural(left, 'is', 'are')} left"
                text = f"The recording of {session.title} was cut short. Its data is safe, and {left_text}."
                actions = {"Resume it": lambda: self.receive(ResumeSession(folder)), "Leave it": leave}
                self.banner.say(
                    text, "warning", actions, holds=lambda: self.context.acquisition.run is None and folder.exists()
                )
            else:
                leave()

    def _discard(self, folder: Path) -> None:
        """What was said of the false start holds for the true one."""
        info = load_session(folder).info
        corrections.move_to_bin(self, folder)
        self.conditions.show_info(info)
        subject = self.context.current_subject
        if info.day and info.session and not folder.exists() and subject.next_session() != (info.day, info.session):
            subject.plan_session((info.day, info.session))
        self._refresh()

    def _prepare_to_resume(self, session: Recording, again: tuple[str, ...]) -> None:
        self.context.work_with(session.info.subject)
        self._resuming = session.path
        self._again = again
        if protocol := session.path and session_protocol(session.path):
            self.protocol_card.use(protocol)
        self._connect_as_before(session.info.subject)
        text = f"Check the electrodes, then press Resume to go on with {session.title} at its next trial."
        if again:
            names = listed(movement.name for movement in session.movements if movement.id in again)
            text = f"With the electrodes where they were, press Resume to record {names} anew in {session.title}."
        warnings = another_day_warnings(session)
        self.banner.say(
            " ".join([*warnings, text]),
            "warning" if warnings else "info",
            {},
            holds=lambda: self._resuming and not self.context.acquisition.run,
        )

    def _cancel_resuming(self) -> None:
        self._resuming = None
        self.banner.hide()
        self._refresh()

    def _refresh(self) -> None:
        context = self.context
        if context.acquisition.run and context.acquisition.run.purpose == "session":
            self._resuming = None
            self.context.current_subject.plan_session(None)
            self.conditions.clear()
        if context.acquisition.recording_folder == self._resuming:  # A recalibration can be resumed too.
            self._resuming = None
        if self._resuming and not (self._resuming.exists() and self._resuming.parents[1].name == self.context.subject):
            self._resuming = None  # It was moved, or the subject is another.
        self.placement.show_subject(self.context.subject, is_left=self.left_handed.isChecked())
        if context.acquisition.devices and self._signal_stack.currentIndex() == 0:
            self.tabs.setCurrentIndex(0)
        self._signal_stack.setCurrentIndex(0 if context.acquisition.devices is None else 1)
        for widget in (self.electrodes, self.signal_kind, self.markers):
            widget.setEnabled(context.acquisition.run is None)
        self.subject_card.setEnabled(self._resuming is None and not context.acquisition.is_running_or_starting)
        self.protocol_card.setEnabled(self._resuming is None)
        self._new_session_button.setVisible(self._resuming is not None)
        self._new_session_button.setEnabled(not context.acquisition.is_running_or_starting)
        self.record_button.setText("Resume" if self._resuming else "Record")
        for action in (self.record_button, self.practise_button):
            action.setEnabled(context.acquisition.devices is not None and context.acquisition.is_idle)
        self.hint.setText(self._next_step())

    def _next_step(self) -> str:
        subject = self.context.subject
        if self.context.acquisition.run:
            return "A protocol is playing on the Record page."
        if self.context.acquisition.activity:
            return f"{self.context.acquisition.activity}…"
        if not subject:
            return "Enter a subject code."
        if self.context.acquisition.devices is None:
            return "Connect a device."
        day, session = self.context.current_subject.next_session()
        return "" if self._resuming else f"This will be day {day}, session {session} of {subject}."
