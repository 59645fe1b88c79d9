from datetime import datetime

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.formats.options import ExportOptions
from emgstudio.storage.session_saving import save_session
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.plan import StudyPlan, create_plan
from emgstudio.workflows.chronology import last_of_an_earlier_day
from emgstudio.workflows.exporting import export
from emgstudio.workflows.training import train_session
from tests.studies.simulated_sessions import QUICK, protocol, saved, session, stopped, with_info


def at(hour, recording, **changes):
    return with_info(recording, started=f"2025-03-04T{hour:02d}:00:00", **{"simulated": False} | changes)


def test_earlier_sessions_go_by_time_and_not_by_folder_name(tmp_path):
    workspace = Workspace(tmp_path)
    recordings = [at(15, session(1, 1)), at(12, session(1, 2)), at(9, session(1, 3))]
    _, chosen, first = saved(recordings, workspace)
    saved([at(8, session(1, 4), simulated=True), at(7, session(person=1))], workspace)
    recalibrations = [
        save_session(at(hour, session(2, hour), purpose="recalibration"), workspace.next_recalibration_folder("P0", 1))
        for hour in (10, 13)
    ]
    result = train_session(chosen, QUICK, workspace, with_earlier=True)
    assert result.sessions == (first, recalibrations[0].path, chosen)
    assert "session 4 is left out" in result.warnings[0]


def test_a_study_exports_its_own_sessions_alone_and_names_those_left_out(tmp_path):
    workspace = Workspace(tmp_path / "workspace")
    plan_path = create_plan(StudyPlan("Pilot", ("P0",), protocol(), 1, 3), workspace)
    saved([stopped(session(1, 2), 2)], workspace)
    with pytest.raises(EmgStudioError, match="no session to export"):
        export([plan_path.parent], "csv", tmp_path / "out", ExportOptions())
    saved([session(1, 1), session(1, 3), session(2, 1)], workspace)
    save_session(with_info(session(3, 1), purpose="recalibration"), workspace.next_recalibration_folder("P0", 1))
    done = export([plan_path.parent], "csv", tmp_path / "out", ExportOptions())
    assert len([file for file in done.files if file.suffix == ".csv"]) == 2
    assert "session 2 is left out" in done.warnings[0]


def test_a_days_first_session_is_the_first_even_after_a_recalibration(tmp_path):
    workspace = Workspace(tmp_path)
    (earlier,) = saved([at(9, session(1, 1))], workspace)
    now = {"started": datetime.now().astimezone().isoformat(), "simulated": False}
    save_session(with_info(session(2, 1), purpose="recalibration", **now), workspace.next_recalibration_folder("P0", 2))
    assert last_of_an_earlier_day(workspace, "P0", simulated=False).path == earlier
    saved([with_info(session(2, 2), **now)], workspace)
    assert last_of_an_earlier_day(workspace, "P0", simulated=False) is None
