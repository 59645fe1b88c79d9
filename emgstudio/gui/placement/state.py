"""What the Placement tab shows, without Qt."""

from pathlib import Path

from emgstudio.core.electrode_layout import NINAPRO_LAYOUTS, ElectrodeLayout, armband, preset_layouts
from emgstudio.core.placement import PlacementMatch
from emgstudio.core.recording import electrode_columns
from emgstudio.gui.acquisition_state import AcquisitionState
from emgstudio.storage.placement_files import PlacementRecord, load_placement_record
from emgstudio.storage.workspace import Workspace
from emgstudio.workflows.chronology import recorded_so_far
from emgstudio.workflows.placement import PlacementResult
from emgstudio.workflows.placement_notes import pending_check

_HOW = (
    "The subject makes four movements, which takes 20 s. Their pattern over the electrodes is then laid over that of "
    "the chosen session, and you are told how far to turn the band."
)


class PlacementState:
    """A subject's placement record, and the result of the check that was just made."""

    def __init__(self, acquisition: AcquisitionState) -> None:
        self._acquisition = acquisition
        self.subject = ""
        self.is_left = False
        self.record: PlacementRecord | None = None
        self.result: PlacementResult | None = None

    @property
    def is_simulated(self) -> bool:
        devices = self._acquisition.devices
        return devices is not None and devices.reader.info.simulated

    def read_record(self, workspace: Workspace) -> None:
        self.record = None
        if self.subject:
            self.record = load_placement_record(workspace.subject_folder(self.subject))

    def preset_layouts(self) -> list[ElectrodeLayout]:
        """Those that suit the connected device, with its own first."""
        devices = self._acquisition.devices
        if devices is None:
            return [armband(), *NINAPRO_LAYOUTS.values()]
        electrode_count = max(1, len(electrode_columns(self._acquisition.channels)))
        presets = preset_layouts(electrode_count)
        own = devices.reader.info.layout
        return [own, *presets] if own else presets

    def references(self, workspace: Workspace) -> dict[Path | None, str]:
        """The titles of the sessions that can be matched, by folder, the latest first."""
        if not self.subject:
            return {}
        recordings = recorded_so_far(workspace, self.subject, simulated=self.is_simulated)
        return {recording.path: recording.title for recording in reversed(recordings)}

    def stored_match(self, workspace: Workspace) -> PlacementMatch | None:
        """Of an earlier check that will go with the next session."""
        return pending_check(workspace, self.subject, simulated=self.is_simulated) if self.subject else None

    def what_next(self, *, has_reference: bool) -> str:
        if not self.subject:
            return ""
        if not has_reference:
            kind = "simulated" if self.is_simulated else "real"
            return f"{self.subject} has no {kind} session to match yet. From the second on, check here first."
        return _HOW if self._acquisition.devices else f"Connect the device first. {_HOW}"
