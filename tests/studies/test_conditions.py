from dataclasses import replace

import pytest

from emgstudio.core.placement import PlacementMatch, RingTurn
from emgstudio.studies.cache import ResultCache
from emgstudio.studies.repeatability import summaries, tables
from emgstudio.studies.repeatability.conditions import conditions_table, electrodes_replaced
from emgstudio.studies.repeatability.design import make_design
from emgstudio.studies.repeatability.findings import study_findings
from emgstudio.studies.repeatability.running import run_study
from emgstudio.studies.statistics import Estimate
from emgstudio.studies.wording import percent_text
from tests.studies.simulated_sessions import QUICK, sessions


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    design = make_design(recipes=[QUICK], earlier=True)
    return run_study(sessions(), design, cache=ResultCache(tmp_path_factory.mktemp("cache")))


def noting(study, **values):
    """Each keyword gives a field of `SessionInfo` for the four sessions."""
    noted = {
        slot: replace(own, info=replace(own.info, **{field: each[place] for field, each in values.items()}))
        for place, (slot, own) in enumerate(study.sessions.items())
    }
    return replace(study, sessions=noted)


def test_electrodes_stayed_on_only_where_every_session_between_says_so(study):
    first, second, third, fourth = study.sessions
    noted = noting(study, electrodes_replaced=[None, False, None, True])
    assert [electrodes_replaced(noted, first, slot) for slot in (second, third, fourth)] == [False, None, True]
    assert "(1 pair) if the electrodes stayed on" in " ".join(study_findings(noted, noted.main_view))
    assert "stayed on" not in " ".join(study_findings(study, study.main_view))
    stayed = noting(study, electrodes_replaced=[False] * 4)
    assert electrodes_replaced(stayed, first, fourth) is False
    with_a_gap = replace(stayed, sessions={slot: stayed.sessions[slot] for slot in (first, third, fourth)})
    assert electrodes_replaced(with_a_gap, first, third) is None


def test_a_placement_check_stands_beside_the_score_of_its_references_model(study):
    first, *_, last = study.sessions
    check = PlacementMatch("differs", "a", "Then", (RingTurn(tuple("uvwxyz"), "turned", -0.6, 0.9),), (), (), 1.0)
    noted = noting(study, id="abcd", placement=[None, None, None, check], posture=["bent", "", "", "raised"])
    score = percent_text(noted.main_view.value(noted.pairs(noted.main_view.method)[first, last]))
    rows = conditions_table(noted, noted.main_view).rows
    assert rows[3][2:] == [f"{score} (D1 S1)", "Turned -0.6 places", "Not noted", "Arm raised", "Not noted"]
    assert rows[2][3] == "Not checked"
    text = " ".join(study_findings(noted, noted.main_view))
    assert f"{score}% (1 session) where the placement differed" in text and "posture differs" in text
    turns = {
        (row["test_day"], row["test_session"], row["placement_turned_places"]) for row in tables.result_rows(noted)
    }
    assert turns == {(1, 1, None), (1, 2, None), (2, 1, None), (2, 2, -0.6)}


@pytest.mark.parametrize(
    "gain, words",
    [
        (Estimate(0.24, -1.47, 1.95), "may or may not help. It gave"),
        (Estimate(0.24, -1.47, 1.95), "95% interval -100.0 to 100.0 points"),
        (Estimate(0.24), "a single day cannot show"),
        (Estimate(0.24, 0.1, 0.38), "+24.0 points (95% interval 10.0 to 38.0)"),
    ],
)
def test_a_gain_is_stated_plainly_only_if_its_interval_excludes_zero(study, monkeypatch, gain, words):
    monkeypatch.setattr(summaries, "mean_estimate", lambda values: gain)
    sentences = study_findings(study, study.main_view)
    (remedy,) = [sentence for sentence in sentences if "all earlier sessions" in sentence]
    assert words in remedy and ("would have given" in remedy) == gain.differs_from_zero
    assert ("chance" in sentences[0]) != gain.differs_from_zero
