"""start.py, with the commands that it would run written down instead."""

import importlib.util
from pathlib import Path


def test_setting_up_prefers_wheels_and_is_done_once(tmp_path, monkeypatch):
    spec = importlib.util.spec_from_file_location("start", Path(__file__).parents[1] / "start.py")
    start = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(start)
    commands = []
    monkeypatch.setattr(start, "VENV", tmp_path)
    monkeypatch.setattr(start, "install_system_libraries", lambda: None)
    monkeypatch.setattr(start.subprocess, "run", lambda command, **options: commands.append(command))
    start.set_up(".")
    start.set_up(".")
    [install] = [command for command in commands if "pip" in command]
    assert "--prefer-binary" in install
