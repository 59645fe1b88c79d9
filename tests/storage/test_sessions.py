import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.recording import AuxStream, Channel, Gap, Note, Recording, Span, numbered_channels
from emgstudio.core.session_info import Provenance, SessionInfo
from emgstudio.storage import events
from emgstudio.storage.session_editing import edit_session
from emgstudio.storage.session_reader import is_unfinished, load_session, session_protocol
from emgstudio.storage.session_saving import save_session
from emgstudio.storage.session_writer import SessionWriter, create_session
from tests.sessions import short_protocol

RELEASED = Path(__file__).with_name("released") / "session-1"
SAMPLES = np.arange(120, dtype=np.int16).reshape(60, 2)


def write_session(folder):
    """Six seconds at 10 Hz with every kind of event, as the recorder writes them."""
    protocol = short_protocol()
    glove = AuxStream("Glove", (Channel("Bend", role="aux"),), np.empty((0, 1), np.float32), np.empty(0))
    info = SessionInfo("S1", 1, 1, details={"age": 30})
    create_session(
        folder,
        Recording(SAMPLES[:0], 10, numbered_channels(2), "raw", protocol.movements, info=info, streams=(glove,)),
        protocol,
    )
    writer = SessionWriter(folder)
    times_s = writer.origin_s + np.arange(60) / 10 + np.where(np.arange(60) >= 30, 2, 0)
    writer.append(SAMPLES[:30], times_s[:30])
    writer.append_stream(0, np.array([[0.5], [1.5]]), times_s[[3, 13]])
    for row, event in [
        (5, events.CueBegan(0, 1, 1)),
        (15, events.CueEnded(0)),
        (20, events.NoteAdded("Niesen")),
        (26, events.Paused()),
    ]:
        writer.log(event, times_s[row] - 0.05)
    writer.log(events.MovementFound(0, (7, 17), "online", ("late",)))
    writer.append(SAMPLES[30:], times_s[30:], lost_before=20)
    for row, event in [
        (32, events.Resumed()),
        (40, events.CueBegan(1, 2, 1)),
        (50, events.CueEnded(1)),
    ]:
        writer.log(event, times_s[row] - 0.05)
    writer.log(events.SignalKindChanged("envelope"))
    writer.close(completed=True)
    second = replace(load_session(folder).trials[1], status="rejected")
    channels = (Channel("Flexor"), Channel("EMG 2", role="excluded"))
    edit_session(folder, trials={1: second}, info={"electrodes_replaced": True}, channels=channels)
    return folder


@pytest.mark.parametrize("is_released", [True, False])
def test_a_session_opens_whole(is_released, tmp_path):
    folder = RELEASED if is_released else write_session(tmp_path / "сеанс 1.a")
    session = load_session(folder)
    assert np.array_equal(session.samples, SAMPLES)
    assert session.samples.dtype == np.int16
    assert [(t.movement, t.cue, t.found, t.status, t.flags) for t in session.trials] == [
        (1, (5, 15), (7, 17), "accepted", ("late",)),
        (2, (40, 50), None, "rejected", ()),
    ]
    assert [(gap.sample, gap.lost) for gap in session.gaps] == [(30, 20)]
    assert (session.pauses, session.notes) == ((Span(26, 32),), (Note(20, "Niesen"),))
    assert (session.signal_kind, session.emg_columns, session.channels[0].name) == ("envelope", [0], "Flexor")
    assert session.info == SessionInfo("S1", 1, 1, electrodes_replaced=True, details={"age": 30}, id=session.id)
    assert session.streams[0].samples.tolist() == [[0.5], [1.5]]
    assert session.measured_rate_hz() == pytest.approx(10)
    assert session_protocol(folder) == short_protocol()
    assert not is_unfinished(folder)


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.glob("*")))
def test_each_file_cut_at_any_byte_still_opens_with_what_came_before(name, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "cut")
    whole = load_session(RELEASED)
    content = (RELEASED / name).read_bytes()
    for size in range(len(content)):
        (folder / name).write_bytes(content[:size])
        session = load_session(folder)
        rows = size // 4 if name == "samples.bin" else 60
        assert np.array_equal(session.samples, SAMPLES[:rows])
        assert len(session.labels()) == len(session.stamps_s) == rows
        if name == "journal.jsonl":
            lines = content[: size + 1].split(b"\n")[:-1]  # A line is whole without its line end.
            assert len(session.trials) == len([line for line in lines if b'"event": "cue",' in line])
        elif name != "stamps.bin":
            assert [t.cue for t in session.trials if t.cue.stop < rows] == [
                t.cue for t in whole.trials if t.cue.stop < rows
            ]
        assert all(trial.cue.stop < rows for trial in session.trials if trial.accepted)
        del session  # Windows cannot rewrite a file that is mapped.


def test_a_pause_inside_another_does_not_end_it(tmp_path):
    recording = Recording(SAMPLES, 10, numbered_channels(2), "raw", pauses=(Span(5, 50), Span(10, 20)))
    assert np.array_equal(save_session(recording, tmp_path / "s").labels(), recording.labels())


def test_an_edit_after_a_torn_line_is_kept(tmp_path):
    folder = write_session(tmp_path / "s")
    with (folder / "journal.jsonl").open("ab") as journal:
        journal.write(b'{"event": "no')
    assert edit_session(folder, info={"day": 4}).info.day == 4


def test_resuming_mends_a_torn_row_and_stores_the_gap(tmp_path):
    folder = write_session(tmp_path / "s")
    (folder / "samples.bin").write_bytes(SAMPLES.tobytes()[: 45 * 4 + 3])
    writer = SessionWriter(folder)
    writer.append(SAMPLES[:20], writer.origin_s + 100 + np.arange(20) / 10)
    writer.close(completed=False)
    session = load_session(folder)
    assert np.array_equal(session.samples, np.r_[SAMPLES[:45], SAMPLES[:20]])
    assert session.gaps[-1].sample == 45
    assert [gap.lost for gap in session.losses] == [20]
    assert session.trials[1].status == "interrupted"
    assert np.all(np.diff(session.stamps_s) > 0)


def test_two_writers_cannot_share_a_session(tmp_path):
    folder = write_session(tmp_path / "s")
    writer = SessionWriter(folder)
    assert is_unfinished(folder)
    for intrude in (
        lambda: SessionWriter(folder),
        lambda: edit_session(folder, info={"day": 2}),
        lambda: save_session(load_session(RELEASED), folder, overwrite=True),
    ):
        with pytest.raises(EmgStudioError, match="being recorded"):
            intrude()
    writer.close(completed=False)
    assert edit_session(folder, info={"day": 2}).info.day == 2


def test_saving_keeps_everything(tmp_path):
    extras = {"name": np.array(["ab", "c"]), "one": np.array(3.5), "none": np.empty((0, 3))}
    original = replace(
        load_session(RELEASED), extras=extras, provenance=Provenance(("a.csv",)), gaps=(Gap(9, 0, "joined"),)
    )
    copy = save_session(original, tmp_path / "copy")
    for field in ("trials", "gaps", "pauses", "notes", "info", "channels", "movements", "provenance"):
        assert getattr(copy, field) == getattr(original, field)
    assert all(np.array_equal(copy.extras[name], array) for name, array in extras.items())
    assert np.array_equal(copy.stamps_s, original.stamps_s)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 99}, "Update emgstudio"),
        ({"version": "2"}, "damaged: its version must be a whole number"),
        ({"dtype": "O"}, "damaged"),
        ({"rate_hz": 0}, "sampling rate"),
    ],
)
def test_a_header_that_cannot_be_used_says_why(change, cause, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "s")
    (folder / "session.json").write_text(json.dumps(json.loads((folder / "session.json").read_text()) | change))
    with pytest.raises(EmgStudioError, match=cause):
        load_session(folder)
