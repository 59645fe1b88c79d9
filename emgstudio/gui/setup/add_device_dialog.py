"""A second device: more EMG channels, or a further stream such as a glove."""

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QRadioButton, QWidget

from emgstudio.gui.setup.source_form import SourceForm
from emgstudio.gui.widgets.basics import STRETCH, label
from emgstudio.gui.widgets.dialogs import Dialog
from emgstudio.sources.catalogue import BUILT_IN, DeviceKind
from emgstudio.sources.source import SourceSpec

_JOINING_NOTE = (
    "No two clocks agree, so now and then a sample of the faster device is left out of the joined channels. "
    "The session keeps all that each device sent, and the export format As sent writes it."
)


class AddDeviceDialog(Dialog):
    """`first` is the kind of the first EMG device. `added` is given the new one, and whether it joins the EMG."""

    def __init__(
        self,
        parent: QWidget,
        kinds: Sequence[DeviceKind],
        first: DeviceKind,
        ports_in_use: Sequence[str],
        added: Callable[[SourceSpec, bool], None],
    ) -> None:
        super().__init__(parent, "Add a device", "Add")
        self._first = first
        self._added = added
        self.form = SourceForm("", [kind for kind in kinds if kind.is_hardware], self.banner.error, ports_in_use)
        self.details = label("", "muted", wrap=True)
        self.beside = QRadioButton("Record it beside the EMG, at its own rate")
        self.joined = QRadioButton("Join its channels to the EMG, at the same rate")
        self.joining_note = label(_JOINING_NOTE, "muted", wrap=True)
        self.joining_note.hide()
        self.joined.toggled.connect(self.joining_note.setVisible)
        self.lay_out(self.form, self.details, self.beside, self.joined, self.joining_note, STRETCH)
        line_height = self.fontMetrics().height()
        self.setMinimumSize(30 * line_height, 28 * line_height)
        self.form.changed.connect(self._refresh)
        self.form.kind.activated.connect(self._propose_role)
        likely_kind = first if first.key == "myo" else BUILT_IN["cyberglove"]
        self.form.show_spec(likely_kind.spec())
        self._propose_role()
        self._refresh()

    def confirm(self) -> None:
        self._added(self.form.spec(), self.joined.isChecked())

    def _propose_role(self) -> None:
        kind = self.form.device_kind
        is_twin = kind == self._first and kind.source_kind == "serial"
        if is_twin:
            self.joined.setChecked(True)
        else:
            self.beside.setChecked(True)
        self.joined.setEnabled(kind.has_emg)
        self.banner.hide()

    def _refresh(self) -> None:
        self.details.setText(self.form.details_text())
        self.details.setVisible(bool(self.details.text()))
        self.confirm_button.setEnabled(not self.form.is_using_port)
