import csv
import io
import socket
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from emgstudio.acquisition.live_prediction import LivePrediction
from emgstudio.acquisition.outputs import LslOutput, Message, SerialOutput, UdpOutput
from emgstudio.acquisition.rig import connect
from emgstudio.core.errors import EmgStudioError
from emgstudio.learning.predictor import predict
from emgstudio.learning.recipe import load_recipe
from emgstudio.sources.lsl_player import LslPlayer
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.sources.source import SourceSpec
from emgstudio.storage.model_file import save_model
from emgstudio.storage.session_saving import save_session
from tests.sessions import eventually, short_protocol
from tests.sources.rig import Pty, needs_pty, unique_name

LATER = simulate_recording(short_protocol(3, 1, 2.0, 1.0), noise_seed=5)
IN_A_FIST = LATER.samples[LATER.trials[0].found.start + 300 :][:1400]


class Listener:
    """A UDP client on loopback."""

    def __init__(self, stack):
        self.socket = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(60)
        self.port = self.socket.getsockname()[1]

    def wait_for(self, movement, status):
        while (fields := self.socket.recv(999).decode().strip().split(","))[2::2] != [movement, status]:
            assert fields[4] == "ok" or fields[1:3] == ["0", "rest"]
        return fields


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.fixture
def fed(stack, morning_model):
    """A prediction on a real outlet, and a function that sends rows to it."""
    name = unique_name()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EMG", 8, 1000, "float32", name))
    rig = stack.enter_context(closing(connect(SourceSpec("lsl", name))))
    live = LivePrediction(rig.feed, morning_model)
    stack.callback(live.stop)
    rig.start()

    def send(rows):
        for start in range(0, len(rows), 20):
            outlet.push_chunk(np.ascontiguousarray(rows[start : start + 20, :8], np.float32))
            time.sleep(0.02)

    return live, send


def test_live_decisions_over_lsl_equal_predict(morning_model, tmp_path, cli):
    save_model(morning_model, tmp_path / "model")
    with LslPlayer(LATER, unique_name(), speed=4, wait_for_listener=True) as player:
        outcome = cli("live", tmp_path / "model", "--lsl", player.name)
    rows = [row for row in csv.DictReader(io.StringIO(outcome.out)) if row["status"] not in ("stalled", "stopped")]
    expected = predict(morning_model, LATER)
    assert [(int(row["sample"]), int(row["label"])) for row in rows] == list(
        zip(expected.sample, expected.label, strict=True)
    )
    assert {row["movement"] for row in rows} == {"rest", "fist", "wrist-flexion", "wrist-extension"}
    assert outcome.out.endswith(",0,rest,0.000,stopped\n")


@pytest.mark.parametrize(
    ("rows", "status"),
    [(IN_A_FIST[:0], "stalled"), (np.nan * IN_A_FIST[:200], "invalid"), (0 * IN_A_FIST[:400] + 9e3, "flat")],
)
def test_a_bad_signal_sends_rest_and_says_why(rows, status, fed, stack):
    (live, send), listener = fed, Listener(stack)
    live.add_output(UdpOutput(str(listener.port)))
    send(IN_A_FIST)
    listener.wait_for("fist", "ok")
    send(rows)
    sample = int(listener.wait_for("rest", status)[0])
    assert sample < len(IN_A_FIST) + 200


@needs_pty
def test_serial_and_lsl_outputs_carry_the_same_lines_and_end_at_rest(fed, stack):
    (live, send), name, pty = fed, unique_name(), stack.enter_context(closing(Pty()))
    outputs = [SerialOutput(pty.name), LslOutput(name)]
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0])
    inlet.info(30)
    inlet.open_stream(30)
    for output in outputs:
        live.add_output(output)
    send(IN_A_FIST)
    eventually(lambda: live.state.message.status == "stalled")
    for output in outputs:
        live.remove_output(output)
    over_lsl = [inlet.pull_sample(30)[0][0]]
    while not over_lsl[-1].endswith("stopped"):
        over_lsl.append(inlet.pull_sample(30)[0][0])
    over_serial = pty.received().decode().splitlines()
    decided = [[line for line in lines if line.endswith("ok")] for lines in (over_lsl, over_serial)]
    assert decided[0] == decided[1]
    assert ",1,fist," in decided[0][-1]
    assert over_serial[-1].endswith(",0,rest,0.000,stopped")


def test_a_labs_own_id_cannot_break_the_line():
    assert Message(5, 1, 'a,"b"\nc', 0.5, "ok").line() == '5,1,"a,""b"" c",0.500,ok'


@pytest.mark.parametrize("address", ["", "0", "70000", "127.0.0.1:", "port"])
def test_a_bad_udp_address_is_refused(address):
    with pytest.raises(EmgStudioError, match="not a UDP address"):
        UdpOutput(address)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        ({"channel_count": 4}, "4 EMG channels, not 8"),
        ({"rate_hz": 500}, "500 Hz, not 1000"),
        ({"signal_kind": "envelope"}, "an envelope, not raw"),
    ],
)
def test_a_model_that_does_not_suit_the_signal_is_refused(signal, cause, morning_model, tmp_path, cli):
    save_model(morning_model, tmp_path / "model")
    session = save_session(simulate_recording(short_protocol(), **signal), tmp_path / "other")
    outcome = cli("live", tmp_path / "model", "--replay", session.path)
    assert (outcome.status, outcome.out) == (1, "")
    assert cause in outcome.err


def test_an_offline_only_recipe_cannot_go_live(morning_model):
    offline = replace(morning_model, recipe=load_recipe("giordaniello-mav"))
    with closing(connect(SourceSpec("simulate"))) as rig, pytest.raises(EmgStudioError, match="offline-only"):
        LivePrediction(rig.feed, offline)
