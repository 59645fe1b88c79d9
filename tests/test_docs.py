"""The manual's commands and examples, run as written."""

import inspect
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import emgstudio
from emgstudio.acquisition.outputs import Message, UdpOutput
from emgstudio.cli.main import COMMANDS, build_parser
from emgstudio.core.protocol_file import builtin_protocols, load_protocol
from emgstudio.learning.recipe import recipe_from_toml
from emgstudio.sources.simulated_subject import simulate_recording
from tests.sessions import short_protocol, stored_session
from tests.sources.rig import repeating

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("emgstudio ")]


@pytest.mark.parametrize(("page", "arguments"), [(page, each) for page in PAGES for each in commands(page)], ids=str)
def test_every_documented_command_is_accepted(page, arguments):
    assert build_parser(arguments[0]).parse_args(arguments).run.__module__.endswith(f"{arguments[0]}_command")


def test_every_command_and_built_in_protocol_is_listed():
    assert [name for name in COMMANDS if f"`{name}`" not in text_of("command-line.md")] == []
    assert [name for name in builtin_protocols() if f"`{name}`" not in text_of("protocols.md")] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.filterwarnings("ignore::emgstudio.EmgStudioWarning")
def test_the_command_line_walk_through(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for name, drift in (("morning", 0.0), ("evening", 0.5)):
        emgstudio.export(simulate_recording(short_protocol(2, 4), drift=drift, rate_hz=250), f"{name}.mat")
    for arguments in commands("command-line.md"):
        outcome = cli(*arguments)
        assert outcome.status == 0, outcome.err
    assert (tmp_path / "study" / "report.html").exists()


@pytest.mark.filterwarnings("ignore::emgstudio.EmgStudioWarning")
def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    emgstudio.export(simulate_recording(short_protocol(2, 10), rate_hz=200), "S1_A1_E1.mat")
    names = {}
    for block in blocks("python-api.md", "python"):
        exec(block, names)
    assert names["score"].balanced_accuracy > 0.7
    assert "Split by repetition" in capsys.readouterr().out
    assert emgstudio.load_model("S1.emgmodel").movements == names["recording"].movements

    instances = [names["recording"], names["model"].recipe, names["model"], names["decisions"], names["score"]]
    instances += [names["trial"], names["predictor"]]
    for instance in instances:
        row = re.search(rf"^\| `{type(instance).__name__}` \|(.*)", text_of("python-api.md"), re.MULTILINE)[1]
        members = re.findall(r"`(\w+)", re.sub(r" \(.*?\)", "", row))
        assert [member for member in members if not hasattr(instance, member)] == []


def test_the_documented_signatures_are_the_public_api():
    for name in emgstudio.__all__:
        member, shown = getattr(emgstudio, name), f"`{name}`"
        if inspect.isfunction(member):
            bare = [p.replace(annotation=p.empty) for p in inspect.signature(member).parameters.values()]
            shown = f"`{name}{inspect.Signature(bare)}`".replace("'", '"')
        assert shown in text_of("python-api.md")


def test_a_session_can_be_read_with_numpy_alone(workspace):
    names = {}
    exec(blocks("formats.md", "python")[0], names)
    for folder in (ROOT / "tests/storage/released/session-1", stored_session(workspace).path):
        samples, labels = names["read_session"](folder)
        assert np.array_equal(samples, emgstudio.load(folder).samples)
        assert np.array_equal(labels, emgstudio.load(folder).labels())


def test_the_protocol_and_recipe_examples_load(tmp_path):
    (tmp_path / "p.toml").write_text(blocks("protocols.md", "toml")[0], encoding="utf-8")
    assert load_protocol(tmp_path / "p.toml").movements[2].id == "snap-fingers"
    assert recipe_from_toml(blocks("methods.md", "toml")[0]).features


def test_the_udp_client_follows_decisions_and_rests_when_they_cease():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    program, output = blocks("live.md", "python")[0].replace("5005", port), UdpOutput(port)
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True) as client:
        try:
            with repeating(lambda _: output.send([Message(99, 1, "fist", 0.9, "ok")])):
                assert "fist ok\n" in iter(client.stdout.readline, "")
            assert "rest silent\n" in iter(client.stdout.readline, "")
        finally:
            client.kill()
            output.close()
