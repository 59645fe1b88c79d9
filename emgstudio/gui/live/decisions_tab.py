"""The model at work: what it decides, how sure it is, and where that goes."""

from collections import deque

import numpy as np
from PyQt6.QtWidgets import QCheckBox, QProgressBar, QWidget

from emgstudio.acquisition.live_prediction import STATUS_TEXTS, LivePrediction
from emgstudio.core.clock import now_s
from emgstudio.core.movements import REST_MOVEMENT
from emgstudio.dsp.amplitude import block_amplitudes, block_samples
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.live.displays import DecidedHand, DecisionStrip
from emgstudio.gui.live.output_card import OutputCard
from emgstudio.gui.widgets.basics import Card, button, choice, choose, column, form, label, number, restyle, row
from emgstudio.gui.widgets.share_bars import ShareBars
from emgstudio.learning.smoothing import MAX_SMOOTHING_MS, SMOOTHINGS, Smoothing

_SIMULATED_TURN_S, _SIMULATED_REST_S = 4.0, 1.5


class DecisionsTab(QWidget):
    def __init__(self, context: AppContext, controller: LiveController) -> None:
        super().__init__()
        self._context, self._controller = context, controller
        self._amplitudes: deque[float] = deque(maxlen=4000)
        self._told_problem = ""
        self.hand, self.strip, self.confidence = DecidedHand(), DecisionStrip(), ShareBars("Confidence")
        self.strength = QProgressBar()
        self.strength.setTextVisible(False)
        self.strength.setToolTip("Of the strongest contraction in the last minutes")
        self.latency, self.drift = label("", "muted"), label("", "muted", wrap=True)
        self.start_button = button("Start", self._toggle)
        self.method = choice({name: name.title() for name in SMOOTHINGS})
        self.window_ms, self.reject_below = (
            number(0, MAX_SMOOTHING_MS, unit="ms"),
            number(0, 100, unit="%", blank="Never"),
        )
        self.window_ms.setSingleStep(50)
        self.reject_below.setSingleStep(5)
        self.adapt = QCheckBox("Follow slow drift")
        self.adapt.setToolTip("Adapts without labels. It helps a little on average, can also harm, and is not saved.")
        self.adapt.toggled.connect(self._apply_settings)
        self._drift_shown_s = 0.0
        self.outputs = OutputCard(controller, context.settings)
        signal = form(
            {"Last 10 s": self.strip, "Strength": self.strength, "Latency": self.latency, "Drift": self.drift}
        )
        smoothing = Card(
            "Smoothing",
            form({"Method": self.method, "Length": self.window_ms, "Rest if less sure than": self.reject_below}),
        )
        smoothing.body.addWidget(self.adapt)
        left = column(
            (self.hand, 1), Card("", row((signal, 1), column(None, self.start_button), spacing=14)), spacing=10
        )
        right = column(
            (Card("Confidence", (self.confidence, 1)), 1), row(smoothing, self.outputs, spacing=10), spacing=10
        )
        self.setLayout(row((left, 1), (right, 1), spacing=10))
        self.setContentsMargins(0, 10, 0, 0)
        for changed in (self.method.currentIndexChanged, self.window_ms.valueChanged, self.reject_below.valueChanged):
            changed.connect(self._apply_settings)
        controller.model_changed.connect(self._show_model)
        controller.running_changed.connect(self._show_running)
        context.bench.ticked.connect(self._show_decision)

    def _toggle(self) -> None:
        self._controller.stop() if self._controller.live else self._controller.start()

    def _show_model(self) -> None:
        if model := self._controller.model:
            choose(self.method, model.recipe.smoothing.method)
            self.window_ms.setValue(model.recipe.smoothing.window_ms)
            self.reject_below.setValue(100 * model.recipe.smoothing.reject_below)
        self._show_running()

    def _apply_settings(self) -> None:
        self.window_ms.setEnabled(self.method.currentData() != "none")
        if live := self._controller.live:
            live.follower.enabled = self.adapt.isChecked()
            live.predictor.smoothing = Smoothing(
                self.method.currentData(), self.window_ms.value(), self.reject_below.value() / 100
            )

    def _show_running(self) -> None:
        live, model, rig = self._controller.live, self._controller.model, self._context.bench.rig
        self.start_button.setText("Stop" if live else "Start")
        self.start_button.setEnabled(model is not None)
        restyle(self.start_button, "" if live else "primary")
        self._apply_settings()
        if live:
            return
        if rig and not self._context.bench.run:
            rig.feed.source.show_cue(None)
        names = [movement.name for movement in model.classes] if model else []
        self.confidence.show_shares(names, [np.nan] * len(names))
        self.hand.show_movement(REST_MOVEMENT, "Press Start" if model else "", self._is_mirrored())
        self.strip.show_decisions((), ())
        self.strength.setValue(0)
        for text in (self.latency, self.drift):
            text.setText("–")

    def _is_mirrored(self) -> bool:
        return self._context.settings.get(f"left-handed/{self._controller.subject}", False)

    def _show_decision(self) -> None:
        if (live := self._controller.live) is None:
            return
        if live.problem and live.problem != self._told_problem:
            self._controller.failed.emit(live.problem)
        self._told_problem = live.problem
        if not self.isVisible():
            return
        state, classes = live.state, live.model.classes
        movement, status = classes[state.message.label], state.message.status
        caption = movement.name if status == "ok" else f"Rest. {STATUS_TEXTS[status]}."
        self.hand.show_movement(movement, caption, self._is_mirrored())
        self.confidence.show_shares(
            [each.name for each in classes], state.confidence.tolist(), marked=state.message.label
        )
        self.strip.show_decisions(list(live.recent), classes)
        if latency_ms := live.latency_ms():
            self.latency.setText("{:.1f} ms from arrival to output (99%: {:.1f} ms)".format(*latency_ms))
        if now_s() - self._drift_shown_s > 1:
            drift, self._drift_shown_s = live.drift_monitor.drift, now_s()
            self.drift.setText(str(drift))
            restyle(self.drift, "warning" if drift.due else "muted")
        self._show_strength(live)
        self._move_simulated_subject(live)

    def _show_strength(self, live: LivePrediction) -> None:
        assert self._context.bench.rig
        ring, model = self._context.bench.rig.feed.ring, live.model
        samples = ring.since(ring.count - block_samples(model.rate_hz))[0][:, live.columns]
        amplitudes = block_amplitudes(samples, model.rate_hz, model.signal_kind)
        if amplitudes.size:
            self._amplitudes.append(amplitude := float(amplitudes.mean()))
            rest = min(self._amplitudes)
            # Until there has been a contraction, noise must not fill the bar.
            self.strength.setValue(round(100 * (amplitude - rest) / (max(max(self._amplitudes) - rest, rest) or 1)))

    def _move_simulated_subject(self, live: LivePrediction) -> None:
        """It has no will of its own, so it is asked for each movement in turn. Real devices ignore this."""
        turn, into_s = divmod(now_s(), _SIMULATED_TURN_S)
        movement = live.model.movements[int(turn) % len(live.model.movements)]
        if (rig := self._context.bench.rig) and live.listener is None:
            rig.feed.source.show_cue(movement if into_s > _SIMULATED_REST_S else None)
