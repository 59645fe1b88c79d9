"""A study's report."""

from functools import partial
from pathlib import Path

from emgstudio.core.outputs import safe_name
from emgstudio.core.progress import Progress, silent
from emgstudio.core.wording import counted
from emgstudio.studies.repeatability import figures, series, summaries, tables
from emgstudio.studies.repeatability.conditions import CONDITIONS_NOTE, conditions_table
from emgstudio.studies.repeatability.design import PARTS
from emgstudio.studies.repeatability.findings import DRIFT_NOTE, study_findings, study_method_note
from emgstudio.studies.repeatability.results import Study
from emgstudio.studies.report_folder import HtmlReport, report_folder
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import interval_text, percent_text


def write_study_report(
    study: Study, out: Path, *, title: str = "Repeatability study", overwrite: bool = False, progress: Progress = silent
) -> Path:
    """Write the folder `out`, and return it."""
    sections = (
        _add_within_day_section,
        _add_extremes_section,
        _add_matrix_section,
        _add_elapsed_time_section,
        _add_conditions_section,
        _add_remedies_section,
        _add_smoothing_section,
        _add_errors_section,
        _add_drift_section,
        _add_method_section,
    )
    with report_folder(out, title, overwrite=overwrite) as report:
        report.opening(
            study_findings(study, study.main_view), study.warnings, study_method_note(study, study.main_view)
        )
        for done, section in enumerate(sections):
            progress(done / len(sections), "Writing the report")
            section(report, study)
        report.csv("results.csv", tables.result_rows(study))
        report.csv("confusions.csv", tables.confusion_rows(study))
    return out


def _figure_name(stem: str, study: Study, subject: str) -> str:
    """The file name of one subject's figure. It is numbered, since two subjects' codes may give the same name."""
    if len(study.subjects) == 1:
        return stem
    return f"{stem}-{study.subjects.index(subject) + 1}-{safe_name(subject)}"


def _add_within_day_section(report: HtmlReport, study: Study) -> None:
    report.heading("Through each day")
    views = study.views(study.design.metric)
    for part in dict.fromkeys(view.method.part for view in views):
        if part:
            report.text(PARTS[part])
        stem = f"days-part-{part}" if part else "days"
        part_views = [view for view in views if view.method.part == part]
        for subject in study.subjects:
            whose = f"{subject}, part {part}" if part else subject
            report.figure(
                _figure_name(stem, study, subject),
                partial(figures.draw_through_the_day, study.for_subject(subject), part_views),
                f"{whose}: the model of each day's first session, on that day's sessions. "
                "Lines are 95% intervals over test repetitions.",
            )
    report.table(tables.day_table(study, study.design.metric), folded_under="The same as a table")


def _add_extremes_section(report: HtmlReport, study: Study) -> None:
    report.heading("Best, worst and mean")
    report.text(f"{METRICS[study.design.metric]} of the model of each day's first session, on that day.")
    for metric, name in METRICS.items():
        table = tables.extremes_table(study, study.views(metric))
        if metric == study.design.metric:
            report.table(table)
        else:
            report.table(table, folded_under=f"The same in {name.lower()}")


def _add_matrix_section(report: HtmlReport, study: Study) -> None:
    report.heading("Every training session against every test session")
    report.text("All cells of a column use the same test repetitions, and no model was trained on any of them.")
    view = study.main_view
    if len(study.subjects) > 1:
        caption = f"The mean of {len(study.subjects)} subjects: {view.name}."
        report.figure("matrix", partial(figures.draw_train_by_test, study, view), caption)
    for subject in study.subjects:
        drawing = partial(figures.draw_train_by_test, study.for_subject(subject), view)
        report.figure(_figure_name("matrix", study, subject), drawing, f"{subject}: {view.name}.")


def _add_elapsed_time_section(report: HtmlReport, study: Study) -> None:
    report.heading("Against elapsed time")
    caption = f"A dot for each pair of sessions, and means with 95% intervals over {summaries.interval_unit(study)}."
    report.figure("elapsed-time", partial(figures.draw_against_time, study, study.main_view), caption)
    report.table(tables.lag_table(study, study.main_view))


def _add_conditions_section(report: HtmlReport, study: Study) -> None:
    report.heading("Placement, posture and fatigue")
    report.table(conditions_table(study, study.main_view))
    report.text(CONDITIONS_NOTE, "note")


def _add_remedies_section(report: HtmlReport, study: Study) -> None:
    table = tables.remedy_table(study, study.main_view)
    if not table.rows:
        return
    report.heading("What would have helped")
    if study.design.recalibration:
        report.text(
            "A recalibration uses the test session's first repetitions. It updates the model of the day's first "
            "session or, for a first session, that of the day before."
        )
    if study.design.earlier:
        report.text("Training on all earlier sessions is set against the latest model of a single session.")
    report.table(table)


def _add_smoothing_section(report: HtmlReport, study: Study) -> None:
    report.heading("Smoothing against delay")
    report.figure(
        "smoothing",
        partial(figures.draw_smoothing_against_delay, study, study.main_view),
        "Each dot is one length of smoothing, with the model of each day's first session on that day. The added delay "
        "is how much later the median trial is first recognised. The movement error rate counts wrong, missing and "
        "extra stretches of decisions for each true one.",
    )
    report.table(tables.sweep_table(study, study.main_view))


def _add_errors_section(report: HtmlReport, study: Study) -> None:
    report.heading("Where the errors are")
    view = study.main_view
    caption = "The mean through the day, with a line from the worst session to the best."
    report.figure("movements", partial(figures.draw_movement_ranking, study, view), caption)
    cells = sorted(study.within_day_cells(view.method), key=view.value)
    shares = {}
    for name, cell in {"best": cells[-1], "worst": cells[0]}.items():
        shares[name] = series.row_shares(cell.score(view.smoothed).confusion)
        score = view.estimate(cell)
        caption = f"The {name} case: {cell.test}, with the model of {cell.train.short}. "
        caption += f"{percent_text(score.value)}%{interval_text(score)}."
        report.figure(f"confusion-{name}", partial(figures.draw_confusion, study, shares[name], False), caption)
    if len(cells) > 1:
        difference = partial(figures.draw_confusion, study, shares["worst"] - shares["best"], True)
        report.figure("confusion-difference", difference, "The worst case minus the best.")
    caption = "True and decided labels in the worst case, with its test repetitions joined end to end."
    report.figure("labels", partial(figures.draw_labels_over_time, study, cells[0]), caption)


def _add_drift_section(report: HtmlReport, study: Study) -> None:
    subjects = [subject for subject in study.subjects if len(study.slots(subject)) > 1]
    if not subjects:
        return
    report.heading("Drift of each electrode")
    report.text(DRIFT_NOTE)
    for subject in subjects:
        report.figure(
            _figure_name("drift", study, subject),
            partial(figures.draw_electrode_drift, study, subject),
            f"{subject}: each channel against the first session.",
        )


def _add_method_section(report: HtmlReport, study: Study) -> None:
    report.heading("Splits, recipes and versions")
    report.text(
        f"{counted(len(study.sessions), 'session')} of {counted(len(study.subjects), 'subject')}, split by repetition. "
        f"A repetition includes the rest before it. Classes: {', '.join(study.class_names)}."
    )
    report.table(tables.session_table(study))
    recipes = {method.recipe.name: method.recipe for method in study.design.methods}  # Both parts use each recipe.
    report.recipes_and_versions(recipes.values())
