"""A job belongs to the subject and session that it began with, and the window shows its warnings."""

from dataclasses import replace

import pytest

from emgstudio.core.recording import Fault, Span
from emgstudio.gui.requests import RecalibrationRecorded, ShowSession, StartDemo, TrainOnSession
from emgstudio.storage.model_file import load_model, save_model
from emgstudio.storage.model_in_use import model_in_use
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import save_session
from tests.gui.driving import go_to, press, shown_text, wait, wait_for_text
from tests.sessions import short_protocol, stored_session


def test_relabelling_is_stored_with_its_own_session_whichever_is_shown_when_it_ends(qtbot, window, workspace):
    first, second = (stored_session(workspace, short_protocol(), session=number, rate_hz=200) for number in (1, 2))
    window.hand_over(ShowSession(first.path))
    press(qtbot, window, "Relabel")
    window.hand_over(ShowSession(second.path))
    wait_for_text(qtbot, window, "Relabelled 2 trials of S1, day 1, session 1.")
    assert {trial.found_by for trial in load_session(first.path).trials} == {"offline"}
    assert load_session(second.path).trials == second.trials


def test_a_recalibration_updates_its_own_subjects_model_and_says_what_was_suspect(
    qtbot, window, workspace, morning_model
):
    for subject in ("S1", "S2"):
        save_model(morning_model.child(subject), workspace.new_model_path(subject, "morning"))
    made = stored_session(workspace, short_protocol(3, 1), "S2")
    trials = (replace(made.trials[0], flags=("early",)), *made.trials[1:])
    faults = (Fault("link", Span(3, 4), "The cable was out."),)
    short = save_session(replace(made, trials=trials, faults=faults), workspace.next_recalibration_folder("S2", 1))
    page = go_to(window, "Live")
    window.hand_over(RecalibrationRecorded("S2", short.path, is_complete=True))
    press(qtbot, page, "Recalibrate with these repetitions")
    wait_for_text(qtbot, page, "Updated.")
    assert "repetition 1 (started early)" in shown_text(page)
    assert "The cable was out." in shown_text(page)
    assert [len(workspace.models(subject)) for subject in ("S1", "S2")] == [1, 2]
    assert "S2" in load_model(model_in_use(workspace, "S2")).history

    window.hand_over(RecalibrationRecorded("S2", short.path, is_complete=True))
    press(qtbot, page, "Recalibrate with these repetitions")
    window.context.choose_subject("S1")
    wait_for_text(qtbot, page, "The job for S2 has ended.")
    assert [len(workspace.models(subject)) for subject in ("S1", "S2")] == [1, 3]
    assert (window.context.subject, page.controller.path.parents[1].name) == ("S1", "S1")


def test_a_false_start_takes_over_only_when_the_operator_says_so(qtbot, window, workspace, morning_model):
    working = workspace.new_model_path("S1", "morning")
    save_model(morning_model, working)
    window.hand_over(TrainOnSession(stored_session(workspace, short_protocol(1, 1)).path))
    wait_for_text(qtbot, window, "S1 keeps morning.")
    assert model_in_use(workspace, "S1") == working
    press(qtbot, window, "Put it in use")
    page = go_to(window, "Live")
    wait(qtbot, lambda: page.controller.model)
    assert page.model.currentText() == "day 1 session 1 default (in use)"


def test_a_page_refuses_a_request_that_is_not_its_own(window):
    with pytest.raises(TypeError, match="does not take"):
        window.page("Train").receive(StartDemo())
