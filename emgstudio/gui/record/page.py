"""The operator's view of a protocol while it plays."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QShortcut, QShowEvent
from PyQt6.QtWidgets import QApplication, QCheckBox, QLineEdit, QStackedWidget

from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.run_state import RunState
from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.clock import now_s
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol import Protocol, duration_text
from emgstudio.core.recording import verdict_text
from emgstudio.core.wording import counted, listed
from emgstudio.gui.acquisition_state import ProtocolRun
from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.record.lead_message import lead_message
from emgstudio.gui.record.skip_button import SkipButton
from emgstudio.gui.record.trial_grid import TrialGrid
from emgstudio.gui.requests import DiscardSession, RecalibrationRecorded, Request, ShowRun, ShowSession, TrainOnSession
from emgstudio.gui.widgets.basics import Card, EmptyState, button, column, label, panel, restyle, row
from emgstudio.gui.widgets.cue_screen import CueFrames, CueScreen
from emgstudio.gui.widgets.dialogs import ask
from emgstudio.gui.widgets.scope import Scope
from emgstudio.gui.widgets.signal_plot import Annotation
from emgstudio.gui.widgets.subject_window import CueSound, SubjectWindow
from emgstudio.storage.note_editing import add_note
from emgstudio.storage.session_reader import load_session

_TITLES = {
    "session": "Record",
    "practice": "Practice: nothing is recorded",
    "check": "Electrode check: nothing is recorded",
    "placement": "Placement check: nothing is recorded",
    "recalibration": "Recalibration",
}
_HIDDEN_CUE = "The cue is not on any screen, so the protocol waits."


class RecordPage(Page):
    def __init__(self, context: AppContext) -> None:
        super().__init__(context, "Record")
        self._run: ProtocolRun | None = None
        self._frames: CueFrames | None = None
        self._sound: CueSound | None = None
        self._was_moving = self._had_alarm = False
        self._told = ""
        self._is_discarding = False
        self._noted_folder: Path | None = None  # The session that the text in the note field belongs to.
        self._after_note: Request | None = None  # The hand-over that waits for the operator to finish typing.
        self._is_cue_lent = False  # The subject's window is open only because this page is hidden.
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
        self.note.setPlaceholderText("Note (N), stored with the time when you press Enter")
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
        context.closing.connect(self._put_away)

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
        self._run = run
        recorder = run.recorder
        self._noted_folder = recorder.folder
        self._is_discarding = False
        self.skip_button.recorder = recorder
        self.skip_button.setVisible(recorder.can_redo and len(recorder.protocol.movements) > 1)
        self._frames = CueFrames(
            recorder.protocol, run.left_handed, recorder.reader.info.speed if not recorder.can_redo else 1
        )
        self._was_moving = self._had_alarm = False
        self._set_sound(self.sound.isChecked())
        self.title.setText(_TITLES[run.purpose])
        self.note.setEnabled(run.is_stored)
        self.redo_button.setText("Redo (R)" if recorder.can_redo else "Reject (R)")
        self._stack.setCurrentIndex(1)
        self._tell("")
        for shortcut in self._shortcuts:
            shortcut.setEnabled(True)
        self.pause_button.setEnabled(True)
        self.pause_button.setFocus()
        self.subject_window.use_second_screen()

    def toggle_pause(self) -> None:
        if self._run:
            recorder = self._run.recorder
            (recorder.resume if recorder.state().step.phase in ("paused", "break") else recorder.pause)()

    def redo(self) -> None:
        if self._run:
            self._run.recorder.redo()

    def hideEvent(self, event: QHideEvent | None) -> None:
        """The subject keeps their cue when the operator turns to another page."""
        if self._after_note and event and not event.spontaneous():
            self._store_late_note()
            self._put_away()
        if self._run and event and not event.spontaneous() and not self.subject_window.isVisible():
            self._is_cue_lent = True
            self.subject_window.present()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._is_cue_lent:
            self._is_cue_lent = False
            self.subject_window.close()

    def _report_operators_paint(self, step_number: int, time_s: float) -> None:
        """It counts only while the subject has no window of their own."""
        if not self.subject_window.is_on_screen:
            self._report_paint(step_number, time_s)

    def _report_paint(self, step_number: int, time_s: float) -> None:
        if self._run:
            self._run.recorder.shown(step_number, time_s)

    def _show_state(self, state: RunState) -> None:
        if not (self._run and self._frames):
            return
        recorder = self._run.recorder
        phase = state.step.phase
        frame = replace(
            self._frames.frame(state.step),
            instruction=self._run.instruction if state.awaits_start else "",
            both_hands=self._run.both_hands,
            is_left=self._run.left_handed,
        )
        if guide := self._run.effort:
            frame = replace(frame, effort=guide.read(self.context.acquisition.channels, state.step, frame.fraction))
        for screen in (self.cue_screen, self.subject_window):
            screen.show_frame(frame)
        if self._sound and frame.is_movement != self._was_moving:
            self._sound.play(is_movement=frame.is_movement)
        self._was_moving = frame.is_movement
        protocol = recorder.protocol
        self.grid.show_trials(protocol, state.trials, state.step.trial)
        self.grid.show_skipped(state.skipped_movements)
        self.scope.show_annotations([band for trial in state.trials[-12:] for band in _bands(trial, protocol)])
        self.time_left.setText(_progress_text(state, protocol))
        action = "Start" if state.awaits_start else {"paused": "Resume", "break": "End break"}.get(phase, "Pause")
        self.pause_button.setText(f"{action} (Space)")
        restyle(self.pause_button, "primary" if state.awaits_start else "")
        can_pause_a_stall = state.is_stalled and phase != "paused"
        self.pause_button.setEnabled(phase != "done" and (not state.alarm or can_pause_a_stall))
        self._show_verdicts(state, protocol)
        self._show_message(state, recorder)

    def _show_verdicts(self, state: RunState, protocol: Protocol) -> None:
        last = next((trial for trial in reversed(state.trials) if trial.found_s), None)
        self.last_trial.setText(_verdict_line(last, protocol) if last else "")
        restyle(self.last_trial, "warning" if last and last.is_suspect else "muted")
        faults = self.context.acquisition.watch.faults_text() if self.context.acquisition.watch else ""
        if state.failed_leads:  # The alarm is quicker than the electrode check.
            faults = f"{listed(state.failed_leads)}: failed"
        self.electrodes.setText(f"✕ {faults}" if faults else "No electrode fault")
        restyle(self.electrodes, "danger" if faults else "muted")

    def _show_message(self, state: RunState, recorder: Recorder) -> None:
        step = state.step
        if state.alarm and not self._had_alarm:
            QApplication.beep()
        self._had_alarm = bool(state.alarm)
        if message := lead_message(state, recorder, self.context):
            self._tell(*message)
        elif state.is_stalled:
            self._tell(f"{state.alarm} The next trial waits. If the samples are only late, none is lost.", "danger", {})
        elif state.alarm:
            self._tell(f"{state.alarm} The protocol is paused, and emgstudio keeps trying.", "danger", {})
        elif state.is_interrupted:
            text = "Recording works again, and the gap is stored. The broken trial will be played again."
            self._tell(text, "good", {"Resume": recorder.resume})
        elif state.offers_redo:
            names = "; ".join(_name(state.trials[index], recorder.protocol) for index in state.suspects[:5])
            count = len(state.suspects)
            if count > 5:
                names += "…"
            text = f"The protocol has ended. Suspect trials ({count}): {names}"
            self._tell(text, "warning", {"Redo them": recorder.redo_suspects, "Keep them and finish": recorder.stop})
        elif step.started_s is None and now_s() - step.due_s > 1 and step.phase != "done":
            self._tell(_HIDDEN_CUE, "warning", {"Show the cue": self.subject_window.present})
        else:
            self._tell(" ".join(filter(None, [*state.link_warnings, state.warning])), "warning")

    def _tell(self, text: str, tone: str = "info", actions: dict | None = None) -> None:
        """Above every page, and only once, so that a closed message stays closed."""
        if text != self._told:
            self._told = text
            self.context.run_alerted.emit(text, tone, actions)

    def _offer_redo(self, index: int) -> None:
        if (run := self._run) and run.recorder.can_redo:
            trial = run.recorder.state().trials[index]
            if trial.status == "accepted":
                name = _name(trial, run.recorder.protocol)
                self.banner.say(
                    f"Play {name} again?", "info", {"Redo it": lambda: run.recorder.redo(index), "No": lambda: None}
                )

    def _confirm_stop(self) -> None:
        def discard() -> None:
            self._is_discarding = self._run is run
            recorder.stop()

        if (run := self._run) is None:
            return
        recorder = run.recorder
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
        dialog = ask(self, question, answers | {"Go on": recorder.resume if pauses else None})
        self.context.runs.finished.connect(dialog.reject)

    def _begin_note(self) -> None:
        self.note.setFocus()

    def _store_note(self) -> None:
        if request := self._after_note:
            self._store_late_note()
            self._put_away()
            self.context.hand_over(request)
            return
        text = self.note.text().strip()
        if not text or (self._run and self._run.recorder.note(text)):  # Otherwise it is stored when the run has ended.
            self.note.clear()
        self.pause_button.setFocus()  # Gives Space and R back to the protocol.

    def _store_late_note(self) -> None:
        """One that was still unsent when its session was closed."""
        text = self.note.text().strip()
        folder = self._noted_folder
        self.note.clear()
        self._after_note = None
        if text and folder:
            try:
                add_note(folder, text)
            except EmgStudioError as error:
                self.context.error_occurred.emit(f"The note '{text}' could not be stored. {error}")
            else:
                self.context.sessions_changed.emit()

    def _set_sound(self, wanted: bool) -> None:
        self.context.settings.set("sound", wanted)
        self._sound = (self._sound or CueSound(self)) if wanted else None

    def _finished(self, run: ProtocolRun) -> None:
        if self._run is None:  # The window has closed.
            return
        request = self._what_follows(run)
        if request and self.note.hasFocus() and self.note.text().strip():
            self._end_run()
            self._after_note = request
            self.banner.say("The session has ended and is stored. Finish your note, then press Enter.", "good", {})
            return
        self._store_late_note()
        self._put_away()
        if isinstance(request, DiscardSession):
            QTimer.singleShot(0, lambda: self.context.hand_over(request))  # Once all others have heard of its end.
        elif request:
            self.context.hand_over(request)
        else:
            self.context.show_page("Set up")

    def _what_follows(self, run: ProtocolRun) -> Request | None:
        folder = run.recorder.folder
        is_complete = run.recorder.state().is_complete
        if folder is None:
            return None
        if self._is_discarding:
            return DiscardSession(folder)
        recording = load_session(folder)
        if run.purpose == "recalibration":
            return RecalibrationRecorded(self.context.workspace.subject_of(recording), folder, is_complete)
        return TrainOnSession(folder) if is_complete and recording.repetition_numbers() else ShowSession(folder)

    def _put_away(self) -> None:
        self._end_run()
        self.title.setText("Record")
        self._stack.setCurrentIndex(0)

    def _end_run(self) -> None:
        self._run = None
        self.skip_button.recorder = None
        if self._frames:
            self._frames.close()
        for shortcut in self._shortcuts:
            shortcut.setEnabled(False)
        self._is_cue_lent = False
        self._tell("")
        self.banner.hide()
        self.subject_window.close()


def _progress_text(state: RunState, protocol: Protocol) -> str:
    if state.awaits_start:
        return "Press Start when the subject is ready."
    done = [trial.planned for trial in state.trials if trial.status == "accepted" and trial.cue_stop_s is not None]
    wanted = {*done, *(planned for planned in protocol.plan() if planned.movement not in state.skipped_movements)}
    return f"{len(done)} of {counted(len(wanted), 'trial')} done, {duration_text(state.time_left_s)} left"


def _name(trial: LiveTrial, protocol: Protocol) -> str:
    return f"{protocol.movements[trial.planned.movement - 1].name}, repetition {trial.planned.repetition}"


def _verdict_line(trial: LiveTrial, protocol: Protocol) -> str:
    line = f"{_name(trial, protocol)}: {verdict_text(trial.status, trial.flags).lower()}"
    return line if trial.effort_percent is None else f"{line}, {trial.effort_percent:.0f}% effort"


def _bands(trial: LiveTrial, protocol: Protocol) -> list[Annotation]:
    cue_s = (trial.cue_start_s, trial.cue_stop_s or now_s())
    bands = [Annotation(*cue_s, "cue", protocol.movements[trial.planned.movement - 1].name)]
    if trial.status != "accepted":
        bands.append(Annotation(*cue_s, "excluded"))
    elif trial.found_s:
        bands.append(Annotation(*trial.found_s, "suspect" if trial.flags else "movement"))
    return bands
