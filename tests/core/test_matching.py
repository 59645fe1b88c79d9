from dataclasses import replace

import pytest

from emgstudio.core.matching import SignalMismatch, can_be_appended, is_same_rate, match_electrodes, unit_factor
from emgstudio.core.recording import Channel, numbered_channels
from emgstudio.core.wording import counted, listed


def named(*names, unit="", scale=1.0):
    return [Channel(name, unit, scale=scale) for name in names]


def test_the_same_names_are_matched_in_any_order_and_spelling():
    given = [Channel("Glove", role="aux"), *named("emg_3", "EMG1", "emg 2")]
    match = match_electrodes(numbered_channels(3), given)
    assert (match.columns, match.assumptions) == ((2, 3, 1), ())


@pytest.mark.parametrize(
    ("expected", "given", "is_doubtful"),
    [
        (("EMG 1", "EMG 2"), ("Flexor", "Extensor"), False),
        (("Flexor", "Extensor"), ("Biceps", "Triceps"), True),
        (("EMG 1", "EMG 2"), ("EMG 0", "EMG 1"), True),
        (("EMG", "EMG"), ("EMG", "EMG"), False),
    ],
)
def test_other_names_are_matched_by_position_and_said_where_they_contradict(expected, given, is_doubtful):
    match = match_electrodes(named(*expected), named(*given))
    assert (match.columns, bool(match.assumptions)) == ((0, 1), is_doubtful)


def test_units_and_a_converters_gain_are_converted():
    assert unit_factor("mV", "µV") == unit_factor("millivolts", "μV") == pytest.approx(1000)
    match = match_electrodes(named("a", unit="uV", scale=0.02), named("a", unit="mV", scale=0.5))
    assert match.gains == pytest.approx([25_000])


def test_a_unit_that_cannot_be_converted_is_refused_unless_its_channel_is_excluded():
    with pytest.raises(SignalMismatch, match="a in counts, which cannot be converted to uV"):
        match_electrodes(named("a", unit="uV"), named("a", unit="counts"))
    excluded = [replace(channel, role="excluded") for channel in named("a", unit="uV")]
    assert match_electrodes(excluded, named("a", unit="counts")).gains == (1,)


def test_an_unstated_unit_is_assumed_in_the_open():
    [assumption] = match_electrodes(named("a", "b", unit="uV"), named("a", "b")).assumptions
    assert "taken to be in uV" in assumption


def test_samples_are_appended_only_in_the_same_order_and_unit():
    stored = named("a", "b", unit="uV")
    assert can_be_appended(stored, numbered_channels(2, "uV"))
    for sent in (stored[::-1], stored[:1], named("a", "b", unit="mV"), named("a", "b", unit="counts")):
        assert not can_be_appended(stored, sent)


def test_a_measured_rate_is_the_nominal_one_and_a_trignos_two_rates_are_not():
    assert is_same_rate(199.2, 200)
    assert not is_same_rate(1925.93, 2000)


def test_counts_and_lists_read_properly():
    assert [counted(count, "channel") for count in (0, 1, 1200)] == ["0 channels", "1 channel", "1,200 channels"]
    assert [listed("abcd"[:count], 2) for count in (0, 1, 2, 4)] == ["", "a", "a and b", "a, b and 2 more"]
