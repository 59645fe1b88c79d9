"""What a bad confusion matrix leads to, and the page for the lab book."""

import json
from dataclasses import replace

import numpy as np
import pytest

from emgstudio.core.recording import Fault, Gap, Note, Span
from emgstudio.core.session_info import SessionInfo
from emgstudio.learning.recipe import load_recipe
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.model_file import load_model
from emgstudio.storage.session_saving import save_session
from emgstudio.workflows.confusions import worst_confusion
from emgstudio.workflows.suggesting import suggest_movements
from emgstudio.workflows.training import train
from tests.sessions import short_protocol, simulate_slips, simulate_twins

PROTOCOL = short_protocol(3, 4, 2.0, 3.0)


@pytest.fixture(scope="module")
def clean():
    return simulate_recording(PROTOCOL, rate_hz=200)


def confusion_of(recording):
    return worst_confusion(train([recording], load_recipe(), scoring="held-out").evaluation, recording)


def test_each_planted_cause_is_named(clean):
    assert confusion_of(clean) is None

    # Each held-out trial of a twin is a toss of a coin, so there must be several.
    twins = confusion_of(simulate_slips(short_protocol(3, 8, 2.0, 3.0), 2, made_as=1))
    assert {movement.id for movement in twins.movements} == {"fist", "wrist-flexion"}
    assert "same muscles" in twins.cause

    stray = confusion_of(simulate_slips(PROTOCOL, 2, made_as=3, repetitions={2}))
    assert "Wrist flexion, repetition 2 looks more like Wrist extension" in stray.cause

    resting = clean.samples[clean.labels() == 0]
    silent = np.array(clean.samples)
    start = clean.trials[8].cue.start
    silent[start:] = resting[np.random.default_rng(0).integers(len(resting), size=len(clean) - start)]
    weak = confusion_of(replace(clean, samples=silent))
    assert [movement.id for movement in weak.movements] == ["wrist-extension"]
    assert "too weak" in weak.cause or "barely stronger" in weak.cause


def test_the_suggestion_drops_one_of_two_twins_and_never_looks_at_what_scores_it():
    twins = simulate_twins(PROTOCOL)
    suggestion = suggest_movements(twins, load_recipe())
    assert suggestion.left_out in (("fist",), ("wrist-flexion",))
    assert suggestion.evaluation.balanced_accuracy > suggestion.compared.balanced_accuracy
    assert (list(suggestion.evaluation.confusions), suggestion.evaluation.seen_repetitions) == ([2], ())

    spoilt_test = suggest_movements(simulate_slips(PROTOCOL, 2, made_as=1, repetitions={2}), load_recipe())
    assert spoilt_test.left_out == ()
    assert spoilt_test.evaluation.balanced_accuracy < 0.8


def test_training_without_a_movement_keeps_the_numbers_of_the_others(cli, clean, tmp_path):
    folder = save_session(clean, tmp_path / "session").path
    assert cli("train", folder, "--without", "fist", "--out", tmp_path / "m").status == 0
    assert load_model(tmp_path / "m").classifier.labels.tolist() == [0, 2, 3]
    assert "no movement first" in cli("train", folder, "--without", "first", "--out", tmp_path / "n").err


def test_the_report_holds_the_whole_session_and_users_text_stays_text(cli, clean, tmp_path):
    trials = (replace(clean.trials[0], flags=("early",)), *clean.trials[1:])
    eventful = replace(
        clean,
        trials=trials,
        gaps=(Gap(40, 12, "cable"),),
        faults=(Fault("lead", Span(400, 500), "EMG 2 went flat.", "EMG 2"),),
        notes=(Note(200, "<script>cramp</script>"),),
        info=SessionInfo("A1", 1, 2, simulated=True, details={"remaining_forearm_percent": 0}),
    )
    folder = save_session(eventful, tmp_path / "session").path
    before = sorted(folder.rglob("*"))
    out = tmp_path / "page.html"
    assert cli("report", folder, "--out", out).out.strip() == str(out)
    page = out.read_text(encoding="utf-8")
    trained = cli("train", folder, "--score", "held-out", "--out", tmp_path / "m", "--json")
    score = json.loads(trained.out)["evaluation"]
    wanted = [
        "A1, day 1, session 2",
        "Simulated",
        "0 %",
        "12 samples",
        "0:02 EMG 2 went flat.",
        "&lt;script&gt;cramp",
        "(started early)",
        f"Balanced accuracy <b>{score['balanced_accuracy']:.1%}",
        f">{100 * score['confusion'][1][1] / np.sum(score['confusion'][1]):.0f}</td>",
        "Split by repetition",
    ]
    assert [text for text in wanted if text not in page] == []
    assert "<script" not in page
    assert [path for path in sorted(folder.rglob("*")) if path.suffix != ".lock"] == before
    assert "--overwrite" in cli("report", folder, "--out", out).err


def test_a_session_that_cannot_be_scored_still_has_a_report(cli, clean, tmp_path):
    folder = save_session(replace(clean, trials=()), tmp_path / "session").path
    assert cli("report", folder, "--out", tmp_path / "page.html").status == 0
    assert "There is no score" in (tmp_path / "page.html").read_text(encoding="utf-8")
