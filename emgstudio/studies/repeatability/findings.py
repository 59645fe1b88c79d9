"""A study's result in plain words."""

from collections.abc import Iterator

import numpy as np

from emgstudio.studies.repeatability import summaries
from emgstudio.studies.repeatability.drift import drift_db, outstanding_channel
from emgstudio.studies.repeatability.results import Study, View
from emgstudio.studies.statistics import METRICS, Estimate
from emgstudio.studies.wording import counted, interval, percent

DRIFT_NOTE = (
    "How much each channel's level changed across the movements, once the change that most channels share is "
    "taken out. One strong row points to an electrode that moved or lost contact. Many point to a new posture or "
    "a turned band."
)


def findings(study: Study, view: View) -> list[str]:
    """Sentences, the main one first."""
    parts = (_through_the_day, _later_days, _smoothing, _remedies, _movements, _electrodes, _reliability)
    return [sentence for part in parts for sentence in part(study, view)]


def method_note(study: Study, view: View) -> str:
    """What the findings are figures of."""
    smoothing = f"smoothing {view.method.smoothing}" if view.smoothed else "no smoothing"
    return (
        f"{METRICS[view.metric]} on held-out repetitions, rest and transitions included, with recipe "
        f"{view.method.name} and {smoothing}. Intervals are over repetitions for one cell, and over "
        f"{summaries.interval_unit(study)} for a mean of cells."
    )


def _through_the_day(study: Study, view: View) -> Iterator[str]:
    if (found := summaries.within_day_drop(study, view)) is None:
        own = summaries.by_lag(study, view)[0].estimate
        yield f"A model scores {percent(own.value)}% in the session that trained it{interval(own)}."
        yield "No day has two sessions, so nothing can be said about change within a day."
        return
    first, last, drop = found
    change = drop if drop.value >= 0 else Estimate(-drop.value, -drop.high, -drop.low)
    doubt = f" These {summaries.interval_unit(study)} are too few or too unlike to be sure of it."
    yield (
        f"A model from the day's first session has {percent(first)}% {METRICS[view.metric].lower()} in that session, "
        f"and {percent(last)}% in the day's last: a {'drop' if drop.value >= 0 else 'rise'} of "
        f"{percent(change.value)} points{interval(change)}.{doubt * (drop.low <= 0 <= drop.high)}"
    )
    days = {subject: summaries.within_day_drop(study.of(subject), view) for subject in study.subjects}
    if len(drops := [f"{subject} {percent(day.drop.value)}" for subject, day in days.items() if day]) > 1:
        yield f"The drop of each subject, in points: {', '.join(drops)}."


def _later_days(study: Study, view: View) -> Iterator[str]:
    if (later := summaries.later_days(study, view)) is None:
        return
    yield f"On later days a model scores {percent(later.value)}%{interval(later)}."
    groups: dict[bool, list[float]] = {True: [], False: []}
    for cell in study.select(view.method):
        if cell.train < cell.test:
            between = [s.electrodes_replaced for slot, s in study.sessions.items() if cell.train < slot <= cell.test]
            if any(between) or None not in between:
                groups[any(between)].append(view.value(cell))
    if all(groups.values()):
        yield (
            f"In a later session it scores {percent(float(np.mean(groups[False])))}% if the electrodes stayed on, and "
            f"{percent(float(np.mean(groups[True])))}% if they were put on anew. The time between may differ too."
        )


def _smoothing(study: Study, view: View) -> Iterator[str]:
    gain, sweep = summaries.smoothing_gain(study, view), summaries.smoothing_sweep(study, view)
    off, on = sweep[0], next(point for point in sweep if point.window_ms == view.method.smoothing.window_ms)
    delay = f", and adds {on.added_delay_ms:z.0f} ms of delay" if np.isfinite(on.added_delay_ms) else ""
    yield (
        f"Smoothing changes the score by {100 * gain.value:+z.1f} points{interval(gain)}. It takes the movement error "
        f"rate from {off.movement_error_rate:.2f} to {on.movement_error_rate:.2f}{delay}."
    )


def _remedies(study: Study, view: View) -> Iterator[str]:
    for remedy in summaries.remedies(study, view):
        yield f"{remedy.name} would have given {percent(remedy.after)}% in place of {percent(remedy.before)}%."


def _movements(study: Study, view: View) -> Iterator[str]:
    cells = summaries.day_cells(study, view)["All sessions"]
    ranked = [entry for entry in summaries.ranked_movements(study, view, cells) if entry[0] != study.class_names[0]]
    if len(ranked) > 1:
        best, worst = (f"{name} ({percent(recalls.mean())}%)" for name, recalls in (ranked[0], ranked[-1]))
        yield f"The movement recognised best through the day is {best}, and the worst is {worst}."


def _electrodes(study: Study, view: View) -> Iterator[str]:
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


def _reliability(study: Study, view: View) -> Iterator[str]:
    for name, (icc, occasions) in summaries.reliability(study, view).items():
        ends = f" (95% interval {icc.low:z.2f} to {icc.high:z.2f})" if icc.has_interval else ""
        yield (
            f"The test-retest ICC of {name} is {icc.value:z.2f}{ends}, from "
            f"{counted(len(study.subjects), 'subject')} on {counted(occasions, 'occasion')}."
        )
