"""Running a study. Every model and cell is cached, so adding a session computes only what is new."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from emgstudio.core.movements import REST_MOVEMENT
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.recording import Recording
from emgstudio.learning.examples import Selection
from emgstudio.studies.cache import Arrays, Cache
from emgstudio.studies.repeatability.design import RECALIBRATION_COUNTS, Design, Method
from emgstudio.studies.repeatability.drift import movement_levels
from emgstudio.studies.repeatability.results import ALL_EARLIER, ONE_SESSION, Cell, Study, StudySession
from emgstudio.studies.repeatability.scoring import Training, Trying, changes, score_model, unpack_scores
from emgstudio.studies.repeatability.sessions import Prepared, prepare
from emgstudio.studies.workers import IN_PROCESS, Workers


class Planned(NamedTuple):
    kind: str  # ONE_SESSION or ALL_EARLIER.
    training: Training
    tryings: list[Trying]


def run_study(
    recordings: Sequence[Recording],
    design: Design,
    *,
    cache: Cache,
    workers: Workers = IN_PROCESS,
    progress: Progress = silent,
) -> Study:
    """Each recording takes the place that its subject, day and session name. No model crosses between subjects."""
    progress(0, "Reading the sessions")
    sessions, notes = prepare(recordings, validate=design.is_paper)
    planned = plan_models(sessions, design)
    keys = [trying.key(training) for _, training, tryings in planned for trying in tryings]
    found = {key: arrays for key in keys if (arrays := cache.read(key))}
    missing = [(training, [t for t in tryings if t.key(training) not in found]) for _, training, tryings in planned]
    jobs = [(training, tryings, cache) for training, tryings in missing if tryings]

    def keep(index: int, results: list[Arrays]) -> None:
        training, tryings, _ = jobs[index]
        found.update(zip((trying.key(training) for trying in tryings), results, strict=True))

    workers.run(score_model, jobs, keep, portion(progress, 0.02, 0.98), "models")
    cache.trim()
    cells = [
        Cell(
            training.method,
            training.sessions[-1].slot,
            trying.session.slot,
            kind,
            trying.recalibration,
            unpack_scores(found[trying.key(training)], trying.windows_ms),
        )
        for kind, training, tryings in planned
        for trying in tryings
    ]
    return Study(
        design,
        tuple(movement.name for movement in (REST_MOVEMENT, *sessions[0].recording.movements)),
        {session.slot: _describe(session) for session in sessions},
        tuple(cells),
        (*notes, *_untrained_notes(sessions)),
        sum(len(tryings) for _, tryings in missing),
    )


def plan_models(sessions: Sequence[Prepared], design: Design) -> list[Planned]:
    subjects = dict.fromkeys(session.slot.subject for session in sessions)
    return [
        planned
        for subject in subjects
        for method in design.methods
        for planned in _subject_models([s for s in sessions if s.slot.subject == subject], method, design)
    ]


def _subject_models(sessions: list[Prepared], method: Method, design: Design) -> Iterator[Planned]:
    off_and_on = (0, method.smoothing.window_ms)
    for place, session in enumerate(sessions):
        day = [other for other in sessions if other.slot.day == session.slot.day]
        opens_day = session is day[0]
        if opens_day or not design.is_paper:
            validating = {1: day, 2: [session], None: []}[method.part]
            tryings = [
                Trying(test, tuple(method.sweep_ms) if opens_day and test in day else off_and_on)
                for test in (day if design.is_paper else sessions)
            ]
            if design.recalibration and opens_day:
                next_morning = [other for other in sessions if other.slot.day > session.slot.day][:1]
                tryings += [
                    Trying(test, off_and_on, count)
                    for test in day[1:] + ([] if design.is_paper else next_morning)
                    for count in RECALIBRATION_COUNTS[: len(test.split.training)]
                ]
            yield Planned(ONE_SESSION, Training(method, (session,), tuple(validating)), tryings)
        if design.earlier and place and method.part != 1:  # Part 1 would validate on the session that is tested.
            earlier = tuple(sessions[:place])
            training = Training(method, earlier, earlier if method.part else ())
            yield Planned(ALL_EARLIER, training, [Trying(session, off_and_on)])


def _describe(session: Prepared) -> StudySession:
    recording = session.recording
    return StudySession(
        session.split,
        session.digest,
        replace(recording.info, details={}),
        recording.rate_hz,
        len(recording),
        tuple(channel.name for channel in session.shared_channels if channel.role == "emg"),
        changes(Selection(recording, [], recording.movements, session.split.test).labels),
        movement_levels(recording, session.shared_channels),
    )


def _untrained_notes(sessions: Sequence[Prepared]) -> Iterator[str]:
    for session in sessions:
        recording = session.recording
        trained = {t.movement for t in Selection(recording, [], recording.movements, session.split.training).trials}
        if names := [m.name for number, m in enumerate(recording.movements, start=1) if number not in trained]:
            yield f"{session.slot} has no training repetition of {', '.join(names)}, so its model never decides that."
