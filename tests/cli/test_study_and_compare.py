import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from PIL import Image

from emgstudio.storage.workspace import Workspace
from emgstudio.studies.plan import StudyPlan, create_plan
from tests.studies.simulated_sessions import QUICK_TOML, protocol, read_csv, saved, session, sessions

AWKWARD_NAME = "=<b>$a_$ & 手</b>"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def quick(tmp_path):
    (path := tmp_path / "quick.toml").write_text(QUICK_TOML, encoding="utf-8")
    return ("--recipe", path, "--jobs", 1)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_study_writes_the_same_self_contained_report_every_time(cli, workspace, quick, tmp_path):
    movements = (replace(session().movements[0], name=AWKWARD_NAME), *session().movements[1:])
    folders = saved([replace(recording, movements=movements) for recording in sessions()], workspace)
    outcome = cli("study", *folders, *quick, "--out", out := tmp_path / "out", "--json")
    assert outcome.status == 0 and "Simulated data" in outcome.err
    facts = json.loads(outcome.out)
    page = (out / "report.html").read_text(encoding="utf-8")
    rows = read_csv(out / "results.csv")
    assert len(rows) == 4 * 4 * 2 and {row["smoothing"] for row in rows} == {"none", "majority 250 ms"}
    mornings = [
        float(row["balanced_accuracy"])
        for row in rows
        if row["train_day"] == row["test_day"] and row["train_session"] == row["test_session"] == "1"
        if row["smoothing"] == "none"
    ]
    assert facts["summary"][0]["first_of_day"] == pytest.approx(sum(mornings) / 2, abs=1e-5)

    assert page.index("a drop of") < page.index("<h2>") and "scikit-learn" in page and "4, 5, 6" in page
    assert "<b>" not in page and "=&lt;b&gt;$a_$ &amp; 手" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert f"'{AWKWARD_NAME}" in {row["true"] for row in read_csv(out / "confusions.csv")}
    assert AWKWARD_NAME in "".join(ElementTree.parse(out / "figures" / "movements.svg").getroot().itertext())
    with Image.open(out / "figures" / "matrix.png") as image:
        assert image.width > 2000

    before = contents(out)
    assert "already exists" in cli("study", *folders, *quick, "--out", out).err
    again = cli("study", workspace.root, *quick, "--out", out, "--overwrite", "--cache", tmp_path / "fresh", "--json")
    assert json.loads(again.out)["computed"] == 16 and contents(out) == before


def test_a_study_runs_from_its_plan_with_every_option(cli, workspace, quick):
    saved(sessions(days=1, people=2), workspace)
    folder = create_plan(StudyPlan("Pilot", ("P1",), protocol()), workspace).parent
    outcome = cli(
        "study", folder, *quick, "--preset", "paper", "--earlier", "--recalibration", "--out", folder / "report"
    )
    assert outcome.status == 0 and "Recalibrating with 3 repetitions" in outcome.out
    rows = read_csv(folder / "report" / "results.csv")
    assert {row["subject"] for row in rows} == {"P1"} and {row["part"] for row in rows} == {"1", "2"}
    assert {row["training"] for row in rows} == {"one session", "all earlier sessions"}
    assert "labels from the future" in (folder / "report" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["study", "compare"])
def test_a_report_never_goes_over_sessions_or_other_files(cli, workspace, tmp_path, command):
    (folder,) = saved([session()], workspace)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "draft.txt").touch()
    for source, out, reason in [
        (folder, workspace.root, "would alter the input"),
        (workspace.root, folder, "holds other files"),
        (folder, tmp_path / "thesis", "holds other files"),
    ]:
        outcome = cli(command, source, "--out", out, "--overwrite")
        assert outcome.status == 1 and reason in outcome.err


def test_compare_prints_a_table_and_resumes(cli, workspace, quick, tmp_path):
    saved(sessions(1, 1, people=2), workspace)
    options = (
        workspace.root,
        *quick,
        "--features",
        "mav,WL+ssc",
        "--classifiers",
        "lda",
        "--out",
        out := tmp_path / "out",
    )
    outcome = cli("compare", *options, "--windows", "100")
    assert outcome.status == 0 and re.search(r"wl\+ssc, lda, 100 ms +\d+\.\d ± \d", outcome.out)
    facts = json.loads(cli("compare", *options, "--windows", "100,200", "--overwrite", "--json").out)
    assert facts["computed"] == 4 and len(facts["methods"]) == 5
    assert all(0 < method["rest_recall"] <= 1 and method["release_delay_ms"] >= 0 for method in facts["methods"])
    assert len(read_csv(out / "results.csv")) == 10 and len(read_csv(out / "sign-tests.csv")) == 2 * 10
    assert facts["methods"][0]["name"] in (out / "report.html").read_text(encoding="utf-8")
    assert (out / "figures" / "methods.svg").exists()


def test_real_sessions_in_another_posture_score_lower(cli, datasets, quick, tmp_path):
    files = sorted((datasets / "unibo_inail").glob("user_1_day_1_*.mat"))
    assert cli("import", *files, "--rate", 500, "--rest-label", 1, "--out", tmp_path / "sessions").status == 0
    assert cli("study", tmp_path / "sessions", *quick, "--out", tmp_path / "out").status == 0
    scores = {True: [], False: []}
    for row in read_csv(tmp_path / "out" / "results.csv"):
        scores[row["train_session"] == row["test_session"]].append(float(row["balanced_accuracy"]))
    own, other = (sum(values) / len(values) for values in scores.values())
    assert own > 0.75 and other < own - 0.03
