"""What is wrong with the running prediction. It goes when that stops being true."""

from emgstudio.acquisition.live_state import SKIPPED_WARNING
from emgstudio.core.clock import now_s
from emgstudio.gui.context import AppContext
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.widgets.banner import Banner
from emgstudio.learning.model import matching_warnings
from emgstudio.workflows.device_memory import model_wiring_warnings

_SKIP_SHOWN_S = 10.0


class WarningBanner(Banner):
    """Apart from the page's own banner, so that no other message can replace a failed lead's."""

    def __init__(self, context: AppContext, controller: LiveController) -> None:
        super().__init__()
        self._context = context
        self._controller = controller
        self._assumptions: tuple[str, ...] = ()
        self._skipped_s = 0.0
        self._skip_shown_until_s = 0.0
        controller.running_changed.connect(self._start_over)
        self._context.connection.ticked.connect(self._refresh)

    def _start_over(self) -> None:
        live = self._controller.live
        devices = self._context.acquisition.devices
        self._assumptions = ()
        if live and devices:
            self._assumptions = (
                *matching_warnings(live.model, self._context.acquisition.channels),
                *model_wiring_warnings(devices.reader.info, self._context.workspace, live.model),
            )
        self._skipped_s = 0.0
        self._skip_shown_until_s = 0.0
        self.hide()

    def _refresh(self) -> None:
        live = self._controller.live
        devices = self._context.acquisition.devices
        if not (live and devices):
            return
        state = live.state
        if state.skipped_s > self._skipped_s:
            self._skipped_s = state.skipped_s
            self._skip_shown_until_s = now_s() + _SKIP_SHOWN_S
        warnings = [devices.reader.status.alarm, state.lead_warning, *state.problems]
        is_serious = bool(devices.reader.status.alarm or state.problems or state.message.status == "leads")
        if now_s() < self._skip_shown_until_s:
            warnings.append(SKIPPED_WARNING)
        warnings += [*self._assumptions, *devices.warnings(), state.sleep_warning]
        self.say(" ".join(filter(None, warnings)), "danger" if is_serious else "warning", {})
