import pytest

from emgstudio.core.errors import EmgStudioError
from emgstudio.core.outputs import check_output, csv_text, safe_name, whole_file, whole_folder


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (out := tmp_path / "out.txt").write_text("old")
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
    (source := tmp_path / "in.mat").touch()
    for out in (source, tmp_path):
        with pytest.raises(EmgStudioError, match="alter the input"):
            check_output(out, overwrite=True, inputs=[source])


def test_users_text_stays_text():
    assert [safe_name(text) for text in ("../a/b", "CON", "día 1.", "")] == ["_a_b", "_CON", "día 1", "_"]
    assert [csv_text(text) for text in ("=1+1", "@x", "fist")] == ["'=1+1", "'@x", "fist"]
