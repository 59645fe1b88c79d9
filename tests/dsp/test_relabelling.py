from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from emgstudio.core.recording import Fault, Gap, Span
from emgstudio.dsp.change_points import find_change_points
from emgstudio.dsp.relabelling import relabel_trials
from emgstudio.dsp.whitening import ORDER, Whitener
from emgstudio.formats.loading import load
from emgstudio.sources.simulated_subject import simulate_recording
from tests.planting import with_cues_only, with_rest_in, with_wrong_movement_in
from tests.sessions import short_protocol

PROTOCOL = short_protocol(3, 5, 3.0, 2.5)


@pytest.fixture(scope="module")
def simulated():
    return simulate_recording(PROTOCOL, rate_hz=500)


def flags_of(recording, **options):
    return {index: t.flags for index, t in relabel_trials(with_cues_only(recording), **options).items() if t.flags}


def test_whitening_equals_a_least_squares_fit_however_it_is_chunked():
    signal = np.cumsum(np.random.default_rng(0).normal(size=(900, 3)), axis=0) * 0.1 + 5e4
    past = np.array([[1, *(signal[row - ORDER : row] - 5e4).ravel()] for row in range(ORDER, 900)])
    expected = signal[ORDER:] - past @ np.linalg.lstsq(past, signal[ORDER:])[0]
    whitener = Whitener(3, 100)
    for start, stop in ((0, 333), (333 - ORDER, 900)):
        whitener.learn(signal[start:stop])
    assert whitener.whiten(signal) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_change_points_equal_an_exhaustive_search_of_the_papers_objective(seed):
    rng = np.random.default_rng(seed)
    window = rng.normal(size=(120, 3))
    window[rng.integers(15, 35) : rng.integers(85, 110)] *= 20

    def log_likelihood(start, stop):
        parts = (np.r_[window[:start], window[stop:]], 0.1), (window[start:stop], 0.9)
        return sum(
            multivariate_normal(part.mean(axis=0), np.cov(part.T, bias=True)).logpdf(part).sum()
            + len(part) * np.log(prior)
            for part, prior in parts
        )

    candidates = [(start, stop) for start in range(10, 45) for stop in range(max(start + 36, 75), 121)]
    assert find_change_points(window, 100) == max(candidates, key=lambda candidate: log_likelihood(*candidate))


@pytest.mark.parametrize(
    ("channel_count", "rate_hz", "signal_kind"),
    [(1, 1000, "raw"), (2, 100, "envelope"), (12, 2000, "raw"), (40, 500, "raw")],
)
def test_movements_are_found_at_any_rate_and_channel_count(channel_count, rate_hz, signal_kind):
    true = simulate_recording(
        short_protocol(2, 2, 3.0, 2.0), channel_count=channel_count, rate_hz=rate_hz, signal_kind=signal_kind
    )
    found = relabel_trials(with_cues_only(true), online=True)
    errors_s = (
        np.abs([np.subtract(found[index].found, trial.found) for index, trial in enumerate(true.trials)]) / rate_hz
    )
    assert np.median(errors_s) < 0.2
    assert errors_s.max() < 0.5


def test_online_uses_nothing_later_than_a_second_after_the_cue(simulated):
    cued = with_cues_only(simulated)
    samples = np.array(cued.samples)
    samples[cued.trials[4].cue.stop + 500 :] *= 1000
    before, after = (relabel_trials(each, online=True) for each in (cued, replace(cued, samples=samples)))
    assert [before[index] for index in range(5)] == [after[index] for index in range(5)]


def test_good_trials_are_not_flagged(simulated):
    assert flags_of(simulated) == {}


def test_an_empty_trial_and_a_wrong_movement_are_flagged(simulated):
    planted = with_wrong_movement_in(with_rest_in(simulated, [0, 7]), [12], np.random.default_rng(0), [0, 7])
    assert flags_of(planted) == {0: ("no-movement",), 7: ("no-movement",), 12: ("wrong-movement",)}


def test_a_subject_who_never_moves_has_no_good_trial(simulated):
    assert set(flags_of(with_rest_in(simulated, range(14)), online=True)) == set(range(14))


def test_early_late_and_lost_samples_are_flagged(simulated):
    def cue_moved(trial, start_s, stop_s):
        return replace(trial, cue=Span(trial.cue.start + int(start_s * 500), trial.cue.stop + int(stop_s * 500)))

    trials = list(simulated.trials)
    samples = np.array(simulated.samples)
    trials[2] = cue_moved(trials[2], 1.4, 1.0)
    trials[6] = cue_moved(trials[6], -0.5, -1.3)
    samples[trials[13].cue.start + 700 : trials[13].cue.start + 800, 3] = np.nan
    changed = replace(simulated, trials=tuple(trials), samples=samples, gaps=(Gap(trials[9].cue.start + 600, 100),))
    assert flags_of(changed) == {2: ("early",), 6: ("late",), 9: ("samples-lost",), 13: ("samples-lost",)}


def test_a_trial_is_suspect_by_the_share_that_it_lost(simulated):
    def gaps(index, count):
        return tuple(Gap(simulated.trials[index].cue.start + 20 * (number + 1), 1) for number in range(count))

    joined_files = Gap(simulated.trials[5].cue.start + 300, 0)
    lossy = replace(simulated, gaps=(*gaps(1, 10), *gaps(3, 60), joined_files))
    assert flags_of(lossy) == {3: ("samples-lost",), 5: ("samples-lost",)}


def test_a_late_start_is_flagged(simulated):
    samples = np.array(simulated.samples)
    start = simulated.trials[4].cue.start
    samples[start : start + 1100] = simulated.samples[:1100]
    assert flags_of(replace(simulated, samples=samples)) == {4: ("late-start",)}


def test_a_signal_unrelated_to_the_cues_has_no_good_trial(simulated):
    unrelated = simulate_recording(short_protocol(4, 6, 2.1, 1.6), rate_hz=500).samples[: len(simulated)]
    flags = flags_of(replace(simulated, samples=unrelated))
    assert len(flags) == len(simulated.trials)
    assert sum("unrelated" in each for each in flags.values()) > 10


def test_a_dead_lead_makes_suspects_of_the_trials_that_it_touched_and_of_no_others(simulated):
    start = simulated.trials[2].cue.start + 500
    samples = np.array(simulated.samples)
    samples[start:, 3] = 0
    fault = Fault("lead", Span(start, len(samples)), "EMG 4 went flat.", "EMG 4")
    spoilt = replace(simulated, samples=samples, faults=(fault,))
    assert flags_of(spoilt) == dict.fromkeys(range(2, 15), ("lead-fault",))
    channels = tuple(replace(c, role="excluded") if c.name == "EMG 4" else c for c in spoilt.channels)
    assert flags_of(replace(spoilt, channels=channels)) == {}


def test_wrong_movements_among_single_fingers_are_found(datasets):
    cued = with_cues_only(load(datasets / "ninapro_db5" / "S1_E1_A1.mat"))
    planted = list(range(3, 70, 12))
    flags = flags_of(with_wrong_movement_in(cued, planted, np.random.default_rng(0)))
    assert sum("wrong-movement" in flags.get(index, ()) for index in planted) > len(planted) / 2
    assert len(flags.keys() - planted) <= 1


def test_two_channels_raise_few_false_flags_of_wrong_movements(datasets):
    recording = with_cues_only(load(datasets / "ninapro_db5" / "S1_E1_A1.mat"))
    two = replace(recording, samples=recording.emg()[:, [1, 5]], channels=recording.channels[:2])
    assert sum("wrong-movement" in flags for flags in flags_of(two).values()) <= 1


def test_flat_and_duplicated_channels_do_no_harm(simulated):
    samples = np.array(simulated.samples)
    samples[:, 0] = 512
    samples[:, 2] = samples[:, 1]
    found = relabel_trials(with_cues_only(replace(simulated, samples=samples)))
    assert max(abs(found[i].found.start - trial.found.start) for i, trial in enumerate(simulated.trials)) < 150
    assert set(flags_of(replace(simulated, samples=0 * samples)).values()) == {("no-movement",)}


def test_db1_agrees_with_ninapros_labels(datasets):
    recording = load(datasets / "ninapro_db1" / "S1_A1_E1.mat")
    trials = relabel_trials(with_cues_only(recording))
    assert np.mean(replace(recording, trials=tuple(trials.values())).labels() == recording.labels()) > 0.98
