"""Where a device's electrodes lie on the arm: in rings round the forearm, or singly on a muscle.

Electrodes are numbered from 1 among a device's EMG channels, excluded ones too.
"""

from collections import Counter
from dataclasses import dataclass

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.wording import counted, listed

LEAST_RING = 4
USUAL_RING = 8  # An armband, and the first electrodes of NinaPro's layouts.
SITES = {
    "flexor": "Finger flexors",
    "extensor": "Finger extensors",
    "biceps": "Biceps",
    "triceps": "Triceps",
    "other": "Elsewhere",
}


@dataclass(frozen=True)
class Ring:
    """Evenly spaced round the forearm. A place is the distance from one electrode to the next."""

    electrodes: tuple[int, ...]  # In their order round the arm.
    offset_deg: float = 0.0  # How far its first electrode lies round from the first ring's, towards the second.


@dataclass(frozen=True)
class SingleElectrode:
    electrode: int
    site: str = "other"  # A key of SITES.


@dataclass(frozen=True)
class ElectrodeLayout:
    name: str
    rings: tuple[Ring, ...] = ()  # From the elbow towards the wrist.
    singles: tuple[SingleElectrode, ...] = ()

    def __post_init__(self) -> None:
        numbers = self.electrodes
        if not numbers:
            raise EmgStudioError("A layout needs at least one electrode.")
        if any(len(ring.electrodes) < LEAST_RING for ring in self.rings):
            raise EmgStudioError(f"A ring needs at least {LEAST_RING} electrodes. List fewer as single electrodes.")
        if not all(-360 <= ring.offset_deg <= 360 for ring in self.rings):
            raise EmgStudioError("A ring's offset must lie between -360 and 360 degrees.")
        if twice := [str(number) for number, count in Counter(numbers).items() if count > 1]:
            raise EmgStudioError(f"An electrode can lie in only one place. Listed twice: {listed(twice)}.")
        if sorted(numbers) != list(range(1, len(numbers) + 1)):
            raise EmgStudioError(f"A layout of {counted(len(numbers), 'electrode')} must number them from 1, in full.")
        if unknown := [single.site for single in self.singles if single.site not in SITES]:
            raise EmgStudioError(f"'{unknown[0]}' is no site. Use one of: {', '.join(SITES)}.")

    @property
    def electrodes(self) -> list[int]:
        in_rings = [number for ring in self.rings for number in ring.electrodes]
        return in_rings + [single.electrode for single in self.singles]

    @property
    def electrode_count(self) -> int:
        return len(self.electrodes)


def ring_of(count: int, first: int = 1, offset_deg: float = 0.0) -> Ring:
    return Ring(tuple(range(first, first + count)), offset_deg)


def armband(count: int = USUAL_RING) -> ElectrodeLayout:
    return ElectrodeLayout(f"Armband of {count}", (ring_of(count),))


def single_electrodes(count: int) -> ElectrodeLayout:
    return ElectrodeLayout("Single electrodes", singles=tuple(map(SingleElectrode, range(1, count + 1))))


_ON_FOREARM = (SingleElectrode(9, "flexor"), SingleElectrode(10, "extensor"))
_ON_UPPER_ARM = (SingleElectrode(11, "biceps"), SingleElectrode(12, "triceps"))

NINAPRO_DB1 = ElectrodeLayout("NinaPro DB1: a ring of 8, and 2 on the forearm", (ring_of(8),), _ON_FOREARM)
NINAPRO_DB2 = ElectrodeLayout(
    "NinaPro DB2 to DB4: as DB1, and 2 on the upper arm", (ring_of(8),), _ON_FOREARM + _ON_UPPER_ARM
)
NINAPRO_DB5 = ElectrodeLayout("NinaPro DB5: two armbands of 8", (ring_of(8), ring_of(8, first=9, offset_deg=22.5)))
NINAPRO_DB6 = ElectrodeLayout("NinaPro DB6: rings of 8 and 6", (ring_of(8), ring_of(6, first=9)))
NINAPRO_LAYOUTS = {
    "ninapro-db1": NINAPRO_DB1,
    "ninapro-db2": NINAPRO_DB2,
    "ninapro-db5": NINAPRO_DB5,
    "ninapro-db6": NINAPRO_DB6,
}


def preset_layouts(electrode_count: int) -> list[ElectrodeLayout]:
    """Those for a device with so many electrodes, the likeliest first."""
    presets = [layout for layout in NINAPRO_LAYOUTS.values() if layout.electrode_count == electrode_count]
    if electrode_count >= LEAST_RING:
        presets.append(armband(electrode_count))
    return [*presets, single_electrodes(electrode_count)]
