"""The operator's view of a protocol while it plays."""

from collections.abc import Callable
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QHideEvent, QShortcut, QShowEvent
from PyQt6.QtWidgets import QApplication, QCheckBox, QLineEdit, QStackedWidget

from emgstudio.acquisition.recorder import Recorder, RunState
from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.clock import now_s
from emgstudio.core.protocol import Protocol, duration_text
from emgstudio.core.recording import verdict_text
from emgstudio.gui.bench import Run
from emgstudio.gui.context import AppContext
from emgstudio.gui.page import Page
from emgstudio.gui.record.lead_message import lead_message
from emgstudio.gui.record.trial_grid import TrialGrid
from emgstudio.gui.requests import RecalibrationRecorded, Request, ShowRun, ShowSession, TrainOnSession
from emgstudio.gui.widgets.basics import Card, EmptyState, button, column, label, panel, restyle, row
from emgstudio.gui.widgets.cue_screen import CueFrames, CueScreen
from emgstudio.gui.widgets.dialogs import ask
from emgstudio.gui.widgets.scope import Scope
from emgstudio.gui.widgets.signal_plot import Band
from emgstudio.gui.widgets.subject_window import CueSound, SubjectWindow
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
        self._run: Run | None = None
        self._frames: CueFrames | None = None
        self._sound: CueSound | None = None
        self._was_moving = self._had_alarm = False
        self._told = ""
        self._is_cue_lent = False  # The subject's window is open only because this page is hidden.
        self.cue_screen, self.subject_window = CueScreen(), SubjectWindow(self)
        self.grid, self.scope = TrialGrid(), Scope(context.bench)
        self.time_left, self.last_trial, self.electrodes = label("", "heading"), label(wrap=True), label(wrap=True)
        self.pause_button = button("Pause (Space)", self.toggle_pause)
        self.redo_button = button("Redo (R)", self.redo, hint="Play the current trial again, or else the last one")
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
        context.bench.run_changed.connect(self._show_state)
        context.bench.run_finished.connect(self._finished)
        context.closing.connect(self._put_away)

    def _arrange(self) -> None:
        progress = Card("", self.time_left, (self.grid, 1), self.last_trial, self.electrodes)
        controls = row(
            self.pause_button,
            self.redo_button,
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

    def _begin(self, run: Run) -> None:
        self._run = run
        recorder = run.recorder
        self._frames = CueFrames(
            recorder.protocol, run.left_handed, recorder.feed.info.speed if not recorder.can_redo else 1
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
        recorder, phase = self._run.recorder, state.step.phase
        frame = self._frames.frame(state.step)
        if guide := self._run.effort:
            frame = replace(frame, effort=guide.read(self.context.bench.channels, state.step, frame.fraction))
        for screen in (self.cue_screen, self.subject_window):
            screen.show_frame(frame)
        if self._sound and frame.is_movement != self._was_moving:
            self._sound.play(is_movement=frame.is_movement)
        self._was_moving = frame.is_movement
        protocol = recorder.protocol
        self.grid.show_trials(protocol, state.trials, state.step.trial)
        self.scope.show_bands([band for trial in state.trials[-12:] for band in _bands(trial, protocol)])
        done = sum(trial.status == "accepted" and trial.cue_stop_s is not None for trial in state.trials)
        total = len(protocol.movements) * protocol.repetitions
        self.time_left.setText(f"{done} of {total} trials done, {duration_text(state.time_left_s)} left")
        self.pause_button.setText(
            {"paused": "Resume (Space)", "break": "End break (Space)"}.get(phase, "Pause (Space)")
        )
        can_pause_a_stall = state.is_stalled and phase != "paused"
        self.pause_button.setEnabled(phase != "done" and (not state.alarm or can_pause_a_stall))
        self._show_verdicts(state, protocol)
        self._show_message(state, recorder)

    def _show_verdicts(self, state: RunState, protocol: Protocol) -> None:
        last = next((trial for trial in reversed(state.trials) if trial.found_s), None)
        self.last_trial.setText(_verdict_line(last, protocol) if last else "")
        restyle(self.last_trial, "warning" if last and last.is_suspect else "muted")
        faults = self.context.bench.watch.faults_text() if self.context.bench.watch else ""
        self.electrodes.setText(f"✕ {faults}" if faults else "No electrode fault")
        restyle(self.electrodes, "danger" if faults else "muted")

    def _show_message(self, state: RunState, recorder: Recorder) -> None:
        step = state.step
        if state.alarm and not self._had_alarm:
            QApplication.beep()
        self._had_alarm = bool(state.alarm)
        if message := lead_message(state, recorder, self.context.bench):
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
            text = f"The protocol has ended. Suspect trials ({count}): {names}{'…' * (count > 5)}"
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
        if run := self._run:
            if not run.is_stored or run.recorder.state().is_complete:
                run.recorder.stop()
            else:
                question = "Stop early? What is recorded is kept, and the session can be resumed from the Review page."
                ask(self, question, {"Stop and keep": run.recorder.stop, "Go on": None})

    def _begin_note(self) -> None:
        self.note.setFocus()

    def _store_note(self) -> None:
        if self._run and self.note.text().strip():
            self._run.recorder.note(self.note.text().strip())
        self.note.clear()
        self.pause_button.setFocus()  # Gives Space and R back to the protocol.

    def _set_sound(self, wanted: bool) -> None:
        self.context.settings.set("sound", wanted)
        self._sound = (self._sound or CueSound(self)) if wanted else None

    def _finished(self, run: Run) -> None:
        if self._run is None:  # The window has closed.
            return
        state, folder = run.recorder.state(), run.recorder.folder
        self._put_away()
        if folder is None:
            self.context.show_page("Set up")
        elif run.purpose == "recalibration":
            subject = self.context.workspace.subject_of(load_session(folder))
            self.context.hand_over(RecalibrationRecorded(subject, folder, state.is_complete))
        else:
            self.context.hand_over(TrainOnSession(folder) if state.is_complete else ShowSession(folder))

    def _put_away(self) -> None:
        self._run = None
        if self._frames:
            self._frames.close()
        for shortcut in self._shortcuts:
            shortcut.setEnabled(False)
        self._is_cue_lent = False
        self._tell("")
        self.banner.hide()
        self.subject_window.close()
        self.title.setText("Record")
        self._stack.setCurrentIndex(0)


def _name(trial: LiveTrial, protocol: Protocol) -> str:
    return f"{protocol.movements[trial.planned.movement - 1].name}, repetition {trial.planned.repetition}"


def _verdict_line(trial: LiveTrial, protocol: Protocol) -> str:
    line = f"{_name(trial, protocol)}: {verdict_text(trial.status, trial.flags).lower()}"
    return line if trial.effort_percent is None else f"{line}, {trial.effort_percent:.0f}% effort"


def _bands(trial: LiveTrial, protocol: Protocol) -> list[Band]:
    cue_s = (trial.cue_start_s, trial.cue_stop_s or now_s())
    bands = [Band(*cue_s, "cue", protocol.movements[trial.planned.movement - 1].name)]
    if trial.status != "accepted":
        bands.append(Band(*cue_s, "excluded"))
    elif trial.found_s:
        bands.append(Band(*trial.found_s, "suspect" if trial.flags else "movement"))
    return bands
