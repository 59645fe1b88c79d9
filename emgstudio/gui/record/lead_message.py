"""What the operator is told and offered when a lead fails."""

from collections.abc import Callable
from dataclasses import replace

from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.run_state import RunState
from emgstudio.core.wording import listed, plural
from emgstudio.gui.context import AppContext

Actions = dict[str, Callable[[], None]]


def lead_message(state: RunState, recorder: Recorder, context: AppContext) -> tuple[str, str, Actions] | None:
    """The arguments of `Banner.say`, or None if no lead holds up the protocol."""
    names = state.failed_leads

    def go_on_without() -> None:
        recorder.go_on_without_leads()
        context.channel_setup.set_channels(
            tuple(replace(c, role="excluded") if c.name in names else c for c in context.acquisition.channels)
        )

    if names:
        actions: Actions = {f"Go on without {listed(names, 2)}": go_on_without} if state.can_go_without_leads else {}
        actions[f"Keep {plural(len(names), 'it', 'them')} and go on"] = recorder.go_on_with_leads
        return f"{state.alarm} The protocol is paused.", "danger", actions
    if state.is_interrupted and state.is_lead_pause and not state.alarm:
        text = "The leads work again, and the fault is stored. Any trial that it broke will be played again."
        return text, "good", {"Resume": recorder.resume}
    return None
