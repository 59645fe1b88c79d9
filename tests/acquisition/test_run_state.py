from emgstudio.acquisition.run_state import RunState
from emgstudio.acquisition.schedule import ScheduleStep
from emgstudio.acquisition.trial_log import LiveTrial
from emgstudio.core.protocol import PlannedTrial


def test_a_skipped_movements_suspect_trials_are_not_offered_again():
    trials = tuple(LiveTrial(PlannedTrial(movement, 1), 0, 1, flags=("no-movement",)) for movement in (1, 2))
    state = RunState(ScheduleStep(9, "done", None, 0), trials, 0, "", "", True, False, skipped_movements=frozenset({1}))
    assert state.suspects == [1]
