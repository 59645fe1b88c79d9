import shutil
from pathlib import Path

import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.studies.report_folder import report_folder

RELEASED = Path(__file__).with_name("released")
USERS_FILES = ("thesis.tex", "sign-tests.csv", "figures/mine.svg", "figures/mine.png", "raw/results.csv")


def overwrite(folder):
    with report_folder(folder, "Second try", overwrite=True) as report:
        report.csv("results.csv", [{"accuracy": 0.75}])


def names_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["report-1", "report-2"])  # The first kept no list of its files.
def test_overwriting_a_released_report_spares_the_users_files(tmp_path, name):
    folder = shutil.copytree(RELEASED / name, tmp_path / "report")
    for own in USERS_FILES:
        (folder / own).parent.mkdir(exist_ok=True)
        (folder / own).write_text("mine")
    overwrite(folder)
    assert names_in(folder) == {*USERS_FILES, "report.html", "results.csv", ".emgstudio-files"}
    assert {(folder / own).read_text() for own in USERS_FILES} == {"mine"}
    assert "Second try" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_report_that_is_not_ours_is_kept(tmp_path):
    (tmp_path / "report.html").write_text("<h1>Coverage</h1>")
    with pytest.raises(EmgStudioError, match="no earlier output"):
        overwrite(tmp_path)
    assert (tmp_path / "report.html").read_text() == "<h1>Coverage</h1>"
