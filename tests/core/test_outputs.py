import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import (
    check_output,
    csv_text,
    listed_files,
    safe_name,
    whole_file,
    whole_folder,
    write_file_list,
)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    out = tmp_path / "out.txt"
    out.write_text("old")
    with pytest.raises(EmgStudioError, match="No space"), whole_file(out, overwrite=True) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_output_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(EmgStudioError, match="already exists"), whole_file(tmp_path / "out") as draft:
        draft.write_text("ours")
        (tmp_path / "out").write_text("theirs")
    assert (tmp_path / "out").read_text() == "theirs"


def test_overwrite_never_empties_a_folder_that_is_not_ours(tmp_path):
    (tmp_path / "thesis.tex").write_text("years")
    with (
        pytest.raises(EmgStudioError, match="holds other files"),
        whole_folder(tmp_path, overwrite=True, own_files=lambda folder: []),
    ):
        pass
    assert (tmp_path / "thesis.tex").exists()


def test_an_output_may_not_replace_or_contain_an_input(tmp_path):
    source = tmp_path / "in.mat"
    source.touch()
    for out in (source, tmp_path):
        with pytest.raises(EmgStudioError, match="alter the input"):
            check_output(out, overwrite=True, inputs=[source])


def test_users_text_stays_text():
    assert [safe_name(text) for text in ("../a/b", "CON", "día 1.", "")] == ["_a_b", "_CON", "día 1", "_"]
    assert [csv_text(text) for text in ("=1+1", "@x", "fist")] == ["'=1+1", "'@x", "fist"]


def write_report(folder, names, *, overwrite=False):
    with whole_folder(folder, overwrite=overwrite, own_files=lambda path: listed_files(path, "report")) as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text("ours" if overwrite else "old")
        write_file_list(draft, "report")


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("[!.]*") if path.is_file()}


def test_overwrite_replaces_the_files_that_we_wrote_and_no_others(tmp_path):
    write_report(tmp_path / "out", ["page", "figures/stale", "stale/too"])
    (tmp_path / "out/figures/mine").write_text("mine")
    write_report(tmp_path / "out", ["page", "figures/new"], overwrite=True)
    assert contents(tmp_path / "out") == {"page": "ours", "figures/new": "ours", "figures/mine": "mine"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert not (tmp_path / "out/stale").exists()


def test_a_users_file_in_the_way_of_a_new_one_of_ours_is_kept(tmp_path):
    write_report(tmp_path / "out", ["page"])
    (tmp_path / "out/table").write_text("mine")
    with pytest.raises(EmgStudioError, match="table was not written by emgstudio"):
        write_report(tmp_path / "out", ["page", "table"], overwrite=True)
    assert contents(tmp_path / "out") == {"page": "old", "table": "mine"}


def test_a_failure_halfway_through_replacing_leaves_the_old_output(tmp_path):
    write_report(tmp_path / "out", ["a", "z"])
    (tmp_path / "out/figures").write_text("a file where we need a folder")
    with pytest.raises(EmgStudioError, match="Cannot write"):
        write_report(tmp_path / "out", ["a", "figures/b", "z"], overwrite=True)
    assert contents(tmp_path / "out") == {"a": "old", "z": "old", "figures": "a file where we need a folder"}
