"""A study's result in plain words."""

from collections.abc import Iterator

import numpy as np

from emgstudio.core.wording import counted
from emgstudio.studies.repeatability import summaries
from emgstudio.studies.repeatability.conditions import condition_findings
from emgstudio.studies.repeatability.drift import drift_db, outstanding_channel
from emgstudio.studies.repeatability.results import ScoreView, Study
from emgstudio.studies.statistics import METRICS, Estimate
from emgstudio.studies.wording import bounds_text, interval_text, percent_text, signed_points_text

DRIFT_NOTE = (
    "How much each channel's level changed across the movements, once the change that most channels share is "
    "taken out. One strong row points to an electrode that moved or lost contact. Many point to a new posture or "
    "a turned band."
)


def findings(study: Study, view: ScoreView) -> list[str]:
    """Sentences, the main one first."""
    parts = (
        _through_the_day,
        _later_days,
        _at_rest,
        condition_findings,
        _smoothing,
        _remedies,
        _movements,
        _electrodes,
        _reliability,
    )
    return [sentence for part in parts for sentence in part(study, view)]


def method_note(study: Study, view: ScoreView) -> str:
    """What the findings are figures of."""
    smoothing = f"smoothing {view.method.smoothing}" if view.smoothed else "no smoothing"
    return (
        f"{METRICS[view.metric]} on held-out repetitions, rest and transitions included, with recipe "
        f"{view.method.name} and {smoothing}. Intervals are over repetitions for one cell, and over "
        f"{summaries.interval_unit(study)} for a mean of cells."
    )


def _through_the_day(study: Study, view: ScoreView) -> Iterator[str]:
    if (found := summaries.within_day_drop(study, view)) is None:
        own = summaries.by_lag(study, view)[0].estimate
        yield f"A model scores {percent_text(own.value)}% in the session that trained it{interval_text(own)}."
        yield "No day has two sessions, so nothing can be said about change within a day."
        return
    first, last, drop = found
    scores = (
        f"A model from the day's first session has {percent_text(first)}% {METRICS[view.metric].lower()} "
        f"in that session, and {percent_text(last)}% in the day's last"
    )
    word = "drop" if drop.value >= 0 else "rise"
    change = drop if drop.value >= 0 else Estimate(-drop.value, -drop.high, -drop.low)
    if drop.differs_from_zero:
        yield f"{scores}: a {word} of {percent_text(change.value)} points{interval_text(change)}."
    else:
        yield f"{scores}. That is a {word} of {percent_text(change.value)} points here, but {_doubt(study, change)}."
    days = {subject: summaries.within_day_drop(study.for_subject(subject), view) for subject in study.subjects}
    drops = [f"{subject} {percent_text(day.drop.value)}" for subject, day in days.items() if day]
    if len(drops) > 1:
        yield f"The drop of each subject, in points: {', '.join(drops)}."


def _later_days(study: Study, view: ScoreView) -> Iterator[str]:
    if later := summaries.later_days(study, view):
        yield f"On later days a model scores {percent_text(later.value)}%{interval_text(later)}."


def _at_rest(study: Study, view: ScoreView) -> Iterator[str]:
    rest = summaries.rest_figures(study, summaries.day_cells(study, view)["All sessions"], view.window_ms)
    if np.isfinite(rest).all():
        yield (
            f"Through the day, the first session's model stops {rest.release_delay_ms:.0f} ms after the subject does, "
            f"makes {rest.false_starts_per_minute:.1f} false starts in a minute of rest, and recognises "
            f"{percent_text(rest.rest_recall)}% of rest."
        )


def _smoothing(study: Study, view: ScoreView) -> Iterator[str]:
    gain = summaries.smoothing_gain(study, view)
    sweep = summaries.smoothing_sweep(study, view)
    off = sweep[0]
    on = next(point for point in sweep if point.window_ms == view.method.smoothing.window_ms)
    if gain.differs_from_zero:
        score = f"Smoothing changes the score by {signed_points_text(gain.value)} points{interval_text(gain)}."
    else:
        score = (
            f"Smoothing changed the score by {signed_points_text(gain.value)} points here, but {_doubt(study, gain)}."
        )
    delay = f", and adds {on.added_delay_ms:z.0f} ms of delay" if np.isfinite(on.added_delay_ms) else ""
    yield (
        f"{score} Smoothing takes the movement error rate from {off.movement_error_rate:.2f} to "
        f"{on.movement_error_rate:.2f}{delay}."
    )


def _remedies(study: Study, view: ScoreView) -> Iterator[str]:
    for remedy in summaries.remedies(study, view):
        scores = f"{percent_text(remedy.after)}% in place of {percent_text(remedy.before)}%"
        if remedy.gain.differs_from_zero:
            gain = f"{signed_points_text(remedy.gain.value)} points{interval_text(remedy.gain)}"
            yield f"{remedy.name} would have given {scores}: {gain}."
        else:
            yield (f"{remedy.name} may or may not help. It gave {scores} here, but {_doubt(study, remedy.gain)}.")


def _doubt(study: Study, change: Estimate) -> str:
    """Completes "..., but ..." for a change whose interval holds zero, or that has none."""
    units = summaries.interval_unit(study)
    if not change.has_interval:
        return f"a single {units.removesuffix('s')} cannot show whether that is chance"
    return f"these {units} are too few or too unlike to rule out chance (95% interval {bounds_text(change)} points)"


def _movements(study: Study, view: ScoreView) -> Iterator[str]:
    cells = summaries.day_cells(study, view)["All sessions"]
    ranked = [entry for entry in summaries.ranked_movements(study, view, cells) if entry[0] != study.class_names[0]]
    if len(ranked) > 1:
        names = [f"{name} ({percent_text(recalls.mean())}%)" for name, recalls in ranked]
        yield f"The movement recognised best through the day is {names[0]}, and the worst is {names[-1]}."


def _electrodes(study: Study, view: ScoreView) -> Iterator[str]:
    for subject in study.subjects:
        first, *others = study.slots(subject)
        if not others:
            continue
        before = study.sessions[first]
        drifts = np.mean([drift_db(before.levels, study.sessions[slot].levels) for slot in others], axis=0)
        if (channel := outstanding_channel(drifts)) is not None:
            yield (
                f"Of {subject}'s electrodes, {before.channel_names[channel]} changed most after the first session: "
                f"{drifts[channel]:.1f} dB, against {np.median(np.delete(drifts, channel)):.1f} dB for the others. "
                "Check where it sits and its contact."
            )


def _reliability(study: Study, view: ScoreView) -> Iterator[str]:
    for name, (icc, occasions) in summaries.reliability(study, view).items():
        ends = f" (95% interval {icc.low:z.2f} to {icc.high:z.2f})" if icc.has_interval else ""
        yield (
            f"The test-retest ICC of {name} is {icc.value:z.2f}{ends}, from "
            f"{counted(len(study.subjects), 'subject')} on {counted(occasions, 'occasion')}."
        )
