"""The result tabs that sum up a whole study."""

import numpy as np
from PyQt6.QtWidgets import QWidget

from emgstudio.gui.study import charts
from emgstudio.gui.widgets.basics import STRETCH, Card, MetricCard, choice, column, label, row, scrolled, set_choices
from emgstudio.gui.widgets.heat_map import HeatMap, HeatMapData
from emgstudio.gui.widgets.share_bars import ShareBars
from emgstudio.gui.widgets.tables import ReportTable
from emgstudio.studies.repeatability import summaries, tables
from emgstudio.studies.repeatability.conditions import CONDITIONS_NOTE, conditions_table
from emgstudio.studies.repeatability.findings import DRIFT_NOTE, study_findings, study_method_note
from emgstudio.studies.repeatability.results import ScoreView, Study
from emgstudio.studies.wording import NO_VALUE, percent_text, signed_points_text


class ResultTab(QWidget):
    def show_study(self, study: Study, view: ScoreView) -> None:
        raise NotImplementedError


class SummaryTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self.figures = (
            MetricCard(
                "First session of the day", "The model of each day's first session, on its held-out repetitions"
            ),
            MetricCard("Last session of the day", "The same model in that day's last session"),
            MetricCard("Later days", "Every session's model, on every session of a later day"),
            MetricCard("Smoothing, in points", "With the recipe's smoothing, minus without"),
        )
        self.lead = label(kind="heading", wrap=True)
        self.details = label(wrap=True)
        self.lead.setStyleSheet("font-size: 12pt")
        self.warnings = label(kind="warning", wrap=True)
        self._note = label(kind="muted", wrap=True)
        text = scrolled(column(self.lead, self.warnings, self.details, self._note, STRETCH, spacing=12))
        self.setLayout(column(row(*self.figures), (Card("", text), 1)))

    def show_study(self, study: Study, view: ScoreView) -> None:
        day = summaries.within_day_drop(study, view)
        later = summaries.later_days(study, view)
        first = day.first if day else summaries.by_lag(study, view)[0].estimate.value
        shares = (first, day.last if day else None, later.value if later else None)
        texts = [NO_VALUE if share is None else f"{percent_text(share)}%" for share in shares]
        gain = summaries.smoothing_gain(study, view)
        texts.append(signed_points_text(gain.value) if gain.differs_from_zero else "Not clear")
        for figure, text in zip(self.figures, texts, strict=True):
            figure.value.setText(text)
        lead, *others = study_findings(study, view)
        self.lead.setText(lead)
        self.details.setText("\n\n".join(f"•  {sentence}" for sentence in others))
        self.warnings.setText("\n".join(study.warnings))
        self.warnings.setVisible(bool(study.warnings))
        self._note.setText(study_method_note(study, view))


class DayTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self.chart = charts.Chart("Accuracy through each day")
        self.table = ReportTable("Best, worst and mean")
        self._card = Card("Bars", (self.chart, 1))
        self.setLayout(column((self._card, 1), Card("", self.table)))

    def show_study(self, study: Study, view: ScoreView) -> None:
        over = "subjects" if len(study.subjects) > 1 else "repetitions"
        self._card.heading.setText(
            f"The model of each day's first session on sessions #1, #2 and so on, with 95% intervals over {over}"
        )
        self.chart.show_drawing(charts.through_the_day, study, view)
        self.table.show_table(
            tables.extremes_table(study, [v for v in study.views(view.metric) if v.method is view.method]), 6
        )


class TimeTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self.chart = charts.Chart("Accuracy against elapsed time")
        self.remedies = ReportTable("What would have helped")
        self._card = Card("Time", (self.chart, 1))
        self._advice = label("Tick the further options on the Plan tab, and run the study again.", "muted")
        self.setLayout(column((self._card, 1), Card("What would have helped", self.remedies, self._advice)))

    def show_study(self, study: Study, view: ScoreView) -> None:
        unit = summaries.interval_unit(study)
        table = tables.remedy_table(study, view)
        self._card.heading.setText(f"A dot for each pair of sessions, and means with 95% intervals over {unit}")
        self.chart.show_drawing(charts.against_time, study, view)
        self.remedies.show_table(table, 4)
        self.remedies.setVisible(bool(table.rows))
        self._advice.setVisible(not table.rows)


class SessionTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self.table = ReportTable("Sessions")
        note = label(CONDITIONS_NOTE, "muted", wrap=True)
        self.setLayout(column(Card("Each session's score, beside what was noted about it", (self.table, 1), note)))

    def show_study(self, study: Study, view: ScoreView) -> None:
        self.table.show_table(conditions_table(study, view))


class MovementTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self.bars = ShareBars("Movements ranked by accuracy")
        heading = "How much of each movement was decided rightly, through the day"
        self.setLayout(column(Card(heading, (scrolled(column(self.bars)), 1))))

    def show_study(self, study: Study, view: ScoreView) -> None:
        ranked = summaries.ranked_movements(study, view, study.within_day_cells(view.method))
        columns = ([measure(recalls) for _, recalls in ranked] for measure in (np.max, np.min, np.mean))
        self.bars.show_shares(
            [name for name, _ in ranked], *columns, headings=("Best session", "Worst session", "Mean")
        )
        self.bars.setMinimumHeight((len(ranked) + 1) * self.fontMetrics().height())


class ElectrodeTab(ResultTab):
    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        self.reference = choice(name="Session to compare with")
        self.heat_map = HeatMap("Drift of each electrode")
        self.reference.setMinimumContentsLength(26)
        self.reference.currentIndexChanged.connect(self._draw)
        choosing = row(label("Change in dB since", "heading"), self.reference, STRETCH)
        self.setLayout(column(Card("", choosing, (self.heat_map, 1), label(DRIFT_NOTE, "muted", wrap=True))))

    def show_study(self, study: Study, view: ScoreView) -> None:
        self._study = study
        set_choices(self.reference, {str(slot): str(slot) for slot in study.sessions})
        self._draw()

    def _draw(self) -> None:
        if (study := self._study) is None:
            return
        reference = list(study.sessions)[self.reference.currentIndex()]
        table = summaries.drift_table(study, reference)
        names = study.sessions[reference].channel_names
        sessions = [slot.short for slot in study.slots(reference.subject)]
        shades = table / summaries.drift_scale_db(table)
        self.heat_map.show_matrix(HeatMapData(table, shades, names, sessions, "Channel", "Session", "{:.1f}".format))
