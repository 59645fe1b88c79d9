from dataclasses import replace

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.movements import numbered_movement
from emgstudio.core.recording import Fault, Span
from emgstudio.core.session_info import Provenance
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.grid import fill_grid
from emgstudio.studies.plan import StudyPlan
from emgstudio.studies.repeatability.design import make_design
from emgstudio.studies.repeatability.running import run_study
from emgstudio.studies.repeatability.sessions import SessionSlot, prepare_sessions
from tests.studies.simulated_sessions import MOVEMENTS, QUICK, protocol, saved, session, stopped, with_info

PLAN = StudyPlan("Pilot", ("P0",), protocol(), 1, 3)
SECOND = SessionSlot("P0", 1, 2)


def grid_with(second, root):
    workspace = Workspace(root)
    saved([with_info(own, simulated=False) for own in (session(1, 1), session(1, 3))], workspace)
    saved([second], workspace)
    return fill_grid(PLAN, workspace)


def real(**options):
    return with_info(session(1, 2, **options), simulated=False)


def rejecting(recording, places):
    trials = [replace(t, status="rejected") if place in places else t for place, t in enumerate(recording.trials)]
    return replace(recording, trials=tuple(trials))


@pytest.mark.parametrize(
    "second, reason",
    [
        (lambda: stopped(real(), 6), "lacks 2 of the plan's 3 movements: Wrist flexion and Wrist extension"),
        (lambda: stopped(real(), 14), "2 accepted repetitions of Wrist extension"),
        (lambda: real(movements=("thumb-up", "fist")), "lacks 2"),
        (lambda: real(channel_count=4), "4 EMG channels, not 6"),
        (lambda: session(1, 2), "simulated"),
        (lambda: with_info(session(1, 1), session=2, simulated=False), "same recording as P0, day 1, session 1"),
    ],
)
def test_a_session_that_does_not_fit_the_plan_is_left_out_and_named(tmp_path, second, reason):
    grid = grid_with(second(), tmp_path)
    assert [slot.session for slot in grid.recorded] == [1, 3]
    (note,) = grid.notes()
    assert note.startswith(f"{SECOND} is left out.") and reason in note


@pytest.mark.parametrize(
    "second, remark",
    [
        (lambda: real(repetitions=4), "4 repetitions of most movements, not 6"),
        (lambda: real(movements=(*MOVEMENTS, "thumb-up")), "not used: Thumb up"),
        (lambda: replace(real(), faults=(Fault("lead", Span(5, 90), "EMG 2 went flat."),)), "EMG 2 went flat"),
    ],
)
def test_a_session_that_differs_a_little_is_used_with_a_remark(tmp_path, second, remark):
    grid = grid_with(second(), tmp_path)
    (found,) = grid.remarks(SECOND)
    assert remark in found and not grid.remarks(SessionSlot("P0", 1, 1))
    prepared, _ = prepare_sessions(grid.recordings(), validate=False)
    assert [len(own.recording.movements) for own in prepared] == [3, 3, 3]


def test_a_rejected_trial_is_no_difference_but_another_timing_is(tmp_path):
    grid = grid_with(rejecting(real(), {2}), tmp_path)
    assert not grid.notes()
    slower = fill_grid(replace(PLAN, protocol=replace(PLAN.protocol, movement_s=5)), Workspace(tmp_path))
    (note,) = slower.notes()
    assert "last 1.5 s, not 5 s" in note


def test_imported_labels_are_used_but_not_called_checked(tmp_path):
    numbered = tuple(map(numbered_movement, (1, 2, 3)))
    saved([replace(real(), movements=numbered, provenance=Provenance(("a.mat",)))], Workspace(tmp_path))
    grid = fill_grid(PLAN, Workspace(tmp_path))
    assert "could not be compared" in grid.remarks(SECOND)[0]
    assert len(prepare_sessions(grid.recordings(), validate=False)[0][0].recording.movements) == 3


@pytest.mark.parametrize(
    "second",
    [
        lambda: stopped(session(1, 2), 6),
        lambda: stopped(session(1, 2), 1),
        lambda: replace(session(1, 2), trials=()),
        lambda: session(1, 2, rate_hz=200.0),
        lambda: session(1, 2, movements=("thumb-up",)),
    ],
)
def test_without_a_plan_one_odd_session_does_not_change_the_others_figures(cache, second):
    design = make_design(recipes=[QUICK])
    whole = [session(1, 1), session(1, 3)]
    study = run_study([*whole, second()], design, cache=cache)
    assert len(study.class_names) == 4 and study.notes[0].startswith(f"{SECOND} is left out.")
    assert run_study(whole, design, cache=cache).computed == 0


def test_the_user_chooses_when_half_the_sessions_do_not_fit():
    with pytest.raises(EmgStudioError, match=f"{SECOND} cannot be in this study"):
        prepare_sessions([session(1, 1), stopped(session(1, 2), 6)], validate=False)


def test_a_subject_with_one_session_is_named_as_absent_from_the_headline():
    (note,) = prepare_sessions([session(1, 1), session(1, 2), session(1, 1, person=1)], validate=False)[1]
    assert note.startswith("P1 has one usable session")


def test_numbers_that_disagree_with_the_times_are_pointed_out():
    first = with_info(session(1, 1), started="2025-03-04T12:00:00")
    second = with_info(session(1, 2), started="2025-03-04T09:00:00")
    (note,) = prepare_sessions([first, second], validate=False)[1]
    assert note.startswith(f"{SECOND} was recorded before P0, day 1, session 1")


def test_a_movement_that_the_subject_mostly_skips_is_dropped_and_not_their_sessions(tmp_path):
    def skipping(number):
        return replace(stopped(session(1, number), 12), skipped_movements=(3,))

    workspace = Workspace(tmp_path)
    saved([session(1, 1), skipping(2)], workspace)
    assert "lacks 1" in fill_grid(PLAN, workspace).problems[SECOND]
    saved([skipping(3)], workspace)
    grid = fill_grid(PLAN, workspace)
    assert len(grid.recorded) == 3 and "skip them: Wrist extension" in grid.remarks(SECOND)[0]


def test_a_dropped_movement_is_not_called_one_that_the_plan_lacks(tmp_path):
    workspace = Workspace(tmp_path)
    saved([replace(stopped(session(1, 2), 13), skipped_movements=(3,))], workspace)
    (remark,) = fill_grid(PLAN, workspace).differences(SECOND)
    assert "skip them: Wrist extension" in remark


def test_suspect_trials_cost_the_tick_and_are_named_in_the_results_until_they_are_checked(tmp_path):
    def flagged(**changes):
        trials = tuple(replace(trial, flags=("unrelated",), **changes) for trial in real().trials)
        return replace(real(), trials=trials)

    grid = grid_with(flagged(), tmp_path / "suspect")
    (remark,) = grid.remarks(SECOND)
    assert "18 suspect trials" in remark
    _, notes = prepare_sessions(grid.recordings(), validate=False)
    assert notes == [f"{SECOND}: {remark}"]
    assert not grid_with(flagged(checked_flags=("unrelated",)), tmp_path / "checked").remarks(SECOND)
