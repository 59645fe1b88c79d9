"""A whole session to zoom into, with the chosen trial's boundaries to drag."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent

from emgstudio.core.recording import Recording, Span
from emgstudio.dsp.extremes import ExtremesPyramid
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.gui.theme import colors, tint
from emgstudio.gui.widgets.signal_plot import Annotation, AnnotationKind, LaneScales, SignalPlot, fit_lanes

_LEAST_SPAN_SAMPLES = 20
_AROUND_A_NOTE_S = 10
_ZOOM_KEYS = {Qt.Key.Key_Plus: 0.6, Qt.Key.Key_Equal: 0.6, Qt.Key.Key_Minus: 1 / 0.6}
_MOVE_KEYS = {Qt.Key.Key_Left: -0.2, Qt.Key.Key_Right: 0.2}


class SessionTimeline(SignalPlot):
    """Its time is samples over the rate, so a gap is a line and takes no room."""

    sample_clicked = pyqtSignal(int)
    span_dragged = pyqtSignal(Span)

    def __init__(self) -> None:
        self.region = pg.LinearRegionItem(swapMode="block")
        super().__init__("Timeline")
        self._recording: Recording | None = None
        self._reduced: tuple[ExtremesPyramid, LaneScales] | None = None
        self._reduction: ThreadTask | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseEnabled(True, False)
        self.getAxis("bottom").tickStrings = _clock_texts
        self.addItem(self.region, ignoreBounds=True)
        # Only the edges drag, so that dragging anywhere else still moves the view.
        self.region.movable = False
        self.region.hide()
        self.region.sigRegionChangeFinished.connect(self._report_drag)
        self.getViewBox().sigXRangeChanged.connect(self._draw)
        self.scene().sigMouseClicked.connect(self._report_click)

    @property
    def is_ready(self) -> bool:
        return self._reduced is not None

    def recolor(self) -> None:
        super().recolor()
        self.region.setBrush(tint(colors().text, 0.05))
        for line in self.region.lines:
            line.setPen(colors().text, width=2)
            line.setHoverPen(colors().accent, width=4)
            line.setCursor(Qt.CursorShape.SplitHCursor)

    def show_recording(self, recording: Recording) -> None:
        """The view stays where it is if only the labels have changed."""
        before = self._recording
        self._recording = recording
        self.annotations.show_annotations(_bands(recording))
        self.set_channels(recording.channels)
        if before and _signal_of(before) == _signal_of(recording):
            self._draw()
            return
        self._forget_reduction()
        duration_s = max(recording.duration_s, 1.0)
        self.setLimits(xMin=0, xMax=duration_s, minXRange=min(duration_s, _LEAST_SPAN_SAMPLES / recording.rate_hz))
        self.setXRange(0, duration_s, padding=0)
        if len(recording):
            self._reduction = ThreadTask(self, lambda: _reduce(recording))
            self._reduction.succeeded.connect(self._show_reduced)

    def release_files(self) -> None:
        """Of the session's files."""
        self._recording = None
        self._forget_reduction()
        self.set_channels(self.channels)  # What was drawn may be a view of the file's samples.

    def show_time(self, time_s: float) -> None:
        self.setXRange(time_s - _AROUND_A_NOTE_S, time_s + _AROUND_A_NOTE_S, padding=0)

    def _forget_reduction(self) -> None:
        if self._reduction and self._reduction.is_running:
            self._reduction.abandon()
        self._reduction = None
        self._reduced = None

    def mark(self, span: Span | None, limits: Span | None = None, *, zoom: bool = False) -> None:
        self.region.setVisible(span is not None)
        if span is None or limits is None or self._recording is None:
            return
        rate_hz = self._recording.rate_hz
        self.region.blockSignals(True)
        self.region.setBounds((limits.start / rate_hz, limits.stop / rate_hz))
        self.region.setRegion((span.start / rate_hz, span.stop / rate_hz))
        self.region.blockSignals(False)
        if zoom:
            margin_s = max(4.0, 1.5 * span.length / rate_hz)
            self.setXRange(span.start / rate_hz - margin_s, span.stop / rate_hz + margin_s, padding=0)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view = self.getViewBox()
        key = event.key()
        if key in _ZOOM_KEYS:
            view.scaleBy(x=_ZOOM_KEYS[Qt.Key(key)])
        elif key in _MOVE_KEYS:
            view.translateBy(x=_MOVE_KEYS[Qt.Key(key)] * view.viewRect().width())
        elif key == Qt.Key.Key_Home:
            self.show_all()
        else:
            event.ignore()

    def show_all(self) -> None:
        self.setXRange(0, self._recording.duration_s if self._recording else 1, padding=0)

    def _show_reduced(self, reduced: tuple[ExtremesPyramid, LaneScales]) -> None:
        self._reduced = reduced
        self._draw()

    def _draw(self) -> None:
        if not (self._reduced and (recording := self._recording)):
            return
        pyramid, lanes = self._reduced
        start, stop = np.clip(np.multiply(self.viewRange()[0], recording.rate_hz), 0, len(recording) - 1).astype(int)
        firsts, lows, highs = pyramid.view(start, stop + 2, 700 if len(recording.channels) <= 16 else 300)
        segment = np.searchsorted([gap.sample for gap in recording.gaps], firsts, side="right")
        self.show_extremes(firsts / recording.rate_hz, lows, highs, lanes, np.diff(segment, append=0) != 0)

    def _report_drag(self) -> None:
        if self._recording:
            self.span_dragged.emit(
                Span(*(round(edge_s * self._recording.rate_hz) for edge_s in self.region.getRegion()))
            )

    def _report_click(self, event: MouseClickEvent) -> None:
        if self._recording:
            self.sample_clicked.emit(
                round(self.getViewBox().mapSceneToView(event.scenePos()).x() * self._recording.rate_hz)
            )


def _signal_of(recording: Recording) -> tuple:
    return recording.id, recording.path, len(recording), recording.signal_kind, recording.channels


def _reduce(recording: Recording) -> tuple[ExtremesPyramid, LaneScales]:
    pyramid = ExtremesPyramid(recording.samples)
    _, lows, highs = pyramid.view(0, len(recording), 4000)
    return pyramid, fit_lanes(lows, highs, recording.channels, recording.signal_kind)


def _bands(recording: Recording) -> list[Annotation]:
    def band(span: Span, kind: AnnotationKind, text: str = "") -> Annotation:
        return Annotation(span.start / recording.rate_hz, span.stop / recording.rate_hz, kind, text)

    bands = [band(pause, "excluded") for pause in recording.pauses]
    for trial in recording.trials:
        bands.append(band(trial.cue, "cue", f"{recording.movement(trial.movement).name} {trial.repetition}"))
        if not trial.accepted:
            bands.append(band(trial.span, "excluded"))
        elif trial.found:
            bands.append(band(trial.found, "suspect" if trial.is_suspect else "movement"))
    bands += [band(fault.span, "fault") for fault in recording.faults]
    bands += [
        band(Span(gap.sample, gap.sample), "gap", f"{gap.lost:,} lost" if gap.lost else "Join")
        for gap in recording.gaps
    ]
    return bands + [
        band(Span(note.sample, note.sample), "note", f"Note {number}")
        for number, note in enumerate(recording.notes, start=1)
    ]


def _clock_texts(values: list[float], scale: float, spacing_s: float) -> list[str]:
    decimals = max(0, -int(np.floor(np.log10(spacing_s))))
    times = (divmod(round(value, decimals), 60) for value in values)
    return [f"{minutes:.0f}:{seconds:0{2 + bool(decimals) + decimals}.{decimals}f}" for minutes, seconds in times]
