"""What a comparison found, and its statistics."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.scoring import MethodScore
from emgstudio.studies.inputs import SIMULATED_WARNING
from emgstudio.studies.statistics import SignTest, sign_test


@dataclass(frozen=True)
class ComparedSession:
    title: str
    subject: str
    training: tuple[int, ...]  # Repetitions, as is `test`.
    test: tuple[int, ...]
    simulated: bool
    digest: str


@dataclass(frozen=True, eq=False)
class Comparison:
    sessions: tuple[ComparedSession, ...]
    methods: tuple[ComparedMethod, ...]  # Those that have a score on every session, so that their means compare.
    scores: dict[str, tuple[MethodScore, ...]]  # By the method's name, one for each session.
    notes: tuple[str, ...]
    computed: int  # How many cells were not in the cache.

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """The independent observations, each with the indexes of its sessions.

        They are the subjects or, if there is only one, that subject's sessions.
        """
        by_subject = defaultdict(list)
        for index, session in enumerate(self.sessions):
            by_subject[session.subject or f"session {index + 1}"].append(index)
        if len(by_subject) > 1:
            return dict(by_subject)
        return {f"session {index + 1}": [index] for index in range(len(self.sessions))}

    @property
    def unit(self) -> str:
        """What each of `groups` is: "subject" or "session"."""
        subjects = {session.subject for session in self.sessions if session.subject}
        return "subject" if len(subjects) > 1 else "session"

    @property
    def warnings(self) -> list[str]:
        """Sentences to show wherever the scores are shown."""
        caveats = []
        if any(session.simulated for session in self.sessions):
            caveats.append(SIMULATED_WARNING)
        if any(method.recipe.offline_only for method in self.methods):
            caveats.append("Methods marked offline-only look ahead, and cannot run live.")
        if any(method.recipe.whole_movement for method in self.methods):
            caveats.append(
                "Methods marked per movement decide once for each movement and never see rest, so they score higher."
            )
        return [*caveats, *self.notes]

    def values(self, method: ComparedMethod, figure: str) -> list[float]:
        """A field of `MethodScore`, averaged within each of `groups`."""
        by_session = np.array([getattr(score, figure) for score in self.scores[method.name]])
        return [float(by_session[indexes].mean()) for indexes in self.groups.values()]

    def mean(self, method: ComparedMethod, figure: str) -> float:
        return float(np.mean(self.values(method, figure)))

    def spread(self, method: ComparedMethod, figure: str) -> float:
        """The standard deviation across `groups`; NaN if there is only one."""
        return float(np.std(self.values(method, figure), ddof=1)) if len(self.groups) > 1 else np.nan

    def ranked(self, metric: str) -> list[ComparedMethod]:
        """Best first. Whole-movement recipes answer an easier question, so they come after the others."""
        return sorted(self.methods, key=lambda method: (method.recipe.whole_movement, -self.mean(method, metric)))

    def sign_test(self, method: ComparedMethod, other: ComparedMethod, metric: str) -> SignTest | None:
        """None if one is scored per sample and the other per whole movement."""
        if method.recipe.whole_movement != other.recipe.whole_movement:
            return None
        return sign_test(self.values(method, metric), self.values(other, metric))
