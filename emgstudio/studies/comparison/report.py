"""A comparison's report and its figures."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from emgstudio.core.progress import Progress, silent
from emgstudio.studies.charts import COLORS, INK, panels, percent_axis, shortened
from emgstudio.studies.comparison import tables
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.results import Comparison
from emgstudio.studies.report_folder import report_folder
from emgstudio.studies.statistics import METRICS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN_METRIC = "balanced_accuracy"
_MOST_BARS = 120
_MOST_CURVES = 5
_LINE_STYLES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))


def write_comparison_report(
    comparison: Comparison, out: Path, *, overwrite: bool = False, progress: Progress = silent
) -> Path:
    """Write the folder `out`, and return it."""
    progress(0, "Writing the report")
    with report_folder(out, "Comparison of methods", overwrite=overwrite) as report:
        report.opening(
            tables.comparison_findings(comparison, MAIN_METRIC),
            comparison.warnings,
            tables.comparison_method_note(comparison),
        )
        report.heading("Every method")
        report.table(tables.ranking_table(comparison, MAIN_METRIC))
        report.text(
            f"Wins and losses count the {comparison.unit}s where a method is above or below the reference. Times are "
            "CPU time: training with its search, and one decision made in bulk.",
            "note",
        )
        caption = f"Means, with a line of one standard deviation and a dot for each {comparison.unit}."
        report.figure("methods", partial(_draw_method_bars, comparison), caption)
        per_sample = [method for method in comparison.ranked(MAIN_METRIC) if not method.recipe.whole_movement]
        best = per_sample[:_MOST_CURVES]
        if best:
            report.heading("Through a movement")
            caption = "The best methods, from each movement's start to its end."
            report.figure("movement-time", partial(_draw_accuracy_over_time, comparison, best), caption)
        report.heading("Splits, recipes and versions")
        report.table(tables.split_table(comparison))
        report.recipes_and_versions(method.recipe for method in comparison.methods)
        report.csv("results.csv", tables.comparison_rows(comparison))
        report.csv("sign-tests.csv", tables.sign_test_rows(comparison))
    return out


def _draw_method_bars(comparison: Comparison, figure: "Figure") -> None:
    ranked = comparison.ranked(MAIN_METRIC)[:_MOST_BARS]
    (axes,) = panels(figure, 1, 1, 0.5 + 0.19 * len(ranked))
    classifiers = list(dict.fromkeys(method.recipe.classifier_name for method in comparison.methods))
    for row, method in enumerate(ranked):
        values = 100 * np.array(comparison.values(method, MAIN_METRIC))
        spread = 100 * np.nan_to_num(comparison.spread(method, MAIN_METRIC))
        color = COLORS[classifiers.index(method.recipe.classifier_name) % len(COLORS)]
        axes.barh(row, values.mean(), 0.7, xerr=spread, color=color, alpha=0.75, error_kw={"lw": 0.8, "ecolor": INK})
        axes.plot(values, np.full(len(values), row), "o", ms=2.5, mfc="white", mec=INK, mew=0.5)
    axes.set_yticks(range(len(ranked)), [shortened(tables.marked_name(method), 56) for method in ranked])
    axes.set(xlim=(0, 101), ylim=(len(ranked) - 0.4, -0.6), xlabel=f"{METRICS[MAIN_METRIC]} (%)")
    axes.grid(axis="x")


def _draw_accuracy_over_time(comparison: Comparison, methods: list[ComparedMethod], figure: "Figure") -> None:
    (axes,) = panels(figure, 1, 1, 2.6)
    lines = []
    for method, color, line_style in zip(methods, COLORS, _LINE_STYLES, strict=False):
        curve = np.mean([score.accuracy_over_time for score in comparison.scores[method.name]], axis=0)
        time_percent = 100 * (np.arange(len(curve)) + 0.5) / len(curve)
        lines += axes.plot(time_percent, 100 * curve, color=color, linestyle=line_style)
    axes.set(xlim=(0, 100), xlabel="Time through the movement (%)")
    percent_axis(axes, "Right decisions")
    axes.legend(lines, [shortened(tables.marked_name(method), 56) for method in methods], loc="lower center")
