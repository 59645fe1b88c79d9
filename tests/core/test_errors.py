import ast
import pickle
import re
from pathlib import Path

import pytest

import emgstudio
from emgstudio.cli.common import FLAGS, with_flags
from emgstudio.core.errors import DamagedFile, NewerFormat, Notice, OutputExists
from emgstudio.core.matching import SignalMismatch

PACKAGE = Path(emgstudio.__file__).parent


@pytest.mark.parametrize(
    "error",
    [OutputExists(Path("a")), DamagedFile(Path("a"), "b"), NewerFormat(Path("a"), "model", 9, 2), SignalMismatch("c")],
)
def test_an_error_comes_back_from_a_worker_with_its_type_and_fields(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_only_the_command_line_names_flags():
    notice = pickle.loads(pickle.dumps(Notice("No rate.", ["rate_hz"])))
    assert with_flags(notice) == "No rate. (See --rate.)"
    offenders = []
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] != "cli":
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
            ours = [re.sub(r"`pip .*?`", "", text) for text in texts]
            offenders += [(path.name, text) for text in ours if re.search(r"[ (]--[a-z]{3}", text)]
    assert offenders == []


def test_every_option_that_a_message_names_has_its_flag():
    sources = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    named = {name for names in re.findall(r"options=\[(.*?)\]", sources) for name in re.findall(r'"(\w+)"', names)}
    assert "overwrite" in named
    assert named - FLAGS.keys() == set()
