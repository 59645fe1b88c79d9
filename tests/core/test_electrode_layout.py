import pytest

from emgstudio.core.electrode_layout import (
    NINAPRO_DB5,
    ElectrodeLayout,
    Ring,
    SingleElectrode,
    preset_layouts,
    ring_of,
)
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.json_values import checked, to_json_value


@pytest.mark.parametrize("count", range(1, 18))
def test_every_preset_has_the_devices_electrodes_and_survives_json(count):
    for layout in preset_layouts(count):
        assert layout.electrode_count == count
        assert checked(to_json_value(layout), ElectrodeLayout) == layout


def test_sixteen_electrodes_are_most_likely_two_armbands():
    assert preset_layouts(16)[0] == NINAPRO_DB5


@pytest.mark.parametrize(
    "rings, singles, reason",
    [
        ((), (), "at least one"),
        ((Ring((1, 2, 3)),), (), "at least 4"),
        ((ring_of(4),), (SingleElectrode(4),), "twice: 4"),
        ((ring_of(4, first=2),), (), "from 1"),
        ((ring_of(4, offset_deg=float("nan")),), (), "offset"),
        ((), (SingleElectrode(1, "knee"),), "no site"),
    ],
)
def test_an_impossible_layout_is_refused(rings, singles, reason):
    with pytest.raises(EmgStudioError, match=reason):
        ElectrodeLayout("Own", rings, singles)
