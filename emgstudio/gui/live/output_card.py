"""Switching the outputs on and off."""

from PyQt6.QtWidgets import QCheckBox, QGridLayout, QLineEdit

from emgstudio.acquisition.outputs import LSL_NAME, SERIAL_BAUD, UDP_HOST, UDP_PORT, OutputKind, OutputSpec
from emgstudio.gui.live.controller import LiveController
from emgstudio.gui.settings import Settings
from emgstudio.gui.widgets.basics import STRETCH, Card

_KINDS: dict[str, OutputKind] = {"LSL": "lsl", "UDP": "udp", "Serial": "serial"}
_USUAL_ADDRESSES = {"LSL": LSL_NAME, "UDP": f"{UDP_HOST}:{UDP_PORT}", "Serial": ""}
_STRENGTH_KEY = "output/with-strength"


class OutputCard(Card):
    """Addresses are remembered between runs. Switches are not, since an output may move a prosthesis."""

    def __init__(self, controller: LiveController, settings: Settings) -> None:
        grid = QGridLayout()
        self.with_strength = QCheckBox("With strength")
        super().__init__("Send decisions to", grid, self.with_strength, STRETCH)
        self._controller = controller
        self._settings = settings
        self.with_strength.setToolTip("Adds a sixth field to each message, for proportional control.")
        self.with_strength.setChecked(settings.get(_STRENGTH_KEY, False))
        self.with_strength.toggled.connect(self._apply)
        self.switches = {name: QCheckBox(name) for name in _KINDS}
        self.addresses = {name: QLineEdit(settings.get(f"output/{name}", _USUAL_ADDRESSES[name])) for name in _KINDS}
        self.addresses["Serial"].setPlaceholderText(f"A port, at {SERIAL_BAUD} baud")
        for place, name in enumerate(_KINDS):
            self.addresses[name].setAccessibleName(f"{name} address")
            grid.addWidget(self.switches[name], place, 0)
            grid.addWidget(self.addresses[name], place, 1)
            self.switches[name].toggled.connect(self._apply)
            self.addresses[name].textChanged.connect(self._apply)
        controller.running_changed.connect(self._apply)
        controller.output_refused.connect(self._switch_off)

    def _switch_off(self, output: OutputSpec) -> None:
        for name, kind in _KINDS.items():
            if kind == output.kind:
                self.switches[name].setChecked(False)

    def _apply(self) -> None:
        is_running = self._controller.live is not None
        with_strength = self.with_strength.isChecked()
        outputs = []
        for name, kind in _KINDS.items():
            is_on = self.switches[name].isChecked()
            self.addresses[name].setEnabled(not (is_running and is_on))
            if is_on:
                address = self.addresses[name].text().strip() or _USUAL_ADDRESSES[name]
                outputs.append(OutputSpec(kind, address, with_strength=with_strength))
                self._settings.set(f"output/{name}", address)
        self.with_strength.setEnabled(not (is_running and outputs))  # A client that is listening unpacks the fields.
        self._settings.set(_STRENGTH_KEY, with_strength)
        self._controller.configure(outputs=tuple(outputs))
