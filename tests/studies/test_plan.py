import errno
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from filelock import FileLock

from emgstudio.core.errors import EmgStudioError
from emgstudio.storage.journal import lock_session
from emgstudio.storage.session_saving import save_session
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.demo_study import fill_demo_study
from emgstudio.studies.grid import fill_grid, plan_with_next_recording
from emgstudio.studies.plan import StudyPlan, create_plan, load_plan, plan_paths, plan_workspace
from emgstudio.studies.plan_updates import follow_move, follow_rename
from emgstudio.studies.repeatability.design import make_design
from emgstudio.studies.repeatability.sessions import SessionSlot
from emgstudio.studies.workers import IN_PROCESS
from emgstudio.workflows import studying
from tests.studies.simulated_sessions import QUICK, protocol, saved, session, with_info

RELEASED = Path(__file__).parent / "released" / "study-1.toml"
PLAN = StudyPlan("Pilot: spring", ("P0", "P1"), protocol(), 2, 3, {SessionSlot("P1", 1, 2): "P0/day-02/session-01"})
TODAY = date(2025, 3, 4)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def test_a_plan_is_read_back_and_never_replaced_by_a_new_one(workspace):
    path = create_plan(PLAN, workspace)
    assert plan_paths(workspace) == [path] and load_plan(path) == PLAN
    with pytest.raises(EmgStudioError, match="already a study named"):
        create_plan(replace(PLAN, days=9), workspace)


def test_a_study_cannot_take_the_folder_of_the_comparisons(workspace):
    with pytest.raises(EmgStudioError, match="Choose another name"):
        create_plan(replace(PLAN, name="Comparisons"), workspace)


def test_the_first_released_format_opens():
    assert load_plan(RELEASED) == PLAN


@pytest.mark.parametrize(
    "old, new, reason",
    [
        ('version = 1\nname = "Pilot', 'version = 2\nname = "Pilot', "Update emgstudio"),
        ('version = 1\nname = "Pilot', 'version = "1"\nname = "Pilot', "without quotes"),
        ("days = 2", "days = 0", "between 1 and 60"),
        ("days = 2", "dayz = 2", "Did you mean 'days'"),
        ("day = 1", 'day = "1"', "a day and a session"),
        ('"P0",', '"../P0",', "cannot be a subject code"),
        ('"P0",', '"p1",', "listed twice"),
        ('"P0",', "7,", "subject code"),
        ('"fist"', '"fits"', "not in the movement catalogue"),
    ],
)
def test_a_wrong_plan_is_refused_with_the_reason(tmp_path, old, new, reason):
    (path := tmp_path / "study.toml").write_text(RELEASED.read_text().replace(old, new))
    with pytest.raises(EmgStudioError, match=reason):
        load_plan(path)


def test_sessions_fall_into_their_slots_unless_placed_elsewhere(workspace):
    saved([session(1, 1), session(1, 2), session(2, 1), session(3, 1)], workspace)
    grid = fill_grid(PLAN.placing(SessionSlot("P0", 1, 2), ""), workspace)
    assert [recording.title for recording in grid.recordings()] == ["P0, day 1, session 1", "P1, day 1, session 2"]
    assert (grid.recordings()[1].samples == session(2, 1).samples).all()
    moved = PLAN.placing(SessionSlot("P1", 2, 2), "P0/day-02/session-01")
    assert [slot for slot in fill_grid(moved, workspace).recorded if slot.subject == "P1"] == [SessionSlot("P1", 2, 2)]


def test_a_session_that_cannot_be_used_is_left_out_with_the_reason(workspace):
    folders = saved(
        [session(1, 1, repetitions=1), with_info(session(1, 2), purpose="recalibration"), session(1, 3)], workspace
    )
    lock = lock_session(folders[2])
    grid = fill_grid(PLAN, workspace)
    lock.release()
    assert not grid.recorded
    for note, reason in zip(grid.notes(), ["two repetitions", "recalibration", "being recorded"], strict=True):
        assert reason in note


@pytest.mark.parametrize(
    "recorded, due",
    [
        ([], (1, 1)),
        ([(1, 2, 4)], (1, 3)),
        ([(1, 1, 3)], (2, 1)),
        ([(1, 3, 4)], (2, 1)),
        ([(2, 3, 4)], None),
        ([(2, 2, 3)], None),
    ],
)
def test_what_is_due_follows_the_last_session_and_the_date(workspace, recorded, due):
    saved([with_info(session(d, n), started=f"2025-03-0{on}T12:00:00") for d, n, on in recorded], workspace)
    assert fill_grid(PLAN, workspace).due("P0", TODAY) == (due and SessionSlot("P0", *due))


def test_a_session_recorded_again_takes_the_slot(workspace):
    (first,) = saved([session(1, 1, repetitions=1)], workspace)
    plan = plan_with_next_recording(PLAN, SessionSlot("P0", 1, 1), workspace)
    assert fill_grid(plan, workspace).due("P0", TODAY) == SessionSlot("P0", 1, 1)
    again = save_session(session(), first.with_name("session-01-2")).path
    assert fill_grid(plan, workspace).recorded[SessionSlot("P0", 1, 1)].path == again


def test_the_demo_fills_a_simulated_grid_once(workspace):
    path = fill_demo_study(workspace)
    grid = fill_grid(load_plan(path), workspace)
    assert len(grid.recorded) == 12 and all(recording.info.simulated for recording in grid.recordings())
    assert fill_demo_study(workspace) == path and len(workspace.session_folders()) == 12


def test_a_plan_knows_its_workspace(workspace):
    assert plan_workspace(create_plan(PLAN, workspace)).root == workspace.root.resolve()


def test_a_study_runs_on_a_read_only_share(workspace, cache, monkeypatch):
    def refuse(*args, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    saved([session(1, 1), session(1, 2)], workspace)
    path = create_plan(PLAN, workspace)
    monkeypatch.setattr(FileLock, "_acquire", refuse)  # Permissions would not stop a test that runs as root.
    study = studying.study([path], make_design(recipes=[QUICK]), cache, IN_PROCESS)
    assert len(study.sessions) == 2 and not study.notes


def test_plans_follow_a_renamed_subject(workspace):
    path = create_plan(PLAN, workspace)
    create_plan(replace(PLAN, name="Damaged"), workspace).write_text("days = [")
    (warning,) = follow_rename(workspace, "P0", "A7")
    assert "Damaged" in warning
    assert load_plan(path) == replace(
        PLAN, subjects=("A7", "P1"), placed={SessionSlot("P1", 1, 2): "A7/day-02/session-01"}
    )


def test_only_a_session_that_was_placed_by_hand_keeps_its_slot_when_it_moves(workspace):
    path = create_plan(plan_with_next_recording(PLAN, SessionSlot("P0", 1, 1), workspace), workspace)
    for day in (1, 2):
        follow_move(workspace, workspace.session_folder("P0", day, 1), workspace.session_folder("P3", day, 1))
    assert load_plan(path).placed == {SessionSlot("P1", 1, 2): "P3/day-02/session-01"}
