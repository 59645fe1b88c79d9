import threading
from contextlib import closing
from dataclasses import replace

import pytest

from emgstudio.acquisition import unattended
from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.source_reader import SourceReader
from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.joined import JoinedSource
from emgstudio.sources.simulated_subject import SimulatedSubject
from emgstudio.sources.source import SourceLost, SourceSpec
from tests.acquisition.counting_devices import CountingOutlet
from tests.sessions import eventually, short_protocol


def test_a_subscriber_is_not_lost_while_another_thread_unsubscribes():
    received = []
    with closing(connect(SourceSpec("simulate"))) as devices:
        reader = devices.reader
        subscribing = threading.Thread(target=reader.subscribe, args=(received.append,))

        class SlowToCompare:
            """Lets the other thread run in the middle of `unsubscribe`."""

            def __call__(self, chunk):
                pass

            def __ne__(self, other):
                subscribing.start()
                subscribing.join(0.2)
                return True

        reader.subscribe(SlowToCompare())
        reader.unsubscribe(print)
        subscribing.join()
        devices.start()
        eventually(lambda: reader.ring.count)
    assert received


def test_giving_up_on_a_run_that_is_not_stored_names_no_folder(monkeypatch):
    monkeypatch.setattr(unattended, "GIVE_UP_S", 0.1)
    with CountingOutlet() as device, closing(connect(device.spec)) as devices:
        recorder = Recorder(devices, short_protocol(4, 5), None)
        device.unplug()
        with pytest.raises(EmgStudioError, match=r"Gave up after 0\.1 s\.$"):
            unattended.run_unattended(recorder, print)


class DescribedAs(SimulatedSubject):
    """A simulated subject with other fields in its `SourceInfo`, whose link can be cut."""

    def __init__(self, **fields):
        super().__init__()
        self.fields = fields
        self.is_cut = False

    def open(self):
        self.is_cut = False
        return replace(super().open(), **self.fields)

    def read(self, timeout_s):
        if self.is_cut:
            raise SourceLost("The link is cut.")
        return super().read(timeout_s)


def test_the_warnings_are_those_of_the_latest_connection():
    source = DescribedAs(warnings=("A sensor is off.",))
    with closing(SourceReader(source)) as reader:
        reader.start()
        assert "A sensor is off." in reader.warnings()
        source.fields = {"warnings": ("The battery is low.",)}
        source.is_cut = True
        eventually(lambda: "The battery is low." in reader.warnings())
        assert "A sensor is off." not in reader.warnings()


@pytest.mark.parametrize(("kind", "in_words"), [("raw", "raw EMG"), ("envelope", "an envelope")])
def test_joined_devices_say_what_kind_of_signal_is_assumed_of_one_that_states_none(kind, in_words):
    parts = [DescribedAs(signal_kind=kind), DescribedAs(description="The board", signal_kind=None)]
    with closing(SourceReader(JoinedSource(parts))) as reader:
        assert reader.info.signal_kind == kind
        [warning] = reader.warnings()
    assert warning.startswith(f"The board is taken to send {in_words}")


@pytest.mark.parametrize("kind", ["raw", None])
def test_nothing_is_assumed_of_joined_devices_that_state_the_same(kind):
    with closing(SourceReader(JoinedSource([DescribedAs(signal_kind=kind), DescribedAs(signal_kind=kind)]))) as reader:
        assert reader.info.signal_kind == kind
        assert reader.warnings() == []
