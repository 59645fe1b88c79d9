"""Switching the outputs on and off."""

from collections.abc import Callable

from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLineEdit

from emgstudio.acquisition.outputs import LSL_NAME, UDP_HOST, UDP_PORT, LslOutput, Output, SerialOutput, UdpOutput
from emgstudio.core.errors import EmgStudioError
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.settings import Settings
from emgstudio.gui.widgets.basics import STRETCH, Card

_KINDS: dict[str, tuple[Callable[[str], Output], str]] = {  # How to open each, and its usual address.
    "LSL": (LslOutput, LSL_NAME),
    "UDP": (UdpOutput, f"{UDP_HOST}:{UDP_PORT}"),
    "Serial": (SerialOutput, ""),
}


class OutputCard(Card):
    """Addresses are remembered. Switches are not: something may move at the other end."""

    def __init__(self, controller: LiveController, settings: Settings) -> None:
        grid = QGridLayout()
        super().__init__("Send decisions to", grid, STRETCH)
        self._controller, self._settings = controller, settings
        self._open: dict[str, Output] = {}
        self.switches = {kind: QCheckBox(kind) for kind in _KINDS}
        self.addresses = {kind: QLineEdit(settings.get(f"output/{kind}", usual)) for kind, (_, usual) in _KINDS.items()}
        self.addresses["Serial"].setPlaceholderText("A port, at 115200 baud")
        for place, kind in enumerate(_KINDS):
            self.addresses[kind].setAccessibleName(f"{kind} address")
            grid.addWidget(self.switches[kind], place, 0)
            grid.addWidget(self.addresses[kind], place, 1)
            self.switches[kind].toggled.connect(self._apply)
        controller.running_changed.connect(self._restart)

    def _restart(self) -> None:
        self._open.clear()  # A prediction that stops closes its outputs.
        self._apply()

    def _apply(self) -> None:
        live = self._controller.live
        for kind, switch in self.switches.items():
            address = self.addresses[kind].text().strip() or _KINDS[kind][1]
            self.addresses[kind].setEnabled(not (live and switch.isChecked()))
            if live and kind in self._open and not switch.isChecked():
                live.remove_output(self._open.pop(kind))
            elif live and kind not in self._open and switch.isChecked():
                try:
                    self._open[kind] = _KINDS[kind][0](address)
                except EmgStudioError as error:
                    switch.setChecked(False)
                    self._controller.failed.emit(str(error))
                else:
                    live.add_output(self._open[kind])
                    self._settings.set(f"output/{kind}", address)
