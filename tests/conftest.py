import os
import threading
from pathlib import Path
from typing import NamedTuple

import pytest

from emgstudio.cli.main import main
from tests.loopback import confine_lsl

confine_lsl()
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(autouse=True)
def private_folders(tmp_path_factory, monkeypatch):
    """No test touches the user's workspace or settings."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("EMGSTUDIO_WORKSPACE", str(home / "workspace"))
    monkeypatch.setenv("EMGSTUDIO_SETTINGS", str(home / "settings"))


@pytest.fixture(autouse=True)
def no_leaked_threads():
    """Our threads are all named emgstudio-something, and none may outlive its test."""
    yield
    for thread in threading.enumerate():
        if thread.name.startswith("emgstudio"):
            thread.join(5)
            assert not thread.is_alive(), f"the thread {thread.name} was left running"


@pytest.fixture(scope="session")
def datasets():
    folder = os.environ.get("EMGSTUDIO_DATASETS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public recordings: set EMGSTUDIO_DATASETS to their folder")
    return Path(folder).resolve()


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
