"""From Set up to Export in the real window, with the signal arriving through a real LSL outlet."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtTest import QTest
from scipy.io import loadmat

from emgstudio.formats.loading import load
from emgstudio.sources.lsl_player import LslPlayer
from emgstudio.sources.simulated_subject import simulate_recording
from tests.gui.driving import open_dialog, pick, press, shown_text, wait, wait_for_text
from tests.sessions import short_protocol
from tests.sources.stand_ins import unique_name


@pytest.fixture(params=["db1", "simulated"])
def sent(request):
    if request.param == "simulated":
        return simulate_recording(short_protocol(3, 4, 5.0, 3.0), rate_hz=200)
    whole = load(request.getfixturevalue("datasets") / "ninapro_db1" / "S1_A1_E1.mat")
    stop = whole.trials[40].cue.start
    return replace(whole, samples=whole.samples[:stop], trials=whole.trials[:40], movements=whole.movements[:4])


def test_a_whole_session_from_set_up_to_export(sent, qtbot, window, tmp_path):
    setup = window.page("Set up")
    with LslPlayer(sent, unique_name(), speed=sent.duration_s / 20, held=True) as player:
        QTest.keyClicks(setup.subject, "S1")
        pick(setup.device_card.kind, "LSL stream")
        wait(qtbot, lambda: setup.device_card.stream.findText(player.name) >= 0)
        pick(setup.device_card.stream, player.name)
        press(qtbot, setup, "Connect")
        wait(qtbot, lambda: setup.protocol_card.box.currentText() == "The recording's own cues")
        press(qtbot, setup, "Record")
        if (
            not window.context.acquisition.activity
        ):  # One second of rest, repeated, may well look like a faulty electrode.
            press(qtbot, open_dialog(qtbot), "Record anyway")
        wait(qtbot, lambda: window.page_name == "Record")
        player.release()
        wait_for_text(qtbot, window, ", repetition 1: ")
        wait(qtbot, lambda: window.page_name == "Train")
    train = window.page("Train")
    wait(qtbot, lambda: train.result)
    score = train.result.evaluation
    assert score.balanced_accuracy > 0.6
    assert f"{score.balanced_accuracy:.1%}" in shown_text(train)
    assert train.results.confusion.matrix.values.shape == (len(sent.movements) + 1,) * 2

    press(qtbot, train, "Export…")
    dialog = open_dialog(qtbot)
    dialog.folder.setText(str(tmp_path / "out"))
    press(qtbot, dialog, "Export")
    wait_for_text(qtbot, window, "Exported")
    [exported] = (tmp_path / "out").iterdir()
    mat = loadmat(exported)
    # Until it was released, the player repeated its opening rest.
    assert np.array_equal(mat["emg"][-len(sent) :], sent.emg())
    assert np.array_equal(mat["stimulus"][-len(sent) :, 0], sent.cues())
    assert np.mean(mat["restimulus"][-len(sent) :, 0] == sent.labels()) >= 0.95
    assert {trial.found_by for trial in window.context.workspace.sessions()[0].trials} == {"online"}
