from dataclasses import replace

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import EXCLUDED, Span
from emgstudio.storage.session_editing import TrialEditor
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import save_session
from emgstudio.workflows.relabelling import relabel
from tests.sessions import stored_session


def test_edits_and_undo_only_ever_add_to_the_journal(workspace):
    session = stored_session(workspace)
    journal = (session.path / "journal.jsonl").read_bytes()
    editor = TrialEditor(session)
    editor.move(0, Span(1600, 3000))
    editor.toggle(1)
    stored = load_session(session.path)
    assert (stored.trials[0].found, stored.trials[0].cue) == ((1600, 3000), session.trials[0].cue)
    assert set(stored.labels()[slice(*session.trials[1].span)]) == {EXCLUDED}
    editor.undo()
    editor.undo()
    assert load_session(session.path).trials == session.trials
    assert (session.path / "journal.jsonl").read_bytes().startswith(journal)


def test_a_boundary_stops_at_its_neighbour_and_outlives_relabelling(workspace):
    session = stored_session(workspace)
    editor = TrialEditor(session)
    editor.move(0, Span(1600, 10**6))
    assert relabel(session.path).trials[0].found == (1600, session.trials[1].span.start)
    with pytest.raises(EmgStudioError, match="end after it starts"):
        editor.move(0, Span(2000, 2000))


def test_only_one_take_of_a_repetition_is_accepted(workspace, tmp_path):
    session = stored_session(workspace)
    first, second, *others = session.trials
    takes = (replace(first, status="redone"), replace(second, repetition=1), *others)
    editor = TrialEditor(save_session(replace(session, trials=takes), tmp_path / "takes"))
    editor.toggle(0)
    assert [trial.status for trial in editor.recording.trials[:2]] == ["accepted", "redone"]
