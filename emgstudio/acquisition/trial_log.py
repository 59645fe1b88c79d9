"""What has been cued so far, told at once to the journal and to any listener."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from emgstudio.core.movements import Movement
from emgstudio.core.protocol import PlannedTrial
from emgstudio.core.recording import Recording, Trial, TrialStatus
from emgstudio.storage import events
from emgstudio.storage.session_writer import SessionWriter

CueListener = Callable[[Movement | None, float], None]
"""Takes the movement shown (None for rest) and the time."""


@dataclass(frozen=True)
class LiveTrial:
    """A trial in times on `core.clock`, as the live scope needs it."""

    planned: PlannedTrial
    cue_start_s: float
    cue_stop_s: float | None = None
    found_s: tuple[float, float] | None = None
    status: TrialStatus = "accepted"
    flags: tuple[str, ...] = ()
    effort_percent: float | None = None

    @property
    def is_suspect(self) -> bool:
        return self.status == "accepted" and bool(self.flags)


class TrialLog:
    """Its caller serialises the changes. Without a writer, as in a practice run, nothing is stored."""

    def __init__(
        self, movements: Sequence[Movement], writer: SessionWriter | None, listeners: Sequence[CueListener]
    ) -> None:
        self.trials: list[LiveTrial] = []
        self._movements = movements
        self._writer = writer
        self._listeners = listeners

    def recall(self, recording: Recording) -> None:
        """Take over the trials of a session that is being resumed."""
        for trial in recording.trials:
            planned = PlannedTrial(trial.movement, trial.repetition)
            found_s = self._times_s(recording, trial.found) if trial.found else None
            start_s, stop_s = self._times_s(recording, trial.cue)
            self.trials.append(
                LiveTrial(planned, start_s, stop_s, found_s, trial.status, trial.flags, trial.effort_percent)
            )

    @property
    def is_cueing(self) -> bool:
        return bool(self.trials) and self.trials[-1].cue_stop_s is None

    def begin(self, planned: PlannedTrial, time_s: float) -> None:
        self.log(events.CueBegan(len(self.trials), planned.movement, planned.repetition), time_s)
        self.trials.append(LiveTrial(planned, time_s))
        for listener in self._listeners:
            listener(self._movements[planned.movement - 1], time_s)

    def end(self, time_s: float, status: TrialStatus = "accepted") -> None:
        index = len(self.trials) - 1
        self.set_status(index, status)  # First, so that no crash can leave a broken-off trial looking whole.
        self.log(events.CueEnded(index), time_s)
        self.trials[index] = replace(self.trials[index], cue_stop_s=time_s)
        for listener in self._listeners:
            listener(None, time_s)

    def set_status(self, index: int, status: TrialStatus) -> None:
        if self.trials[index].status != status:
            self.log(events.StatusSet(index, status))
            self.trials[index] = replace(self.trials[index], status=status)

    def set_found(self, index: int, trial: Trial, recording: Recording) -> None:
        self.log(events.found_event(index, trial))
        found_s = self._times_s(recording, trial.span)
        self.trials[index] = replace(
            self.trials[index], found_s=found_s, flags=trial.flags, effort_percent=trial.effort_percent
        )

    def log(self, event: events.Event, time_s: float | None = None) -> None:
        if self._writer:
            self._writer.log(event, time_s)

    def _times_s(self, recording: Recording, span: tuple[int, int]) -> tuple[float, float]:
        stamps_s = recording.stamps_s
        origin_s = self._writer.origin_s if self._writer else 0.0
        if stamps_s is None or not len(stamps_s):
            return origin_s, origin_s
        start, stop = span
        last = len(stamps_s) - 1
        start_s = origin_s + float(stamps_s[min(start, last)])
        stop_s = origin_s + float(stamps_s[min(stop, last)])
        return start_s, stop_s
