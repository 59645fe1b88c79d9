from dataclasses import asdict

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.json_values import parse_json, to_json
from emgstudio.sources.catalogue import SERIAL_KEYS
from emgstudio.sources.device_setup import DeviceSetup, stored_setup
from emgstudio.sources.serial_player import EMULATORS
from emgstudio.sources.source import SourceSpec
from emgstudio.sources.spec_text import parse_source, parse_stream
from tests.sources.amplifiers import RELEASED_DEVICE


def test_a_device_remembered_by_the_first_release_loads_and_keeps_its_wiring():
    streams = (SourceSpec("lsl", "Glove"), SourceSpec("lsl", "myo:1"))
    expected = DeviceSetup(SourceSpec("serial", "COM3", "cyton", wiring="common"), streams)
    assert stored_setup(parse_json(RELEASED_DEVICE)) == expected


def test_several_devices_are_remembered_whole():
    setup = DeviceSetup(SourceSpec("serial", "COM3", "cyton", usb_identity="0403:6015:A"))
    setup = setup.with_added(parse_source("myo:COM4,band=DC:46:C7:52:D1:D4"), is_joined=True)
    setup = setup.with_added(parse_source("cyberglove:COM5,rate=25"), is_joined=False)
    assert stored_setup(parse_json(to_json(asdict(setup)))) == setup


@pytest.mark.parametrize(
    "stored",
    [None, [], {}, {"spec": 3, "extra_streams": []}, {"spec": {"kind": "telepathy"}, "extra_streams": []}],
)
def test_damaged_settings_are_no_device(stored):
    assert stored_setup(stored) is None


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("Glove", SourceSpec("lsl", "Glove")),
        ("text", SourceSpec("lsl", "text")),
        ("Lab 2: glove,rate=5", SourceSpec("lsl", "Lab 2: glove,rate=5")),
        ("lsl:myo:left, upper,host=pc-2", SourceSpec("lsl", "myo:left, upper", host="pc-2")),
        ("text:/dev/ttyACM0,baud=9600,rate=12.5", SourceSpec("serial", "/dev/ttyACM0", "text", 9600, 12.5)),
        ("trigno:lab-pc:6000", SourceSpec("trigno", "lab-pc:6000")),
    ],
)
def test_a_further_stream_is_an_lsl_name_unless_it_begins_with_a_kind(text, spec):
    assert parse_stream(text) == spec


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("glove:COM5", "not a kind of device.*cyberglove"),
        ("myo", "lacks an address"),
        ("bitalino:COM5,band=1", "not a setting.*baud, rate, channels"),
        ("text:COM5,rate=nan", "number above 0"),
        ("text:COM5,baud=9.6", "whole number"),
        ("cyton:COM5,wiring=odd", "bipolar or common"),
    ],
)
def test_a_misspelt_source_is_explained(text, cause):
    with pytest.raises(EmgStudioError, match=cause):
        parse_source(text)


def test_every_serial_device_has_an_emulator():
    assert set(SERIAL_KEYS) == set(EMULATORS)
