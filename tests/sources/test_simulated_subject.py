from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score

from emgstudio.core.clock import now_s
from emgstudio.core.movements import exercises
from emgstudio.core.protocol import Protocol
from emgstudio.dsp.signal_kind import detect_signal_kind
from emgstudio.sources.simulated_subject import simulate_recording
from tests.sources.stand_ins import gather, source_of

PROTOCOL = Protocol("Test", exercises()["B"][:8], repetitions=4, movement_s=2, rest_s=1.5)


def windows(recording):
    count = len(recording) // 200
    amplitudes = np.abs(recording.emg()[: count * 200]).reshape(count, 200, -1).mean(axis=1)
    return np.log(amplitudes), recording.labels()[100::200][:count]


def score(train, test):
    features, labels = windows(test)
    return balanced_accuracy_score(labels, LinearDiscriminantAnalysis().fit(*windows(train)).predict(features))


def test_the_subject_is_good_but_not_perfect_and_drift_is_cured_by_retraining():
    morning = simulate_recording(PROTOCOL)
    drifted = simulate_recording(PROTOCOL, drift=0.5)
    fresh = score(morning, simulate_recording(PROTOCOL, noise_seed=1))
    assert 0.8 < fresh < 0.99
    assert score(morning, drifted) < fresh - 0.1
    assert score(simulate_recording(PROTOCOL, drift=0.5, noise_seed=1), drifted) > fresh - 0.08
    assert score(morning, simulate_recording(PROTOCOL, seed=1)) < 0.5


def test_a_pattern_belongs_to_a_movements_id_and_not_to_its_number():
    backwards = simulate_recording(replace(PROTOCOL, movements=PROTOCOL.movements[::-1]))
    renumbered = replace(backwards, trials=tuple(replace(t, movement=9 - t.movement) for t in backwards.trials))
    assert score(simulate_recording(PROTOCOL, noise_seed=1), renumbered) > 0.8


def test_sessions_repeat_only_when_their_noise_is_seeded():
    short = replace(PROTOCOL, repetitions=1)
    first, same, new, newer = (simulate_recording(short, noise_seed=seed).samples for seed in (3, 3, None, None))
    assert np.array_equal(first, same) and not np.array_equal(new, newer)


@pytest.mark.parametrize(("kind", "rate_hz"), [("raw", 200), ("raw", 2000), ("envelope", 100)])
def test_found_spans_are_where_the_muscles_work(kind, rate_hz):
    recording = simulate_recording(replace(PROTOCOL, repetitions=1), signal_kind=kind, rate_hz=rate_hz, channel_count=4)
    assert detect_signal_kind(recording.emg(), rate_hz) == kind and recording.info.simulated
    level = np.abs(recording.emg()).mean(axis=1)
    moving = recording.labels() > 0
    assert level[moving].mean() > 10 * level[~moving].mean()
    reactions_s = [(trial.found.start - trial.cue.start) / rate_hz for trial in recording.trials]
    assert min(reactions_s) >= 0.2 and np.ptp(reactions_s) > 0.1


def test_the_live_subject_follows_the_cue():
    def level_after(movement):
        source.show_cue(movement)
        shown_s = now_s()
        got = gather(source, until=lambda chunk: chunk.stamps_s[-1] > shown_s + 0.9)
        np.testing.assert_allclose(np.diff(got.stamps_s), 1 / info.rate_hz, atol=1e-6)
        return np.abs(got.samples[-150:, :8]).mean()

    with source_of("simulate") as source:
        info = source.open()
        assert level_after(PROTOCOL.movements[0]) > 5 * level_after(None)
    assert [channel.role for channel in info.channels] == ["emg"] * 8 + ["aux"] * 2
