import multiprocessing
import socket
from dataclasses import replace

import pytest

from emgstudio.core.errors import Cancelled, EmgStudioError
from emgstudio.learning.evaluation import evaluate
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.training import train
from emgstudio.studies import workers
from emgstudio.studies.cache import ResultCache
from emgstudio.studies.comparison import tables
from emgstudio.studies.comparison.methods import ComparedMethod, sweep_methods
from emgstudio.studies.comparison.running import compare
from emgstudio.studies.versions import versions
from emgstudio.studies.workers import Workers
from tests.studies.simulated_sessions import QUICK, session, sessions, with_info

METHODS = sweep_methods(["mav", "wl+ssc"], ["lda", "knn"], [100], QUICK)


def scores(comparison):
    """Without the times, which differ from run to run."""
    return [row | {"training_s": 0, "prediction_us": 0} for row in tables.comparison_rows(comparison)]


def test_a_sweep_makes_every_combination_once():
    methods = sweep_methods(["mav", "wl+zc", "mav"], ["lda", "knn"], [100, 200])
    assert len({method.name for method in methods}) == len(methods) == 8
    last = methods[-1].recipe
    assert ([feature.name for feature in last.features], last.classifier, last.window_ms) == (["wl", "zc"], "knn", 200)
    assert (
        not last.offline_only
        and sweep_methods(["mav"], ["lda"], [100], load_recipe("kuzborskij-mav"))[0].recipe.offline_only
    )
    with pytest.raises(EmgStudioError, match="Did you mean 'mav'"):
        sweep_methods(["mavv"])


def test_a_cell_is_what_training_and_evaluating_by_hand_gives(cache):
    comparison = compare([session()], METHODS, cache=cache)
    for method in METHODS:
        by_hand = evaluate(train([session()], method.recipe, repetitions=[1, 3, 4, 6]), session(), repetitions=[2, 5])
        (score,) = comparison.scores[method.name]
        assert (score.balanced_accuracy, score.accuracy) == (by_hand.balanced_accuracy, by_hand.accuracy)


def test_an_interrupted_comparison_resumes_and_another_split_starts_anew(cache):
    def cancel(fraction, step):
        if step.startswith("3 of"):
            raise Cancelled

    with pytest.raises(Cancelled):
        compare(sessions(days=1), METHODS, cache=cache, progress=cancel)
    resumed, again = (compare(sessions(days=1), METHODS, cache=cache) for _ in range(2))
    assert (resumed.computed, again.computed) == (5, 0)
    assert list(tables.comparison_rows(again)) == list(tables.comparison_rows(resumed))
    assert compare(sessions(days=1), METHODS, cache=cache, test_repetitions=[6]).computed == 8


def test_subjects_are_the_observations_and_not_their_sessions(cache):
    good, bad = sweep_methods(["mav", "ssc"], ["lda"], [100], QUICK)
    comparison = compare([*sessions(1, 1, people=6), session(2, 1)], [bad, good], cache=cache)
    assert comparison.sign_test(good, bad, "accuracy") == (6, 0, 0, pytest.approx(2 / 64))
    own = [score.accuracy for score in comparison.scores[good.name]]
    assert comparison.values(good, "accuracy") == pytest.approx([(own[0] + own[6]) / 2, *own[1:6]])
    assert "It beats 1 of the other 1" in tables.comparison_findings(comparison, "accuracy")[1]
    alone = compare([session(), session(2, 1)], [bad, good], cache=cache)
    assert "With 2 sessions no sign test" in tables.comparison_findings(alone, "accuracy")[1]


def test_whole_movement_scores_are_marked_and_never_tested_against_the_others(cache):
    whole = ComparedMethod(load_recipe("zhou-gmm"))
    comparison = compare([session()], [whole, METHODS[0]], cache=cache)
    assert comparison.ranked("accuracy") == [METHODS[0], whole]
    assert comparison.sign_test(whole, METHODS[0], "accuracy") is None
    assert "per movement" in tables.ranking_table(comparison, "accuracy").rows[1][0]


def test_a_method_that_fails_is_left_out_with_its_reason(cache):
    too_long = ComparedMethod(replace(load_recipe("zhou-gmm"), name="too long", window_ms=5000))
    comparison = compare([session()], [too_long, METHODS[0]], cache=cache)
    assert comparison.methods == (METHODS[0],) and "shorter window" in comparison.notes[0]
    with pytest.raises(EmgStudioError, match="No method could be scored"):
        compare([session()], [too_long], cache=cache)


@pytest.mark.parametrize(
    "recordings, options, reason",
    [
        (lambda: [session(repetitions=1)], {}, "Record two or more"),
        (lambda: [session()], {"test_repetitions": range(1, 7)}, "not on all"),
        (lambda: [session(), with_info(session(), subject="copy")], {}, "the same recording"),
        (lambda: [with_info(session(), purpose="recalibration")], {}, "not a recalibration"),
    ],
)
def test_what_cannot_be_compared_is_refused(cache, recordings, options, reason):
    with pytest.raises(EmgStudioError, match=reason):
        compare(recordings(), METHODS, cache=cache, **options)


def test_cancelling_ends_the_processes_while_they_work(cache):
    reports = []

    def cancel(fraction, step):
        reports.append(step)
        if len(reports) > 2:
            raise Cancelled

    before = set(multiprocessing.active_children())
    with pytest.raises(Cancelled):
        compare(sessions(), METHODS, cache=cache, workers=Workers(2), progress=cancel)
    assert set(multiprocessing.active_children()) <= before


def test_a_cluster_and_local_processes_give_the_same_results(cluster, tmp_path, monkeypatch):
    def run(name, workers):
        return compare(sessions(days=1), METHODS, cache=ResultCache(tmp_path / name), workers=workers)

    on_cluster = Workers(scheduler=cluster.scheduler_address)
    assert scores(run("cluster", on_cluster)) == scores(run("here", Workers(1))) == scores(run("processes", Workers(2)))
    assert cluster.scheduler.n_tasks >= 8
    monkeypatch.setitem(versions(), "emgstudio", "0.0.0")
    with pytest.raises(EmgStudioError, match="Install the same versions"):
        run("other", on_cluster)


def test_a_scheduler_that_does_not_answer_is_named(cache, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(EmgStudioError, match=f"Cannot reach a Dask scheduler at {address}"):
            compare([session()], METHODS, cache=cache, workers=Workers(scheduler=address))
