"""A study's figures, for the report and for a paper. Each function is a `charts.Drawing` once given its data."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from emgstudio.studies import charts
from emgstudio.studies.charts import COLORS, HATCHES, INK, PAGE_WIDTH_IN, heat_map, panels, percent_axis, shortened
from emgstudio.studies.repeatability import series, summaries
from emgstudio.studies.repeatability.results import ScoreView, Study, StudyCell
from emgstudio.studies.statistics import METRICS, Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW_IN = 0.19


def through_the_day(study: Study, views: Sequence[ScoreView], figure: "Figure") -> None:
    bars = [series.day_bars(study, view) for view in views]
    days = sorted({day for day, _ in bars[0]})
    numbers = sorted({number for _, number in bars[0]})
    most_across = 4 if len(views) < 3 else 2
    width = 0.8 / len(numbers)
    handles = {}
    for index, (axes, day) in enumerate(zip(panels(figure, len(days), most_across, 2.3), days, strict=True)):
        for place, number in enumerate(numbers):
            if (day, number) in bars[0]:
                estimates = [own[day, number] for own in bars]
                handles[number] = axes.bar(
                    np.arange(len(views)) + (place + 0.5) * width - 0.4,
                    [100 * estimate.value for estimate in estimates],
                    width,
                    yerr=series.error_bars(estimates),
                    color=COLORS[place % len(COLORS)],
                    hatch=HATCHES[place % len(HATCHES)],
                    edgecolor="white",
                    error_kw={"lw": 0.8, "ecolor": INK},
                )[0]
        names = [
            (f"{charts.wrapped(view.method.recipe.name, 13)}\n" if len(views) > 2 else "")
            + ("smoothed" if view.smoothed else "unsmoothed")
            for view in views
        ]
        axes.set_xticks(range(len(views)), names, size=7)
        axes.set(title=f"Day {day}", xlim=(-0.5, len(views) - 0.5))
        percent_axis(axes, METRICS[views[0].metric])
        if index % most_across:
            axes.set(ylabel="", yticklabels=[])
    names = [f"Session {number}" for number in numbers]
    figure.legend([handles[number] for number in numbers], names, loc="outside lower center", ncols=6)


def train_by_test(study: Study, view: ScoreView, figure: "Figure") -> None:
    table = series.pair_table(study.single_session_cells(view.method))
    (axes,) = panels(figure, 1, 1, 0.7 + min(0.27 * len(table.trains), 7))
    heat_map(axes, 100 * table.means(view), table.trains, table.tests, (0, 100), ".0f")
    axes.set(xlabel="Tested on (day, session)", ylabel="Trained on", title=f"{METRICS[view.metric]} (%)")


def against_time(study: Study, view: ScoreView, figure: "Figure") -> None:
    (axes,) = panels(figure, 1, 1, 2.6)
    lags = summaries.by_lag(study, view)
    places, is_timed = summaries.lag_places(study, lags)
    for lag, own in zip(lags, places, strict=True):
        axes.plot(own, [100 * view.value(cell) for cell in lag.cells], ".", color=COLORS[4], alpha=0.45, mec="none")
    estimates = [lag.estimate for lag in lags]
    means = [100 * estimate.value for estimate in estimates]
    axes.errorbar(
        [own.mean() for own in places], means, series.error_bars(estimates), fmt="o-", color=COLORS[0], capsize=3, ms=4
    )
    if not is_timed:
        axes.set_xticks(range(len(lags)), [lag.name for lag in lags], rotation=90 if len(lags) > 9 else 0)
    axes.set_xlabel("Hours since the training session" if is_timed else "After the training session")
    percent_axis(axes, METRICS[view.metric])


def smoothing_against_delay(study: Study, view: ScoreView, figure: "Figure") -> None:
    sweep = summaries.smoothing_sweep(study, view)
    scores, errors = panels(figure, 2, 2, 2.3)
    delays = [point.added_delay_ms for point in sweep]
    own = [point.window_ms for point in sweep].index(view.method.smoothing.window_ms)
    for axes, values, name in (
        (scores, [100 * point.score for point in sweep], f"{METRICS[view.metric]} (%)"),
        (errors, [point.movement_error_rate for point in sweep], "Movement error rate"),
    ):
        axes.plot(delays, values, "o-", color=COLORS[0], ms=4)
        axes.plot(delays[own], values[own], "D", color=COLORS[1], label=f"The recipe's: {view.method.smoothing}")
        axes.set(xlabel="Added delay (ms)", ylabel=name)
        axes.grid(axis="y")
    errors.set_ylim(bottom=0)
    errors.legend()


def labels_over_time(study: Study, cell: StudyCell, figure: "Figure") -> None:
    session = study.sessions[cell.test]
    names = study.class_names
    both = panels(figure, 2, 1, 0.7 + 0.14 * len(names))
    for axes, smoothed in zip(both, (False, True), strict=True):
        axes.plot(*series.label_steps(session, session.truth), color="#c3cad6", lw=4, label="True")
        axes.plot(*series.label_steps(session, cell.score(smoothed).decided), color=COLORS[0], lw=0.6, label="Decided")
        axes.set_yticks(range(len(names)), map(shortened, names))
        axes.set(title="Smoothed" if smoothed else "Unsmoothed", xmargin=0.005)
    both[1].set_xlabel("Time in the test repetitions (s)")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def confusion(study: Study, shares: np.ndarray, is_difference: bool, figure: "Figure") -> None:
    names = study.class_names
    (axes,) = panels(figure, 1, 1, 0.6 + min(0.27 * len(names), 7))
    most = max(10, 100 * float(np.abs(np.nan_to_num(shares)).max())) if is_difference else 100
    rows = [f"{shortened(name)} ({n})" for n, name in enumerate(names)]
    columns = list(map(str, range(len(names))))
    heat_map(
        axes, 100 * shares, rows, columns, (-most if is_difference else 0, most), "+z.0f" if is_difference else ".0f"
    )
    axes.set(xlabel=f"Decided ({'points' if is_difference else '%'} of each row)", ylabel="Made")


def movement_ranking(study: Study, view: ScoreView, figure: "Figure") -> None:
    ranked = summaries.ranked_movements(study, view, summaries.day_cells(study, view)["All sessions"])
    (axes,) = panels(figure, 1, 1, 0.5 + _ROW_IN * len(ranked))
    estimates = [Estimate(recalls.mean(), recalls.min(), recalls.max()) for _, recalls in ranked]
    means = [100 * estimate.value for estimate in estimates]
    axes.barh(range(len(ranked)), means, 0.65, xerr=series.error_bars(estimates), color="#8fb6ea", error_kw={"lw": 0.8})
    axes.set_yticks(range(len(ranked)), [shortened(name) for name, _ in ranked])
    axes.set(
        xlim=(0, 101), ylim=(len(ranked) - 0.5, -0.5), xlabel="Share of the movement's samples decided rightly (%)"
    )
    axes.grid(axis="x")


def electrode_drift(study: Study, subject: str, figure: "Figure") -> None:
    slots = study.slots(subject)
    table = summaries.drift_table(study, slots[0])[:, 1:]
    names = study.sessions[slots[0]].channel_names
    axes = figure.add_subplot()
    figure.set_size_inches(PAGE_WIDTH_IN, 0.9 + 1.2 * _ROW_IN * len(names))
    heat_map(axes, table, names, [slot.short for slot in slots[1:]], (0, summaries.drift_scale_db(table)), ".1f")
    axes.set(title=f"Change since {slots[0].short} (dB)", xlabel="Session (day, session)")
