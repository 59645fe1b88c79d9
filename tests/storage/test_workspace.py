from datetime import date

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.workspace import check_subject_code
from tests.sessions import short_protocol, stored_session


@pytest.mark.parametrize("code", ["", "..", "../x", "Jane Doe", "a/b", "NUL", "x" * 33, "S1."])
def test_a_code_must_be_able_to_name_a_folder(code):
    with pytest.raises(EmgStudioError, match="subject code"):
        check_subject_code(code)


def test_days_follow_the_calendar(workspace):
    assert workspace.today("被験者1") == 1
    session = stored_session(workspace, short_protocol(), "被験者1")
    edit_session(session.path, info={"started": "2020-01-01T09:00:00+00:00"})
    assert (workspace.today("被験者1"), workspace.next_session("被験者1", 2)) == (2, 1)
    edit_session(session.path, info={"started": f"{date.today()}T09:00:00+00:00"})
    assert (workspace.today("被験者1"), workspace.next_session("被験者1", 1)) == (1, 2)


def test_a_damaged_session_does_not_hide_the_others(workspace):
    good, bad = (stored_session(workspace, short_protocol(), session=number) for number in (1, 2))
    for name in ("session.json", "journal.jsonl"):
        (bad.path / name).write_text("?")
    assert [session.path for session in workspace.sessions()] == [good.path]
    assert workspace.next_session("S1", 1) == 3
