"""Running a comparison. Each cell is cached as it finishes, so an interrupted run resumes."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import product

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.progress import Progress, portion, silent
from emgstudio.core.recording import Recording
from emgstudio.learning.training import check_repetitions, every_third, repetitions_text
from emgstudio.studies.cache import ResultCache, make_key, recipe_key, recording_digest
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import ComparedSession, Comparison
from emgstudio.studies.comparison.scoring import MethodScore, score_method
from emgstudio.studies.inputs import failed_lead_notes, refuse_copies, session_warnings
from emgstudio.studies.workers import IN_PROCESS, Workers, samples_and_labels


def compare(
    recordings: Sequence[Recording],
    methods: Sequence[ComparedMethod],
    *,
    cache: ResultCache,
    test_repetitions: Collection[int] | None = None,
    workers: Workers = IN_PROCESS,
    progress: Progress = silent,
) -> Comparison:
    """Train and test every method within every session. By default every third repetition tests."""
    notes = [f"{r.title} is a recalibration, and is left out." for r in recordings if r.info.purpose != "session"]
    recordings = [recording for recording in recordings if recording.info.purpose == "session"]
    _check(recordings, methods)
    progress(0, "Reading the sessions")
    sessions = [_describe(recording, test_repetitions) for recording in recordings]
    refuse_copies(recordings)
    notes += session_warnings(recordings)
    cells = list(product(range(len(sessions)), methods))
    keys = [make_key("compare", sessions[at].digest, sessions[at].test, recipe_key(m.recipe)) for at, m in cells]
    outcomes: dict[str, MethodScore | str] = {
        key: MethodScore.from_arrays(found) for key in keys if (found := cache.read(key))
    }
    missing = [(key, *cell) for key, cell in zip(keys, cells, strict=True) if key not in outcomes]

    def keep(index: int, outcome: MethodScore | str) -> None:
        outcomes[missing[index][0]] = outcome
        if isinstance(outcome, MethodScore):
            cache.write(missing[index][0], outcome.to_arrays())

    portable = [samples_and_labels(recording) for recording in recordings]
    jobs = [(portable[at], method.recipe, sessions[at].test) for _, at, method in missing]
    workers.run(score_method, jobs, keep, portion(progress, 0.01, 1), "cells")
    cache.trim()
    scores = {}
    for place, method in enumerate(methods):
        own = [outcomes[key] for key in keys[place :: len(methods)]]
        failures = [(session, why) for session, why in zip(sessions, own, strict=True) if isinstance(why, str)]
        if failures:
            notes.append(f"{method.name} is left out: it failed on {failures[0][0].title}. {failures[0][1]}")
        else:
            scores[method.name] = tuple(score for score in own if isinstance(score, MethodScore))
    if not scores:
        raise EmgStudioError(f"No method could be scored. {notes[-1]}")
    notes += failed_lead_notes(
        (session.title, channel)
        for own_scores in scores.values()
        for session, score in zip(sessions, own_scores, strict=True)
        for channel in score.failed_leads.tolist()
    )
    scored = tuple(method for method in methods if method.name in scores)
    return Comparison(tuple(sessions), scored, scores, tuple(notes), len(missing))


def _check(recordings: Sequence[Recording], methods: Sequence[ComparedMethod]) -> None:
    if not recordings:
        raise EmgStudioError("A comparison needs at least one session that is not a recalibration.")
    if not methods:
        raise EmgStudioError("Choose at least one feature, one classifier and one window length, or a recipe.")
    name, count = Counter(method.name for method in methods).most_common(1)[0]
    if count > 1:
        raise EmgStudioError(f"Two of the methods are named {name}. Give each recipe a name of its own.")


def _describe(recording: Recording, wanted: Collection[int] | None) -> ComparedSession:
    present = check_repetitions([recording], None)
    test = present & set(every_third(present) if wanted is None else wanted)
    if not test or test == present:
        remedy = "Record two or more." if len(present) < 2 else "Test on some of them, and not on all."
        raise EmgStudioError(
            f"{recording.title} cannot be split into training and test: it has {repetitions_text(present)}. {remedy}"
        )
    info = recording.info
    training = tuple(sorted(present - test))
    digest = recording_digest(recording)
    return ComparedSession(recording.title, info.subject, training, tuple(sorted(test)), info.simulated, digest)
