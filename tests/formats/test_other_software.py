"""Our exports, read by the software that they are meant for."""

import json
import os
import shutil
import subprocess
import sysconfig
from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.session_info import SessionInfo
from emgstudio.formats.exporting import export
from emgstudio.formats.loading import load
from emgstudio.formats.options import ExportOptions
from tests.formats.sample_files import eventful, session


def tool(name, remedy):
    path = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
    return path or pytest.skip(f"needs {name}: {remedy}")


def test_octave_loads_the_right_classes_and_its_own_file_imports(tmp_path):
    recording = eventful()
    export([recording], "ninapro", tmp_path / "ours.mat")
    script = """
        load ours.mat
        printf('%s ', class(emg), class(stimulus), class(rerepetition), class(frequency), gender);
        printf('%d ', size(restimulus), sum(emg(:)), sum(restimulus < 0), frequency);
        printf('%s', jsondecode(emgstudio).movements(2).id);
        save -v7 theirs.mat
    """
    octave = [tool("octave-cli", "install GNU Octave"), "--norc", "--no-history", "--eval", script]
    printed = subprocess.run(octave, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert printed == f"double double double double f {len(recording)} 1 {recording.emg().sum()} 502 200 fist"
    again = load(tmp_path / "theirs.mat")
    np.testing.assert_array_equal(again.emg(), recording.emg())
    assert again.trials == recording.trials


def test_the_bids_validator_finds_no_error(tmp_path):
    validator = tool("bids-validator-deno", "pip install bids-validator-deno")
    export([eventful(), session(day=2), session(subject="Ü-2")], "bids", tmp_path / "study", ExportOptions(mains_hz=50))
    amputee = replace(
        session(repetitions=1), info=SessionInfo("A01", details={"amputated_hand": "r", "dash_score": 12.5})
    )
    export([amputee], "bids", tmp_path / "study", ExportOptions(mains_hz=50))
    environment = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(tmp_path / "deno")}
    done = subprocess.run([validator, "--json", tmp_path / "study"], capture_output=True, env=environment, check=False)
    report = json.loads(done.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (report["summary"]["dataTypes"], len(report["summary"]["subjects"])) == (["emg"], 3)
