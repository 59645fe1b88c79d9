"""Relabels each trial about a second after its cue, from the session on disk and on a thread of its own."""

import threading
from collections.abc import Callable
from dataclasses import replace

from emgstudio.acquisition.trial_log import TrialLog
from emgstudio.core.log import log_unexpected
from emgstudio.core.recording import OVERRUN_S, Recording
from emgstudio.dsp.relabelling import Relabeller, can_be_relabelled
from emgstudio.dsp.signal_kind import detect_signal_kind
from emgstudio.storage import events
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_writer import SessionWriter

_POLL_S = 0.05
_TRIALS_TO_DETECT_KIND = 4


class OnlineRelabelling:
    """`lock` guards `log`. With `detect_kind`, the first trials also tell raw EMG from an envelope."""

    def __init__(
        self,
        writer: SessionWriter,
        log: TrialLog,
        lock: threading.RLock,
        warn: Callable[[str], None],
        detect_kind: bool,
    ) -> None:
        self._writer = writer
        self._log = log
        self._lock = lock
        self._warn = warn
        self._detect_kind = detect_kind
        self._relabeller = Relabeller(load_session(writer.folder))
        self._next = 0  # The first trial not yet dealt with.
        self._needed_samples = 0
        self._working = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emgstudio-relabel", daemon=True)
        self._thread.start()

    def catch_up(self) -> None:
        """Relabel what is left with the samples there are, then judge every trial against all the others."""
        self._run_and_report_errors(self._catch_up)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._stopping.wait(_POLL_S):
            self._run_and_report_errors(self._relabel_due_trials)

    def _run_and_report_errors(self, work: Callable[[], None]) -> None:
        with self._working:
            try:
                work()
            except Exception as error:  # The cues are stored, so the trial can be relabelled later.
                if self._has_ended_trial():
                    self._next += 1
                self._warn(f"A trial could not be relabelled; the recording goes on. {log_unexpected(error)}")

    def _has_ended_trial(self) -> bool:
        return self._next < len(self._log.trials) and self._log.trials[self._next].cue_stop_s is not None

    def _relabel_due_trials(self) -> None:
        while self._has_ended_trial() and self._writer.sample_count >= self._needed_samples:
            recording = load_session(self._writer.folder)
            if self._next >= len(recording.trials):  # The disk is full, and the cue still waits to be written.
                return
            # The cue's end can lie beyond the samples so far, so it is looked up again when they have come.
            self._needed_samples = recording.trials[self._next].cue.stop + round(OVERRUN_S * recording.rate_hz)
            if len(recording) < self._needed_samples:
                continue
            if self._next < _TRIALS_TO_DETECT_KIND:
                recording = self._with_detected_kind(recording)
            self._relabel_next(recording)

    def _relabel_next(self, recording: Recording) -> None:
        self._restart_if_channels_changed(recording)
        trial = recording.trials[self._next]
        if trial.found is not None:  # From before the session was resumed.
            self._relabeller.remember(recording, self._next, trial)
        elif can_be_relabelled(trial):
            trial = self._relabeller.find(recording, self._next, "online")
            trial = replace(trial, flags=self._relabeller.flags(recording, [self._next])[self._next])
            with self._lock:
                self._log.set_found(self._next, trial, recording)
        self._next += 1

    def _restart_if_channels_changed(self, recording: Recording) -> None:
        """When a lead has been excluded, what the relabeller learnt with it no longer fits."""
        if recording.emg_columns != self._relabeller.columns:
            self._relabeller = Relabeller(recording)
            for index, trial in enumerate(recording.trials[: self._next]):
                if trial.found is not None:
                    self._relabeller.remember(recording, index, trial)

    def _catch_up(self) -> None:
        recording = self._with_detected_kind(load_session(self._writer.folder))
        while self._has_ended_trial() and self._next < len(recording.trials):
            self._relabel_next(recording)
        recording = load_session(self._writer.folder)
        self._restart_if_channels_changed(recording)
        found = {index: trial for index, trial in enumerate(recording.trials) if trial.found and trial.accepted}
        for index, trial in found.items():
            self._relabeller.remember(recording, index, trial)
        for index, flags in self._relabeller.flags(recording, found).items():
            if flags != found[index].flags:
                with self._lock:
                    self._log.set_found(index, replace(found[index], flags=flags), recording)

    def _with_detected_kind(self, recording: Recording) -> Recording:
        if not self._detect_kind:
            return recording
        kind = detect_signal_kind(recording.samples, recording.rate_hz, recording.emg_columns)
        if kind != recording.signal_kind:
            self._writer.log(events.SignalKindChanged(kind))
        return replace(recording, signal_kind=kind)
