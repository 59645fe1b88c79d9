from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.errors import Cancelled, EmgStudioError
from emgstudio.core.session_info import Provenance
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.smoothing import Smoothing
from emgstudio.learning.training import train
from emgstudio.storage.workspace import Workspace
from emgstudio.studies.cache import ResultCache
from emgstudio.studies.comparison.methods import ComparedMethod
from emgstudio.studies.comparison.running import compare
from emgstudio.studies.levels import drift_db, movement_levels, outstanding_channel
from emgstudio.studies.repeatability import series, summaries, tables
from emgstudio.studies.repeatability.design import make_design, split_repetitions
from emgstudio.studies.repeatability.findings import study_findings
from emgstudio.studies.repeatability.running import plan_models, run_study
from emgstudio.studies.repeatability.scoring import model_for, run_length_encode
from emgstudio.studies.repeatability.sessions import SessionSlot, prepare_sessions
from emgstudio.studies.workers import Workers
from tests.planting import with_lead_fault
from tests.studies.simulated_sessions import MOVEMENTS, QUICK, saved, session, sessions, with_info

DESIGN = make_design(recipes=[QUICK])
SEARCHING = replace(QUICK.with_classifier("rbf-svm", C=(1, 16), gamma=(0.01, 0.3)), name="searching")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    design = make_design(recipes=[QUICK], earlier=True, recalibration=True)
    return run_study(sessions(people=3), design, cache=ResultCache(tmp_path_factory.mktemp("cache")))


@pytest.mark.parametrize("validate", [False, True])
def test_every_split_keeps_its_parts_apart_and_tests_after_the_recalibration_repetitions(validate):
    for count in range(2 + validate, 40):
        numbers = list(range(1, 2 * count, 2))
        split = split_repetitions(numbers, validate=validate)
        assert sorted(number for part in split for number in part) == numbers
        assert split.test and len(split.validation) == validate and abs(len(split.training) - count / 2) <= 0.5
        assert max(split.training[:3]) < min(split.test)
    assert split_repetitions(range(1, 11), validate=True) == ((1, 2, 3, 5, 9), (4,), (6, 7, 8, 10))


def test_a_cell_is_what_training_and_evaluating_by_hand_gives(study):
    model = train([session(1, 1)], QUICK, repetitions=[1, 2, 3])
    for day, number in [(1, 1), (2, 2)]:
        cell = study.pairs(study.main_view.method)[SessionSlot("P0", 1, 1), SessionSlot("P0", day, number)]
        for smoothed, smoothing in [(False, Smoothing()), (True, QUICK.smoothing)]:
            by_hand = evaluate(model, session(day, number), repetitions=[4, 5, 6], smoothing=smoothing)
            assert (cell.score(smoothed).confusion == by_hand.confusion).all()
            for figure in summaries.RestFigures._fields:
                assert getattr(cell.score(smoothed), figure) == getattr(by_hand, figure)


def test_every_pair_within_a_subject_is_scored_and_a_column_shares_its_test_samples(study):
    assert len(study.pairs(study.main_view.method)) == 3 * 4 * 4
    assert all(cell.train.subject == cell.test.subject for cell in study.cells)
    for slot in study.sessions:
        truths = {cell.score(True).confusions.sum(axis=2).tobytes() for cell in study.cells if cell.test == slot}
        assert len(truths) == 1


def answers_of_every_model(recordings, design):
    """What each model of a study learnt, as seen in its settings, scaling and scores on fixed rows."""
    answers = []
    for _, training, cases in plan_models(prepare_sessions(recordings, validate=design.is_paper)[0], design):
        trained = training.train()
        for model in [trained, *(model_for(trained, case) for case in cases if case.recalibration)]:
            classifier = model.classifier
            rows = np.random.default_rng(0).normal(classifier.mean, size=(20, len(classifier.mean)))
            arrays = (
                model.levels,
                model.examples.rows,
                classifier.decide(rows)[1],
                model.search.scores if model.search else [],
            )
            answers.append(np.concatenate([np.ravel(array) for array in arrays]).tobytes())
    return answers


def scrambled(recording, repetitions):
    samples = recording.samples.copy()
    chosen = np.isin(recording.repetitions(), repetitions)
    samples[chosen] = np.random.default_rng(1).uniform(0, 500, samples[chosen].shape)
    return replace(recording, samples=samples)


@pytest.mark.parametrize("preset, recipe", [("default", "default"), ("paper", "giordaniello-mav")])
def test_changing_a_test_repetition_cannot_change_any_model(preset, recipe):
    recipe = load_recipe(recipe)
    recipe = replace(recipe, grid=SEARCHING.grid) if preset == "paper" else recipe
    design = make_design(preset, [recipe], earlier=True, recalibration=True)
    # The splits differ, so a repetition that one session trains or validates on is a test one in another.
    recordings = [session(1, 1, repetitions=7), session(1, 2, repetitions=4), session(2, 1, repetitions=3)]
    splits = [prepared.split for prepared in prepare_sessions(recordings, validate=design.is_paper)[0]]
    before = answers_of_every_model(recordings, design)
    changed = [scrambled(recording, split.test) for recording, split in zip(recordings, splits, strict=True)]
    assert len(before) >= 8 and answers_of_every_model(changed, design) == before
    assert answers_of_every_model([scrambled(recordings[0], [1])], design)[0] != before[0]


def test_the_papers_design_trains_on_mornings_and_only_part_1_sees_later_sessions(cache):
    assert [method.name for method in make_design("paper").methods] == [
        f"giordaniello-{feature}, part {part}" for part in (2, 1) for feature in ("mav", "wl")
    ]
    design = make_design("paper", [SEARCHING])
    study = run_study(sessions(), design, cache=cache)
    assert {(cell.train[1:], cell.test[1:]) for cell in study.cells} == {
        ((d, 1), (d, n)) for d in (1, 2) for n in (1, 2)
    }
    assert study.main_view.metric == "accuracy" and any("labels from later" in warning for warning in study.warnings)
    before = answers_of_every_model(sessions(days=1), design)
    part_2, part_1 = answers_of_every_model([session(1, 1), scrambled(session(1, 2), [4])], design)
    assert part_2 == before[0] and part_1 != before[1]


def test_adding_a_session_computes_only_its_row_and_column(cache):
    assert run_study(sessions()[:3], DESIGN, cache=cache).computed == 9
    grown = run_study(sessions(), DESIGN, cache=cache)
    assert grown.computed == 7 and run_study(sessions(), DESIGN, cache=cache).computed == 0
    fresh = run_study(sessions(), DESIGN, cache=ResultCache(cache.folder / "other"))
    assert str(list(tables.result_rows(grown))) == str(list(tables.result_rows(fresh)))


def test_a_cancelled_study_keeps_what_was_finished(cache):
    def cancel(fraction, step):
        if step.startswith("2 of"):
            raise Cancelled

    with pytest.raises(Cancelled):
        run_study(sessions(), DESIGN, cache=cache, progress=cancel)
    assert run_study(sessions(), DESIGN, cache=cache).computed == 8


def test_processes_give_the_same_numbers_from_stored_sessions(tmp_path, cache):
    saved(sessions(days=1), workspace := Workspace(tmp_path / "workspace"))
    apart = run_study(workspace.sessions(), DESIGN, cache=cache, workers=Workers(2))
    here = run_study(sessions(days=1), DESIGN, cache=ResultCache(tmp_path / "other"))
    assert list(tables.confusion_rows(apart)) == list(tables.confusion_rows(here))


@pytest.mark.parametrize(
    "other, reason",
    [
        (lambda: session(1, 2, channel_count=4), "4 EMG channels, not 6"),
        (lambda: session(1, 2, rate_hz=200.0), "200 Hz, not 100 Hz"),
        (lambda: session(1, 2, movements=("thumb-up",)), "no movement in common"),
        (lambda: session(1, 2, repetitions=1), "too few repetitions"),
        (lambda: with_info(session(1, 2), session=1), "both P0, day 1, session 1"),
        (lambda: with_info(session(), session=2), "the same recording"),
        (lambda: replace(session(1, 2), trials=()), "no accepted movements"),
    ],
)
def test_sessions_that_do_not_go_together_are_refused(cache, other, reason):
    with pytest.raises(EmgStudioError, match=reason):
        run_study([session(), other()], DESIGN, cache=cache)


def test_whole_movement_recipes_are_refused():
    with pytest.raises(EmgStudioError, match="once per whole movement"):
        make_design(recipes=[load_recipe("zhou-gmm")])


def test_differing_movements_are_matched_by_id_and_the_others_left_out(cache):
    other = session(2, 1, movements=("thumb-up", MOVEMENTS[2], MOVEMENTS[0]))
    study = run_study([session(), other], DESIGN, cache=cache)
    assert study.class_names == ("Rest", "Fist", "Wrist extension")
    assert "Left out: Wrist flexion, Thumb up." in study.notes[0]
    assert min(map(study.main_view.value, study.cells)) > 0.7


def test_recalibrations_are_left_out_and_an_excluded_channel_is_excluded_everywhere(cache):
    second = session(1, 2)
    second = replace(second, channels=(replace(second.channels[0], role="excluded"), *second.channels[1:]))
    study = run_study([session(), second, with_info(session(2, 1), purpose="recalibration")], DESIGN, cache=cache)
    assert [own.channel_names[0] for own in study.sessions.values()] == ["EMG 2", "EMG 2"]
    assert "is a recalibration" in study.notes[0] and "EMG 1" in study.notes[1]


def test_sessions_without_a_place_follow_their_times_or_else_their_order():
    times = ["2025-03-04T09:00+00:00", "2025-03-02T17:00+00:00", "2025-03-02T09:00+00:00"]
    unplaced = [with_info(recording, day=None, session=None) for recording in sessions()[:3]]
    prepared, notes = prepare_sessions(
        [with_info(r, started=time) for r, time in zip(unplaced, times, strict=True)], validate=False
    )
    assert [(p.slot[1:], p.recording.info.started) for p in prepared] == list(
        zip([(1, 1), (1, 2), (2, 1)], times[::-1], strict=True)
    )
    assert len(notes) == 3
    prepared, _ = prepare_sessions(unplaced, validate=False)
    assert [p.slot[1:] for p in prepared] == [(1, 1), (1, 2), (1, 3)]
    assert all(p.recording.samples is r.samples for p, r in zip(prepared, unplaced, strict=True))


def test_the_summaries_are_means_of_the_right_cells(study):
    view = study.main_view
    pairs = study.pairs(study.main_view.method)

    def mean(train, test):
        return np.mean([view.value(pairs[SessionSlot(p, *train), SessionSlot(p, *test)]) for p in study.subjects])

    day = summaries.within_day_drop(study, view)
    assert day.first == pytest.approx((mean((1, 1), (1, 1)) + mean((2, 1), (2, 1))) / 2)
    assert day.last == pytest.approx((mean((1, 1), (1, 2)) + mean((2, 1), (2, 2))) / 2)
    assert day.drop.value == pytest.approx(day.first - day.last) and day.drop.value > 0.05
    later = np.mean([mean((1, train), (2, test)) for train in (1, 2) for test in (1, 2)])
    assert summaries.later_days(study, view).value == pytest.approx(later)
    assert [(lag.name, len(lag.cells)) for lag in summaries.by_lag(study, view)] == [
        ("Same session", 12),
        ("+1 session", 6),
        ("+1 day", 12),
    ]
    assert series.pair_table(study.single_session_cells(view.method)).means(view)[0, 3] == pytest.approx(
        mean((1, 1), (2, 2))
    )
    assert f"a drop of {100 * day.drop.value:.1f} points" in study_findings(study, view)[0]
    assert [count for _, count in summaries.reliability(study, view).values()] == [4, 2]
    assert not summaries.reliability(study.for_subject("P0"), view)


def test_longer_smoothing_is_later_and_steadier(study):
    none, *_, longest = summaries.smoothing_sweep(study, study.main_view)
    assert none.added_delay_ms == 0 and 300 <= longest.added_delay_ms <= 500  # A vote over 1 s turns within half of it.
    assert longest.movement_error_rate < none.movement_error_rate


def test_recalibrating_wins_back_a_drift(study):
    remedies = summaries.remedies(study, study.main_view)
    assert [remedy.sessions for remedy in remedies] == [9, 9, 9, 9] and "all earlier" in remedies[3].name
    assert all(remedy.gain.value > 0.03 for remedy in remedies[:3])


def test_one_session_alone_makes_a_study(cache):
    study = run_study([session()], make_design(recipes=[QUICK], earlier=True, recalibration=True), cache=cache)
    assert len(study.cells) == 1 and "nothing can be said about change" in study_findings(study, study.main_view)[1]


def test_the_label_lines_hold_the_test_repetitions_alone(study):
    recording = session()
    own = study.sessions[SessionSlot("P0", 1, 1)]
    seconds, labels = series.label_steps(own, run_length_encode(recording.cues()))
    drawn = np.repeat(labels[::2], np.round(100 * (seconds[1::2] - seconds[::2])).astype(int))
    assert (drawn == recording.cues()[recording.repetitions() > 3]).all()


def test_drift_points_at_one_electrode_and_ignores_effort():
    samples = 3 * session().samples
    before = movement_levels(session(), session().channels)
    harder = movement_levels(replace(session(), samples=samples), session().channels)
    assert drift_db(before, harder).max() < 1 and outstanding_channel(drift_db(before, harder)) is None
    samples[:, 4] *= 2
    drifts = drift_db(before, movement_levels(replace(session(), samples=samples), session().channels))
    assert outstanding_channel(drifts) == 4 and drifts[4] == pytest.approx(6, abs=0.4)


def test_what_was_assumed_or_damaged_in_a_session_reaches_the_warnings(cache):
    assumed = Provenance(warnings=("Label 1 is taken as rest.",))
    first = replace(session(1, 1), provenance=assumed)
    second = replace(session(1, 2), provenance=assumed, read_warnings=("Its last line is torn.",))
    expected = (
        "'P0, day 1, session 1' and 'P0, day 1, session 2': Label 1 is taken as rest.",
        "P0, day 1, session 2: Its last line is torn.",
    )
    assert set(expected) < set(run_study([first, second], DESIGN, cache=cache).warnings)
    assert compare([first, second], [ComparedMethod(QUICK)], cache=cache).notes == expected


def test_drift_follows_electrodes_by_name_and_unit(cache):
    second = session(1, 2)
    channels = [replace(channel, scale=channel.scale / 1000) for channel in second.channels]
    channels[0] = replace(channels[0], role="excluded")
    reordered = replace(second, samples=1000 * second.samples[:, ::-1], channels=tuple(channels[::-1]))
    described = run_study([session(), reordered], DESIGN, cache=cache).sessions[SessionSlot("P0", 1, 2)]
    assert described.channel_names[0] == "EMG 2"
    assert described.levels == pytest.approx(movement_levels(second, second.channels)[:, 1:], rel=1e-4)


def test_a_lead_that_the_models_did_without_is_named_also_from_the_cache(cache):
    whole = session(1, 2)
    dead = replace(
        whole, samples=with_lead_fault(whole.samples, whole.trials[-1].cue.start, 2, "flat", 100, "envelope")
    )
    for _ in range(2):
        (note,) = run_study([session(1, 1), dead], DESIGN, cache=cache).notes
        assert note.startswith("P0, day 1, session 2: A model took EMG 3 for a failed lead")
        assert compare([session(1, 1), dead], [ComparedMethod(QUICK)], test_repetitions=[6], cache=cache).notes == (
            note,
        )
