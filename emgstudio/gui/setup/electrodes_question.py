"""Asking, at a day's first session, whether the electrodes were put on anew."""

from collections.abc import Callable
from functools import partial

from emgstudio.gui.context import AppContext
from emgstudio.gui.widgets.basics import choose
from emgstudio.gui.widgets.dialogs import ask
from emgstudio.gui.widgets.subject_forms import ConditionsForm
from emgstudio.workflows.chronology import last_of_an_earlier_day


def ask_about_electrodes(
    context: AppContext, subject: str, conditions: ConditionsForm, then: Callable[[], None]
) -> None:
    """`then` runs after the answer, or at once if there is nothing to ask."""

    def answer(were_replaced: bool | None) -> None:
        choose(conditions.electrodes, were_replaced)
        then()

    devices = context.acquisition.devices
    last = None
    if devices and conditions.electrodes.currentData() is None:
        last = last_of_an_earlier_day(context.workspace, subject, simulated=devices.reader.info.simulated)
    if last is None:
        then()
        return
    question = f"This is {subject}'s first session today. Were the electrodes put on anew since {last.title}?"
    answers = {"Put on anew": True, "They stayed on": False, "I do not know": None}
    ask(conditions, question, {text: partial(answer, value) for text, value in answers.items()} | {"Cancel": None})
