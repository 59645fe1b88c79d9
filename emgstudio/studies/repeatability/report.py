"""A study's report."""

from functools import partial
from pathlib import Path

from emgstudio.core.outputs import safe_name
from emgstudio.core.progress import Progress, silent
from emgstudio.core.wording import counted
from emgstudio.studies.repeatability import figures, series, summaries, tables
from emgstudio.studies.repeatability.conditions import CONDITIONS_NOTE, conditions_table
from emgstudio.studies.repeatability.design import PARTS
from emgstudio.studies.repeatability.findings import DRIFT_NOTE, findings, method_note
from emgstudio.studies.repeatability.results import Study
from emgstudio.studies.report_folder import HtmlReport, report_folder
from emgstudio.studies.statistics import METRICS
from emgstudio.studies.wording import interval_text, percent_text


def write_study_report(
    study: Study, out: Path, *, title: str = "Repeatability study", overwrite: bool = False, progress: Progress = silent
) -> Path:
    """Write the folder `out`, and return it."""
    sections = (_days, _extremes, _matrix, _time, _conditions, _remedies, _smoothing, _errors, _electrodes, _method)
    with report_folder(out, title, overwrite=overwrite) as report:
        report.opening(findings(study, study.main_view), study.warnings, method_note(study, study.main_view))
        for done, section in enumerate(sections):
            progress(done / len(sections), "Writing the report")
            section(report, study)
        report.csv("results.csv", tables.result_rows(study))
        report.csv("confusions.csv", tables.confusion_rows(study))
    return out


def _file_name(stem: str, study: Study, subject: str) -> str:
    """Numbered, since two subjects' codes may make one file name."""
    return f"{stem}-{study.subjects.index(subject) + 1}-{safe_name(subject)}" if len(study.subjects) > 1 else stem


def _days(report: HtmlReport, study: Study) -> None:
    report.heading("Through each day")
    views = study.views(study.design.metric)
    for part in dict.fromkeys(view.method.part for view in views):
        if part:
            report.text(PARTS[part])
        for subject in study.subjects:
            report.figure(
                _file_name(f"days-part-{part}" if part else "days", study, subject),
                partial(
                    figures.through_the_day, study.for_subject(subject), [v for v in views if v.method.part == part]
                ),
                f"{subject}{f', part {part}' if part else ''}: the model of each day's first session, on that day's "
                "sessions. Lines are 95% intervals over test repetitions.",
            )
    report.table(tables.day_table(study, study.design.metric), "The same as a table")


def _extremes(report: HtmlReport, study: Study) -> None:
    report.heading("Best, worst and mean")
    report.text(f"{METRICS[study.design.metric]} of the model of each day's first session, on that day.")
    for metric, name in METRICS.items():
        report.table(
            tables.extremes_table(study, study.views(metric)),
            "" if metric == study.design.metric else f"The same in {name.lower()}",
        )


def _matrix(report: HtmlReport, study: Study) -> None:
    report.heading("Every training session against every test session")
    report.text("All cells of a column use the same test repetitions, and no model was trained on any of them.")
    parts = {_file_name("matrix", study, subject): study.for_subject(subject) for subject in study.subjects}
    for name, part in ({"matrix": study} | parts).items():
        whose = part.subjects[0] if len(part.subjects) == 1 else f"The mean of {len(part.subjects)} subjects"
        report.figure(name, partial(figures.train_by_test, part, study.main_view), f"{whose}: {study.main_view.name}.")


def _time(report: HtmlReport, study: Study) -> None:
    report.heading("Against elapsed time")
    caption = f"A dot for each pair of sessions, and means with 95% intervals over {summaries.interval_unit(study)}."
    report.figure("elapsed-time", partial(figures.against_time, study, study.main_view), caption)
    report.table(tables.lag_table(study, study.main_view))


def _conditions(report: HtmlReport, study: Study) -> None:
    report.heading("Placement, posture and fatigue")
    report.table(conditions_table(study, study.main_view))
    report.text(CONDITIONS_NOTE, "note")


def _remedies(report: HtmlReport, study: Study) -> None:
    if not (table := tables.remedy_table(study, study.main_view)).rows:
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


def _smoothing(report: HtmlReport, study: Study) -> None:
    report.heading("Smoothing against delay")
    report.figure(
        "smoothing",
        partial(figures.smoothing_against_delay, study, study.main_view),
        "Each dot is one length of smoothing, with the model of each day's first session on that day. The added delay "
        "is how much later the median trial is first recognised. The movement error rate counts wrong, missing and "
        "extra stretches of decisions for each true one.",
    )
    report.table(tables.sweep_table(study, study.main_view))


def _errors(report: HtmlReport, study: Study) -> None:
    report.heading("Where the errors are")
    view = study.main_view
    caption = "The mean through the day, with a line from the worst session to the best."
    report.figure("movements", partial(figures.movement_ranking, study, view), caption)
    cells = sorted(summaries.day_cells(study, view)["All sessions"], key=view.value)
    shares = {}
    for name, cell in {"best": cells[-1], "worst": cells[0]}.items():
        shares[name] = series.row_shares(cell.score(view.smoothed).confusion)
        score = view.estimate(cell)
        caption = f"The {name} case: {cell.test}, with the model of {cell.train.short}. "
        caption += f"{percent_text(score.value)}%{interval_text(score)}."
        report.figure(f"confusion-{name}", partial(figures.confusion, study, shares[name], False), caption)
    if len(cells) > 1:
        difference = partial(figures.confusion, study, shares["worst"] - shares["best"], True)
        report.figure("confusion-difference", difference, "The worst case minus the best.")
    caption = "True and decided labels in the worst case, with its test repetitions joined end to end."
    report.figure("labels", partial(figures.labels_over_time, study, cells[0]), caption)


def _electrodes(report: HtmlReport, study: Study) -> None:
    if not (subjects := [subject for subject in study.subjects if len(study.slots(subject)) > 1]):
        return
    report.heading("Drift of each electrode")
    report.text(DRIFT_NOTE)
    for subject in subjects:
        report.figure(
            _file_name("drift", study, subject),
            partial(figures.electrode_drift, study, subject),
            f"{subject}: each channel against the first session.",
        )


def _method(report: HtmlReport, study: Study) -> None:
    report.heading("Splits, recipes and versions")
    report.text(
        f"{counted(len(study.sessions), 'session')} of {counted(len(study.subjects), 'subject')}, split by repetition. "
        f"A repetition includes the rest before it. Classes: {', '.join(study.class_names)}."
    )
    report.table(tables.session_table(study))
    report.recipes_and_versions({method.recipe.name: method.recipe for method in study.design.methods}.values())
