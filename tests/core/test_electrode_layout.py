import random
from contextlib import suppress
from dataclasses import replace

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
from emgstudio.core.layout_text import layout_from_text, layout_to_text


@pytest.mark.parametrize("count", range(1, 18))
def test_every_preset_has_the_devices_electrodes_and_survives_json(count):
    for layout in preset_layouts(count):
        assert layout.electrode_count == count
        assert checked(to_json_value(layout), ElectrodeLayout) == layout
        assert replace(layout_from_text(layout_to_text(layout)), name=layout.name) == layout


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


def test_a_typed_layout_may_be_loosely_written():
    layout = layout_from_text(" Ring 4 – 1, 5 at 22,5° ;; FLEXOR 6 7;")
    assert layout.rings == (Ring((4, 3, 2, 1, 5), 22.5),)
    assert layout.singles == (SingleElectrode(6, "flexor"), SingleElectrode(7, "flexor"))


def test_any_typed_text_is_refused_or_read_back_the_same():
    draw = random.Random(0)
    read = 0
    for _ in range(2000):
        letters = list("ring 1-4 at 45; biceps 5")
        letters[draw.randrange(len(letters))] = draw.choice([*"0123456789-,; ²٣x", ""])
        with suppress(EmgStudioError):
            layout = layout_from_text("".join(letters))
            assert layout_from_text(layout_to_text(layout)) == layout
            read += 1
    assert 50 < read < 1000
