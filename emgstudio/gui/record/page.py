"""The operator's view of a protocol while it plays."""

from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QShortcut, QShowEvent
from PyQt6.QtWidgets import QApplication, QCheckBox, QLineEdit, QStackedWidget

from emgstudio.acquisition.run_state import RunState
from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import listed
from emgstudio.gui.acquisition_state import ProtocolRun
from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.record.run_presenter import RunAlert, RunPresenter, pause_action
from emgstudio.gui.record.skip_button import SkipButton
from emgstudio.gui.record.state import PendingNote
from emgstudio.gui.record.trial_grid import TrialGrid
from emgstudio.gui.requests import DiscardSession, Request, ShowRun
from emgstudio.gui.widgets.basics import Card, EmptyState, button, column, label, panel, restyle, row
from emgstudio.gui.widgets.cue_screen import CueFrames, CueScreen
from emgstudio.gui.widgets.dialogs import ask
from emgstudio.gui.widgets.scope import Scope
from emgstudio.gui.widgets.signal_plot import Annotation
from emgstudio.gui.widgets.subject_window import CueSound, SubjectWindow

_NOTE_HINT = "Note (N), stored with the time when you press Enter"
_TITLES = {
    "session": "Record",
    "practice": "Practice: nothing is recorded",
    "check": "Electrode check: nothing is recorded",
    "placement": "Placement check: nothing is recorded",
    "recalibration": "Recalibration",
}
_ANNOTATED_TRIALS = 12  # More than the scope has room for.


class RecordPage(Page):
    def __init__(self, context: AppContext) -> None:
        super().__init__(context, "Record")
        self._presenter: RunPresenter | None = None  # Of the run that is shown.
        self._frames: CueFrames | None = None
        self._sound: CueSound | None = None
        self._alert_text = ""
        self._pending_note = PendingNote()
        self._has_opened_subject_window = False  # Only because this page is hidden, and not by the operator.
        self.cue_screen = CueScreen()
        self.subject_window = SubjectWindow(self)
        self.grid = TrialGrid()
        self.scope = Scope(context)
        self.time_left = label("", "heading")
        self.last_trial = label(wrap=True)
        self.electrodes = label(wrap=True)
        self.pause_button = button("Pause (Space)", self.toggle_pause)
        self.redo_button = button("Redo (R)", self.redo, hint="Play the current trial again, or else the last one")
        self.skip_button = SkipButton(self.banner)
        self.note = QLineEdit()
        self.note.returnPressed.connect(self._store_note)
        self.sound = QCheckBox("S&ound")
        self.sound.setChecked(context.settings.get("sound", False))
        self.sound.toggled.connect(self._set_sound)
        self._arrange()
        self._shortcuts = [
            self._shortcut("Space", self.toggle_pause),
            self._shortcut("R", self.redo),
            self._shortcut("N", self._begin_note),
        ]
        self.subject_window.painted.connect(self._report_paint)
        self.cue_screen.painted.connect(self._report_operators_paint)
        self.grid.trial_clicked.connect(self._offer_redo)
        context.runs.progressed.connect(self._show_state)
        context.runs.finished.connect(self._finished)
        context.closing.connect(self._store_late_note)
        context.closing.connect(self._show_empty_page)

    def _arrange(self) -> None:
        progress = Card("", self.time_left, (self.grid, 1), self.last_trial, self.electrodes)
        controls = row(
            self.pause_button,
            self.redo_button,
            self.skip_button,
            button("Stop", self._confirm_stop),
            (self.note, 1),
            self.sound,
            button("Subject's window", self.subject_window.present),
        )
        top = row((self.cue_screen, 3), (progress, 2), spacing=10)
        advice = "Enter a subject, connect a device and press Record on the Set up page."
        self._stack = QStackedWidget()
        self._stack.addWidget(
            EmptyState("Nothing is playing", advice, [button("Go to Set up", lambda: self.context.show_page("Set up"))])
        )
        self._stack.addWidget(panel(column((top, 3), (Card("", (self.scope, 1)), 2), controls, spacing=10)))
        self.body.addWidget(self._stack, 1)

    def _shortcut(self, key: str, action: Callable[[], None]) -> QShortcut:
        shortcut = QShortcut(key, self.context.parent())
        shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
        shortcut.setAutoRepeat(False)
        shortcut.setEnabled(False)
        shortcut.activated.connect(action)
        return shortcut

    def receive(self, request: Request) -> None:
        if isinstance(request, ShowRun):
            self._begin(request.run)
        else:
            super().receive(request)

    def _begin(self, run: ProtocolRun) -> None:
        self._store_late_note()
        self._presenter = RunPresenter(run, self.context.channel_setup.exclude, self.subject_window.present)
        recorder = run.recorder
        self._pending_note.folder = recorder.folder
        self.skip_button.recorder = recorder
        self.skip_button.setVisible(recorder.can_redo and len(recorder.protocol.movements) > 1)
        speed = 1 if recorder.can_redo else recorder.reader.info.speed  # A replay's cues come at its own speed.
        self._frames = CueFrames(recorder.protocol, run.left_handed, speed)
        self._set_sound(self.sound.isChecked())
        self.title.setText(_TITLES[run.purpose])
        self.note.setEnabled(run.is_stored)
        self.note.setPlaceholderText(_NOTE_HINT if run.is_stored else "")
        self.redo_button.setText("Redo (R)" if recorder.can_redo else "Reject (R)")
        self._stack.setCurrentIndex(1)
        self._show_alert(RunAlert())
        for shortcut in self._shortcuts:
            shortcut.setEnabled(True)
        self.pause_button.setEnabled(True)
        self.pause_button.setFocus()
        self.subject_window.use_second_screen()

    def toggle_pause(self) -> None:
        if self._presenter is None:
            return
        recorder = self._presenter.recorder
        if recorder.state().step.phase in ("paused", "break"):
            recorder.resume()
        else:
            recorder.pause()

    def redo(self) -> None:
        if self._presenter:
            self._presenter.recorder.redo()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """The subject keeps their cue when the operator turns to another page."""
        if event is None or event.spontaneous():  # The window was minimised.
            return
        if self._pending_note.waiting_request:
            self._store_late_note()
            self._show_empty_page()
        if self._presenter and not self.subject_window.isVisible():
            self._has_opened_subject_window = True
            self.subject_window.present()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._has_opened_subject_window:
            self._has_opened_subject_window = False
            self.subject_window.close()

    def _report_operators_paint(self, step_number: int, time_s: float) -> None:
        """It counts only while the subject has no window of their own."""
        if not self.subject_window.is_on_screen:
            self._report_paint(step_number, time_s)

    def _report_paint(self, step_number: int, time_s: float) -> None:
        if self._presenter:
            self._presenter.recorder.shown(step_number, time_s)

    def _show_state(self, state: RunState) -> None:
        presenter = self._presenter
        if not (presenter and self._frames):
            return
        self._show_cue(state, presenter, self._frames)
        self._show_trials(state, presenter)
        self._show_pause_button(state)
        self._show_electrodes(state)
        if presenter.has_alarm_begun(state):
            QApplication.beep()
        self._show_alert(presenter.alert(state))

    def _show_cue(self, state: RunState, presenter: RunPresenter, frames: CueFrames) -> None:
        run = presenter.run
        frame = replace(
            frames.frame(state.step),
            instruction=run.instruction if state.awaits_start else "",
            both_hands=run.both_hands,
            is_left=run.left_handed,
        )
        if run.effort:
            reading = run.effort.read(self.context.acquisition.channels, state.step, frame.fraction)
            frame = replace(frame, effort=reading)
        for screen in (self.cue_screen, self.subject_window):
            screen.show_frame(frame)
        has_cue_changed = presenter.has_cue_changed(is_movement=frame.is_movement)
        if self._sound and has_cue_changed:
            self._sound.play(is_movement=frame.is_movement)

    def _show_trials(self, state: RunState, presenter: RunPresenter) -> None:
        self.grid.show_trials(presenter.recorder.protocol, state.trials, state.step.trial)
        self.grid.show_skipped(state.skipped_movements)
        annotations = []
        for trial in state.trials[-_ANNOTATED_TRIALS:]:
            annotations += _live_trial_annotations(trial, presenter.movement_name(trial))
        self.scope.show_annotations(annotations)
        self.time_left.setText(presenter.progress_text(state))
        last_judged = next((trial for trial in reversed(state.trials) if trial.found_s), None)
        self.last_trial.setText(presenter.verdict_line(last_judged) if last_judged else "")
        restyle(self.last_trial, "warning" if last_judged and last_judged.is_suspect else "muted")

    def _show_pause_button(self, state: RunState) -> None:
        phase = state.step.phase
        self.pause_button.setText(f"{pause_action(state)} (Space)")
        restyle(self.pause_button, "primary" if state.awaits_start else "")
        can_pause_a_stall = state.is_stalled and phase != "paused"
        self.pause_button.setEnabled(phase != "done" and (not state.alarm or can_pause_a_stall))

    def _show_electrodes(self, state: RunState) -> None:
        watch = self.context.acquisition.watch
        faults = watch.faults_text() if watch else ""
        if state.failed_leads:  # The alarm is quicker than the electrode check.
            faults = f"{listed(state.failed_leads)}: failed"
        self.electrodes.setText(f"✕ {faults}" if faults else "No electrode fault")
        restyle(self.electrodes, "danger" if faults else "muted")

    def _show_alert(self, alert: RunAlert) -> None:
        """Above every page, and only once, so that a closed message stays closed."""
        if alert.text != self._alert_text:
            self._alert_text = alert.text
            self.context.run_alerted.emit(alert.text, alert.tone, alert.actions)

    def _offer_redo(self, index: int) -> None:
        presenter = self._presenter
        if presenter is None or not presenter.recorder.can_redo:
            return
        trial = presenter.recorder.state().trials[index]
        if trial.status == "accepted":
            actions = {"Redo it": lambda: presenter.recorder.redo(index), "No": lambda: None}
            self.banner.say(f"Play {presenter.trial_name(trial)} again?", "info", actions)

    def _confirm_stop(self) -> None:
        presenter = self._presenter
        if presenter is None:
            return
        run = presenter.run
        recorder = run.recorder

        def discard() -> None:
            presenter.is_discarded = True
            recorder.stop()

        if not run.is_stored or recorder.state().is_complete:
            recorder.stop()
            return
        question = "Stop early? What you keep can be resumed from the Review page."
        answers: dict[str, Callable[[], None] | None] = {"Stop and keep": recorder.stop}
        if run.can_discard:
            question += " What you discard goes to the subject's bin."
            answers["Stop and discard"] = discard
        # Otherwise the subject is cued on behind the question. A played recording cannot wait.
        pauses = recorder.can_redo and recorder.state().step.phase not in ("paused", "break")
        if pauses:
            recorder.pause()
        answers["Go on"] = recorder.resume if pauses else None
        dialog = ask(self, question, answers)
        self.context.runs.finished.connect(dialog.reject)

    def _begin_note(self) -> None:
        self.note.setFocus()

    def _store_note(self) -> None:
        if request := self._pending_note.waiting_request:
            self._store_late_note()
            self._show_empty_page()
            self.context.hand_over(request)
            return
        text = self.note.text().strip()
        if not text:
            self.note.clear()
        elif self._presenter:
            is_stored = self._presenter.recorder.note(text)
            if is_stored:  # Otherwise it stays in the field, and is stored when the run has ended.
                self.note.clear()
        self.pause_button.setFocus()  # Gives Space and R back to the protocol.

    def _store_late_note(self) -> None:
        """Store a note that was still in the field when its session was closed."""
        text = self.note.text().strip()
        self.note.clear()
        try:
            is_stored = self._pending_note.store_late(text)
        except EmgStudioError as error:
            self.context.error_occurred.emit(str(error))
            return
        if is_stored:
            self.context.sessions_changed.emit()

    def _set_sound(self, wanted: bool) -> None:
        self.context.settings.set("sound", wanted)
        if not wanted:
            self._sound = None
        elif self._sound is None:
            self._sound = CueSound(self)

    def _finished(self) -> None:
        if self._presenter is None:  # The window has closed.
            return
        request = self._presenter.next_request(self.context.workspace)
        if request and self.note.hasFocus() and self.note.text().strip():
            self._end_run()
            self._pending_note.waiting_request = request
            self.banner.say("The session has ended and is stored. Finish your note, then press Enter.", "good", {})
            return
        self._store_late_note()
        self._show_empty_page()
        if isinstance(request, DiscardSession):
            QTimer.singleShot(0, lambda: self.context.hand_over(request))  # Once all others have heard of its end.
        elif request:
            self.context.hand_over(request)
        else:
            self.context.show_page("Set up")

    def _show_empty_page(self) -> None:
        self._end_run()
        self.title.setText("Record")
        self._stack.setCurrentIndex(0)

    def _end_run(self) -> None:
        self._presenter = None
        self.skip_button.recorder = None
        if self._frames:
            self._frames.close()
        for shortcut in self._shortcuts:
            shortcut.setEnabled(False)
        self._has_opened_subject_window = False
        self._show_alert(RunAlert())
        self.banner.hide()
        self.subject_window.close()


def _live_trial_annotations(trial: LiveTrial, movement_name: str) -> list[Annotation]:
    """The cue, and within it the movement that was found, or a mark that the trial does not count."""
    cue_stop_s = trial.cue_stop_s or now_s()
    annotations = [Annotation(trial.cue_start_s, cue_stop_s, "cue", movement_name)]
    if trial.status != "accepted":
        annotations.append(Annotation(trial.cue_start_s, cue_stop_s, "excluded"))
    elif trial.found_s:
        annotations.append(Annotation(*trial.found_s, "suspect" if trial.flags else "movement"))
    return annotations
