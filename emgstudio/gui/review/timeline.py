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
    """Time here is the sample's number divided by the rate, so a gap takes no room and is drawn as a line."""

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
        self.annotations.show_annotations(_session_annotations(recording))
        self.set_channels(recording.channels)
        if before and _trace_key(before) == _trace_key(recording):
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
        """Show the edges of `span`, which can then be dragged within `limits`."""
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
        recording = self._recording
        if recording is None or self._reduced is None:
            return
        pyramid, lanes = self._reduced
        in_view_s = np.array(self.viewRange()[0])
        start, stop = np.clip(in_view_s * recording.rate_hz, 0, len(recording) - 1).astype(int)
        most_blocks = 700 if len(recording.channels) <= 16 else 300
        firsts, lows, highs = pyramid.view(start, stop + 2, most_blocks)
        gaps_before = np.searchsorted([gap.sample for gap in recording.gaps], firsts, side="right")
        breaks = np.diff(gaps_before, append=0) != 0
        self.show_extremes(firsts / recording.rate_hz, lows, highs, lanes, breaks)

    def _report_drag(self) -> None:
        if self._recording:
            rate_hz = self._recording.rate_hz
            start_s, stop_s = self.region.getRegion()
            self.span_dragged.emit(Span(round(start_s * rate_hz), round(stop_s * rate_hz)))

    def _report_click(self, event: MouseClickEvent) -> None:
        if self._recording:
            time_s = self.getViewBox().mapSceneToView(event.scenePos()).x()
            self.sample_clicked.emit(round(time_s * self._recording.rate_hz))


def _trace_key(recording: Recording) -> tuple:
    """All that the drawn traces depend on."""
    return recording.id, recording.path, len(recording), recording.signal_kind, recording.channels


def _reduce(recording: Recording) -> tuple[ExtremesPyramid, LaneScales]:
    pyramid = ExtremesPyramid(recording.samples)
    _, lows, highs = pyramid.view(0, len(recording), 4000)
    return pyramid, fit_lanes(lows, highs, recording.channels, recording.signal_kind)


def _session_annotations(recording: Recording) -> list[Annotation]:
    annotations = []

    def add(span: Span, kind: AnnotationKind, text: str = "") -> None:
        annotations.append(Annotation(span.start / recording.rate_hz, span.stop / recording.rate_hz, kind, text))

    for pause in recording.pauses:
        add(pause, "excluded")
    for trial in recording.trials:
        add(trial.cue, "cue", f"{recording.movement(trial.movement).name} {trial.repetition}")
        if not trial.accepted:
            add(trial.span, "excluded")
        elif trial.found:
            add(trial.found, "suspect" if trial.is_suspect else "movement")
    for fault in recording.faults:
        add(fault.span, "fault")
    for gap in recording.gaps:
        add(Span(gap.sample, gap.sample), "gap", f"{gap.lost:,} lost" if gap.lost else "Join")
    for number, note in enumerate(recording.notes, start=1):
        add(Span(note.sample, note.sample), "note", f"Note {number}")
    return annotations


def _clock_texts(values: list[float], scale: float, spacing_s: float) -> list[str]:
    """Ticks such as "2:05" or "2:05.25", with as many decimals as their spacing needs."""
    decimals = max(0, -int(np.floor(np.log10(spacing_s))))
    width = len("00.") + decimals if decimals else len("00")
    texts = []
    for value in values:
        minutes, seconds = divmod(round(value, decimals), 60)
        texts.append(f"{minutes:.0f}:{seconds:0{width}.{decimals}f}")
    return texts
