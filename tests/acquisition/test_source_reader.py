import threading
from contextlib import closing

import pytest

from emgstudio.acquisition import unattended
from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.recorder import Recorder
from emgstudio.core.errors import EmgStudioError
from emgstudio.sources.source import SourceSpec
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
