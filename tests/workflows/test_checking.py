import json
from dataclasses import replace

import pytest

from emgstudio.core.effort import EffortTarget
from emgstudio.core.protocol_file import save_protocol
from emgstudio.core.session_info import SessionInfo
from emgstudio.dsp.guided_check import judge_guided_check
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.formats.loading import load
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.session_saving import save_session
from emgstudio.workflows.checking import effort_targets, electrode_check_protocol, judge_practice
from tests.acquisition.failing_leads import use_failing_leads
from tests.sessions import short_protocol

MAXIMUM = judge_guided_check(simulate_recording(electrode_check_protocol(is_maximal=True)), is_maximal=True)


def held_at(percent, movements=2):
    protocol = short_protocol(movements, 1, 3.0, 2.0, effort_percent=EffortTarget(percent, percent))
    session = replace(simulate_recording(protocol), info=SessionInfo("S1", electrode_check=MAXIMUM))
    return replace(session, trials=tuple(relabel_trials(session).values()))


def test_without_a_level_the_target_is_the_effort_with_which_the_movement_was_last_made():
    targets = effort_targets(short_protocol(3), [held_at(30), held_at(60, movements=1)])
    assert {number: target.start_percent for number, target in targets.items()} == pytest.approx({1: 60, 2: 30}, abs=6)


def test_practice_says_when_the_effort_misses_its_band():
    run = held_at(30, movements=1)
    problems = [judge_practice(run, EffortTarget(percent, percent))[0].problem for percent in (15, 30, 60)]
    assert problems == ["Too hard", "", "Too gentle"]


def test_the_check_and_the_efforts_survive_saving_and_an_export(cli, tmp_path):
    session = held_at(40)
    save_session(session, tmp_path / "session")
    assert cli("export", tmp_path / "session", "--format", "csv", "--out", tmp_path / "out.csv").status == 0
    again = load(tmp_path / "out.csv")
    assert again.info.electrode_check == MAXIMUM
    efforts = [trial.effort_percent for trial in session.trials]
    assert [trial.effort_percent for trial in again.trials] == efforts
    assert [trial.effort_percent for trial in relabel_trials(again).values()] == pytest.approx(efforts, abs=0.5)


def test_a_headless_protocol_with_an_effort_measures_the_maximum_first(cli, monkeypatch, tmp_path):
    use_failing_leads(monkeypatch)
    save_protocol(short_protocol(1, 1, 2.5, effort_percent=EffortTarget(40, 40)), tmp_path / "held.toml")
    done = cli("record", "--simulate", "--protocol", tmp_path / "held.toml", "--subject", "S1", "--headless", "--json")
    assert "Now: Fist, as hard as you can" in done.err
    assert "Electrode check: 8 of 8 good" in done.err
    assert json.loads(done.out)["trials"][-1]["effort_percent"] == pytest.approx(40, abs=8)
