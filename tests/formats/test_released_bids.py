"""A BIDS data set of version 0.1, which kept no list of its files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from emgstudio.formats.exporting import export
from emgstudio.formats.loading import load
from tests.formats.sample_files import session, signal_file

RELEASED = Path(__file__).with_name("released") / "bids-1"
SESSION = Path(__file__).parents[1] / "storage" / "released" / "session-1"
EMG = "sub-S1/ses-day01session01/emg"
USERS_FILES = (
    "README",
    "CHANGES",
    "code/analysis.py",
    f"{EMG}/notes.txt",
    f"{EMG}/sub-S1_ses-day01session01_task-strength_emg.bdf",
    f"{EMG}/sub-S1_ses-day01session01_task-strength_emg.json",
    "sub-X2/anat/sub-X2_T1w.nii",
)


@pytest.fixture
def root(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "bids")


def test_it_imports():
    recording = load(next(RELEASED.rglob("*.bdf")))
    assert (recording.info.subject, len(recording), len(recording.trials)) == ("S1", 60, 2)
    assert np.array_equal(recording.emg(), load(SESSION).emg())


@pytest.mark.parametrize("was_added_to", [False, True])
def test_overwriting_replaces_our_session_and_spares_the_users_files(root, was_added_to):
    for name in USERS_FILES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("mine")
    if was_added_to:
        export([session()], "bids", root)
    written = signal_file(export([load(SESSION)], "bids", root, overwrite=True))
    assert written.parent == root / EMG
    assert load(written).id == load(SESSION).id
    assert [(root / name).read_text() for name in USERS_FILES] == ["mine"] * len(USERS_FILES)


def test_a_participant_whom_the_user_listed_stays_without_a_session(root):
    table = root / "participants.tsv"
    table.write_text("participant_id\tage\nsub-S1\t30\nsub-X2\t44\n")
    export([session()], "bids", root)
    rows = [line.split("\t")[:2] for line in table.read_text().splitlines()[1:]]
    assert rows == [["sub-S1", "30"], ["sub-X2", "44"], ["sub-S07", "31"]]
