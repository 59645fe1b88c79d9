import json
from contextlib import closing
from dataclasses import replace

import numpy as np

from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.run_state import unrelated_signal_warning
from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.protocol import PlannedTrial
from emgstudio.core.protocol_file import save_protocol
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.session_saving import save_session
from emgstudio.workflows.relabelling import correct_signal
from tests.acquisition.failing_leads import use_failing_leads
from tests.acquisition.test_recorder import SIMULATED, recording, state_when
from tests.sessions import short_protocol


def test_headless_goes_on_without_a_lead_that_stays_dead_and_every_later_command_says_so(cli, monkeypatch, tmp_path):
    use_failing_leads(monkeypatch, dead=[2])
    monkeypatch.setattr("emgstudio.acquisition.unattended.LEAD_PATIENCE_S", 0.3)
    save_protocol(short_protocol(2, 1), tmp_path / "short.toml")
    folder = tmp_path / "session"
    done = cli(
        "record", "--simulate", "--protocol", tmp_path / "short.toml", "--subject", "S1", "--headless", "--out", folder
    )
    assert done.status == 0
    assert "Alarm: EMG 3 went flat." in done.err
    assert "Going on without EMG 3" in done.err
    session = load_session(folder)
    assert session.emg_columns == [0, 1, 3, 4, 5, 6, 7]
    assert [trial.flags for trial in session.trials if trial.accepted] == [(), ()]
    told = "EMG 3 went flat. (From 0 s to the end; the channel is excluded.)"
    assert told in cli("info", folder).out
    assert told in cli("train", folder, "--out", tmp_path / "new.model").err
    with_it = tuple(replace(c, role="emg") if c.role == "excluded" else c for c in session.channels)
    for channels, flags in ((with_it, ("lead-fault",)), (session.channels, ())):
        assert {trial.flags for trial in correct_signal(folder, channels, "raw").trials if trial.accepted} == {flags}


def test_with_every_lead_dead_there_is_no_going_on_without_them(monkeypatch, workspace):
    use_failing_leads(monkeypatch, dead=range(8))
    with closing(connect(SIMULATED)) as devices, recording(devices, workspace, short_protocol(1, 1)) as recorder:
        state = state_when(recorder, lambda state: state.step.phase == "paused" and state.alarm)
        assert state.alarm.startswith("8 leads have failed.")
        assert not state.can_go_without_leads
        recorder.go_on_without_leads()
        assert recorder.state().step.phase == "paused"
        recorder.go_on_with_leads()
        assert recorder.wait(90)
    session = load_session(recorder.folder)
    assert len(session.emg_columns) == 8
    assert [trial.flags for trial in session.trials if trial.accepted] == [("lead-fault",)]


def test_a_still_lead_of_unknown_kind_is_reported_from_its_start_once_the_signal_proves_raw(monkeypatch, workspace):
    use_failing_leads(monkeypatch, dead=[0], offset=512)
    protocol = short_protocol(1, 3, rest_s=2.0)
    with closing(connect(SIMULATED)) as devices, recording(devices, workspace, protocol, detect_kind=True) as recorder:
        state = state_when(recorder, lambda state: state.step.phase == "paused" and state.alarm)
    assert state.trials
    assert {trial.status for trial in state.trials} == {"interrupted"}
    [fault] = [fault for fault in load_session(recorder.folder).faults if fault.kind == "lead"]
    assert (fault.channel, fault.span.start) == ("EMG 1", 0)


def test_a_replay_cannot_wait_so_its_spoilt_trials_are_flagged(cli, tmp_path):
    original = simulate_recording(short_protocol(3, 1, 2.0, 2.0), rate_hz=200)
    samples = np.array(original.samples)
    samples[slice(*original.trials[1].cue), 4] = 0
    save_session(replace(original, samples=samples), tmp_path / "original")
    replay = ["--replay", tmp_path / "original", "--speed", 5]
    done = cli("record", *replay, "--subject", "S1", "--headless", "--out", tmp_path / "copy", "--json")
    assert "EMG 5 went flat." in done.err
    assert [trial["flags"] for trial in json.loads(done.out)["trials"]] == [[], ["lead-fault"], []]


def test_the_warning_that_the_signal_ignores_the_cues_comes_after_four_trials_and_goes_again():
    def judged(*flags):
        return LiveTrial(PlannedTrial(1, 1), 0, 1, (0, 1), flags=flags)

    still = [judged("no-movement")] * 4
    assert unrelated_signal_warning(still[:3]) == unrelated_signal_warning([*still, judged()]) == ""
    assert "show no movement" in unrelated_signal_warning(still)
    assert "does not follow the cues" in unrelated_signal_warning([judged()] * 3 + [judged("unrelated")])
