"""What a study found. It holds no samples, so it is small enough to hand from a worker to the window."""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from emgstudio.core.session_info import SessionInfo
from emgstudio.core.wording import counted
from emgstudio.studies.inputs import SIMULATED_WARNING
from emgstudio.studies.repeatability.design import RepetitionSplit, StudyDesign, StudyMethod
from emgstudio.studies.repeatability.scoring import CellScore
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.statistics import Estimate, metric_function, over_repetitions

ONE_SESSION = "one session"
ALL_EARLIER = "all earlier sessions"


@dataclass(frozen=True, eq=False)
class StudySession:
    """What a study keeps of one session."""

    split: RepetitionSplit
    digest: str
    info: SessionInfo
    rate_hz: float
    sample_count: int
    channel_names: tuple[str, ...]
    truth: np.ndarray  # Labels as `scoring.run_length_encode`, EXCLUDED outside the test repetitions.
    levels: np.ndarray  # See `levels.movement_levels`.

    @property
    def started(self) -> datetime | None:
        return self.info.start_time

    @property
    def simulated(self) -> bool:
        return self.info.simulated


@dataclass(frozen=True, eq=False)
class StudyCell:
    """The scores of one model on one test session."""

    method: StudyMethod
    train: SessionSlot  # With ALL_EARLIER, the last of them.
    test: SessionSlot
    training: str  # ONE_SESSION or ALL_EARLIER.
    recalibration: int  # Repetitions of the test session that updated the model.
    scores: dict[float, CellScore]  # By the length of smoothing, with 0 for none.

    @property
    def kind(self) -> str:
        """How its model was made, in words."""
        if self.recalibration:
            return f"Recalibrating with {counted(self.recalibration, 'repetition')}"
        return f"Training on {self.training}"

    def score(self, smoothed: bool) -> CellScore:
        return self.scores[self.method.smoothing.window_ms if smoothed else 0]


class ScoreView(NamedTuple):
    """Which of the scores are shown: those of one method, smoothed or not, in one metric."""

    method: StudyMethod
    smoothed: bool
    metric: str  # A key of `statistics.METRICS`.

    @property
    def name(self) -> str:
        smoothing = "smoothed" if self.smoothed else "unsmoothed"
        return f"{self.method.name}, {smoothing}"

    @property
    def window_ms(self) -> float:
        return self.method.smoothing.window_ms if self.smoothed else 0

    def value(self, cell: StudyCell) -> float:
        return metric_function(self.metric)(cell.score(self.smoothed).confusion)

    def estimate(self, cell: StudyCell) -> Estimate:
        return over_repetitions(cell.score(self.smoothed).confusions, self.metric)


@dataclass(frozen=True, eq=False)
class Study:
    design: StudyDesign
    class_names: tuple[str, ...]  # Rest, then the movements.
    sessions: dict[SessionSlot, StudySession]  # In order.
    cells: tuple[StudyCell, ...]
    notes: tuple[str, ...]
    computed: int  # How many cells were not in the cache.

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(slot.subject for slot in self.sessions))

    @property
    def main_view(self) -> ScoreView:
        """The view of the main findings."""
        return ScoreView(self.design.methods[0], True, self.design.metric)

    def views(self, metric: str) -> list[ScoreView]:
        """Each method without smoothing and with it."""
        return [ScoreView(method, smoothed, metric) for method, smoothed in product(self.design.methods, (False, True))]

    def for_subject(self, subject: str) -> "Study":
        sessions = {slot: self.sessions[slot] for slot in self.slots(subject)}
        cells = tuple(cell for cell in self.cells if cell.test.subject == subject)
        return replace(self, sessions=sessions, cells=cells)

    def slots(self, subject: str) -> list[SessionSlot]:
        return [slot for slot in self.sessions if slot.subject == subject]

    def cells_by_kind(self, method: StudyMethod) -> dict[str, list[StudyCell]]:
        """The cells by `StudyCell.kind`, with those of one session's model first."""
        kinds: dict[str, list[StudyCell]] = {}
        for cell in sorted(self.cells, key=lambda cell: (cell.training != ONE_SESSION, cell.recalibration)):
            if cell.method is method:
                kinds.setdefault(cell.kind, []).append(cell)
        return kinds

    def single_session_cells(self, method: StudyMethod) -> list[StudyCell]:
        """The cells whose model was trained on one session, and not recalibrated."""
        return [
            cell
            for cell in self.cells
            if cell.method is method and cell.training == ONE_SESSION and not cell.recalibration
        ]

    def pairs(self, method: StudyMethod) -> dict[tuple[SessionSlot, SessionSlot], StudyCell]:
        """`single_session_cells` by their training and test session."""
        return {(cell.train, cell.test): cell for cell in self.single_session_cells(method)}

    def days(self, method: StudyMethod) -> list[list[StudyCell]]:
        """For each day of each subject: the model of its first session, tested on that day's sessions in turn."""
        pairs = self.pairs(method)
        days: dict[tuple[str, int], list[SessionSlot]] = {}
        for slot in self.sessions:
            days.setdefault((slot.subject, slot.day), []).append(slot)
        cells_of_days = []
        for slots in days.values():
            cells_of_days.append([pairs[slots[0], slot] for slot in slots])
        return cells_of_days

    def within_day_cells(self, method: StudyMethod) -> list[StudyCell]:
        """The cells of all `days`, in one list."""
        return list(chain.from_iterable(self.days(method)))

    def elapsed_h(self, cell: StudyCell) -> float:
        """From the training session's start to the test session's; NaN if one has no time."""
        trained = self.sessions[cell.train].started
        tested = self.sessions[cell.test].started
        return (tested - trained).total_seconds() / 3600 if trained and tested else np.nan

    @property
    def warnings(self) -> list[str]:
        """Sentences to show wherever the scores are shown."""
        return [*self.caveats, *self.notes]

    @property
    def caveats(self) -> list[str]:
        """The warnings that bear on every score."""
        caveats = []
        if any(session.simulated for session in self.sessions.values()):
            caveats.append(SIMULATED_WARNING)
        offline = dict.fromkeys(method.recipe.name for method in self.design.methods if method.recipe.offline_only)
        if offline:
            caveats.append(f"Offline-only, since they look ahead in the signal: {', '.join(offline)}.")
        if self.design.is_paper:
            caveats.append("Part 1 chooses its settings with labels from later in the day.")
        return caveats
