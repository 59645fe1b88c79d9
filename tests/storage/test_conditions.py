import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from emgstudio.core.electrode_layout import armband
from emgstudio.core.errors import DamagedFile
from emgstudio.core.json_values import to_json_value
from emgstudio.core.placement import PlacementMatch, RingTurn
from emgstudio.formats.description import checked_description, describe_export
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import save_session
from tests.studies.simulated_sessions import session, with_info

RELEASED = Path(__file__).parent / "released" / "session-1"
MATCH = PlacementMatch("differs", "id", "Then", (RingTurn(tuple("abcdef"), "turned", 1.0, 0.9),), (), (), 1.0)


def test_an_untouched_tick_box_of_version_1_is_no_statement_but_a_later_note_is(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "session")
    header = folder / "session.json"
    header.write_text(header.read_text().replace('"electrodes_replaced": null', '"electrodes_replaced": false'))
    journal = folder / "journal.jsonl"
    journal.write_text("".join(line for line in journal.read_text().splitlines(True) if '"changes"' not in line))
    assert load_session(folder).info.electrodes_replaced is None
    assert edit_session(folder, info={"electrodes_replaced": False}).info.electrodes_replaced is False


@pytest.mark.parametrize("version, read", [(1, None), (2, False)])
def test_the_same_holds_for_exports(version, read):
    recording = with_info(session(), electrodes_replaced=False)
    value = to_json_value(describe_export(recording, recording.channels)) | {"version": version}
    assert checked_description(value, Path("export.json")).recording(recording.samples).info.electrodes_replaced is read


def test_conditions_layout_and_check_are_stored_and_validated(tmp_path):
    noted = {"electrodes_replaced": False, "posture": "bent", "fatigue": "tired"}
    recording = with_info(session(), layout=armband(6), placement=MATCH, **noted)
    stored = save_session(recording, tmp_path / "session")
    assert stored.info == replace(recording.info, id=stored.id)
    header = json.loads((stored.path / "session.json").read_text())
    header["info"]["layout"]["rings"][0]["electrodes"][0] = 99
    (stored.path / "session.json").write_text(json.dumps(header))
    with pytest.raises(DamagedFile, match="number them from 1"):
        load_session(stored.path)
