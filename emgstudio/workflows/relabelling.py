"""Finding each movement's real start and end."""

from dataclasses import dataclass, replace

from emgstudio.core.progress import Progress, silent
from emgstudio.core.recording import Recording, Trial
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.workflows.loading import SessionOrPath, load


@dataclass(frozen=True)
class Relabelling:
    """Nothing is stored until the caller journals `trials`."""

    session_id: str
    trials: dict[int, Trial]  # By their place in the session.
    warnings: tuple[str, ...]

    def applied_to(self, recording: Recording) -> Recording:
        return replace(recording, trials=tuple(self.trials.get(at, trial) for at, trial in enumerate(recording.trials)))


def relabel(session: SessionOrPath, *, online: bool = False, progress: Progress = silent) -> Relabelling:
    loaded = load(session)
    trials = relabel_trials(loaded.recording, online=online, progress=progress)
    return Relabelling(loaded.recording.id, trials, loaded.warnings)
