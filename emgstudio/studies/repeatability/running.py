"""Running a study. Every model and cell is cached, so adding a session computes only what is new."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from emgstudio.core.movements import REST_MOVEMENT
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.recording import Recording
from emgstudio.learning.examples import Selection
from emgstudio.studies.cache import Arrays, ResultCache
from emgstudio.studies.inputs import failed_lead_notes
from emgstudio.studies.repeatability.design import RECALIBRATION_COUNTS, StudyDesign, StudyMethod
from emgstudio.studies.repeatability.drift import movement_levels
from emgstudio.studies.repeatability.results import ALL_EARLIER, ONE_SESSION, Study, StudyCell, StudySession
from emgstudio.studies.repeatability.scoring import (
    FAILED_LEADS,
    TestCase,
    TrainingSet,
    run_length_encode,
    score_model,
    unpack_scores,
)
from emgstudio.studies.repeatability.sessions import PreparedSession, prepare_sessions
from emgstudio.studies.workers import IN_PROCESS, Workers


class PlannedModel(NamedTuple):
    kind: str  # ONE_SESSION or ALL_EARLIER.
    training: TrainingSet
    cases: list[TestCase]


def run_study(
    recordings: Sequence[Recording],
    design: StudyDesign,
    *,
    cache: ResultCache,
    workers: Workers = IN_PROCESS,
    progress: Progress = silent,
) -> Study:
    """Each recording takes the place that its subject, day and session name. No model crosses between subjects."""
    progress(0, "Reading the sessions")
    sessions, notes = prepare_sessions(recordings, validate=design.is_paper)
    planned = plan_models(sessions, design)
    keys = [case.key(training) for _, training, cases in planned for case in cases]
    found = {key: arrays for key in keys if (arrays := cache.read(key))}
    missing = [(training, [t for t in cases if t.key(training) not in found]) for _, training, cases in planned]
    jobs = [(training, cases, cache) for training, cases in missing if cases]

    def keep(index: int, results: list[Arrays]) -> None:
        training, cases, _ = jobs[index]
        found.update(zip((case.key(training) for case in cases), results, strict=True))

    workers.run(score_model, jobs, keep, portion(progress, 0.02, 0.98), "models")
    cache.trim()
    cells = [
        StudyCell(
            training.method,
            training.sessions[-1].slot,
            case.session.slot,
            kind,
            case.recalibration,
            unpack_scores(found[case.key(training)], case.windows_ms),
        )
        for kind, training, cases in planned
        for case in cases
    ]
    failed_leads = [
        (str(case.session.slot), channel)
        for _, training, cases in planned
        for case in cases
        for channel in found[case.key(training)][FAILED_LEADS].tolist()
    ]
    return Study(
        design,
        tuple(movement.name for movement in (REST_MOVEMENT, *sessions[0].recording.movements)),
        {session.slot: _describe(session) for session in sessions},
        tuple(cells),
        (*notes, *_untrained_notes(sessions), *failed_lead_notes(failed_leads)),
        sum(len(cases) for _, cases in missing),
    )


def plan_models(sessions: Sequence[PreparedSession], design: StudyDesign) -> list[PlannedModel]:
    subjects = dict.fromkeys(session.slot.subject for session in sessions)
    return [
        planned
        for subject in subjects
        for method in design.methods
        for planned in _subject_models([s for s in sessions if s.slot.subject == subject], method, design)
    ]


def _subject_models(
    sessions: list[PreparedSession], method: StudyMethod, design: StudyDesign
) -> Iterator[PlannedModel]:
    off_and_on = (0, method.smoothing.window_ms)
    for place, session in enumerate(sessions):
        day = [other for other in sessions if other.slot.day == session.slot.day]
        opens_day = session is day[0]
        if opens_day or not design.is_paper:
            validating = {1: day, 2: [session], None: []}[method.part]
            cases = [
                TestCase(test, tuple(method.sweep_ms) if opens_day and test in day else off_and_on)
                for test in (day if design.is_paper else sessions)
            ]
            if design.recalibration and opens_day:
                next_morning = [other for other in sessions if other.slot.day > session.slot.day][:1]
                cases += [
                    TestCase(test, off_and_on, count)
                    for test in day[1:] + ([] if design.is_paper else next_morning)
                    for count in RECALIBRATION_COUNTS[: len(test.split.training)]
                ]
            yield PlannedModel(ONE_SESSION, TrainingSet(method, (session,), tuple(validating)), cases)
        if design.earlier and place and method.part != 1:  # Part 1 would validate on the session that is tested.
            earlier = tuple(sessions[:place])
            training = TrainingSet(method, earlier, earlier if method.part else ())
            yield PlannedModel(ALL_EARLIER, training, [TestCase(session, off_and_on)])


def _describe(session: PreparedSession) -> StudySession:
    recording = session.recording
    return StudySession(
        session.split,
        session.digest,
        replace(recording.info, details={}),
        recording.rate_hz,
        len(recording),
        tuple(channel.name for channel in session.shared_channels if channel.role == "emg"),
        run_length_encode(Selection(recording, [], recording.movements, session.split.test).labels),
        movement_levels(recording, session.shared_channels),
    )


def _untrained_notes(sessions: Sequence[PreparedSession]) -> Iterator[str]:
    for session in sessions:
        recording = session.recording
        trained = {t.movement for t in Selection(recording, [], recording.movements, session.split.training).trials}
        if names := [m.name for number, m in enumerate(recording.movements, start=1) if number not in trained]:
            yield f"{session.slot} has no training repetition of {', '.join(names)}, so its model never decides that."
