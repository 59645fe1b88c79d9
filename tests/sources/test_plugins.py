"""A device from another package: the manual's example, installed beside emgstudio."""

import json
import re
import sys
import tomllib

import numpy as np
import pytest

import emgstudio
from emgstudio import plugin
from emgstudio.core.errors import EmgStudioError
from emgstudio.core.protocol_file import save_protocol
from tests.manual.pages import commands, text_of
from tests.sessions import short_protocol
from tests.sources.stand_ins import gather, source_of

MANUAL = text_of("docs/reference/adding-a-device.md")
EXAMPLE = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
ENTRY_POINTS = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])["project"]["entry-points"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """As pip leaves a package. `changes` is code that follows the example."""

    def install(changes=""):
        folder = tmp_path / "site"
        (folder / "acme_emg-1.0.dist-info").mkdir(parents=True)
        (folder / "acme_emg-1.0.dist-info" / "METADATA").write_text("Name: acme-emg\nVersion: 1.0\n")
        [(group, points)] = ENTRY_POINTS.items()
        lines = [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
        (folder / "acme_emg-1.0.dist-info" / "entry_points.txt").write_text("\n".join(lines))
        (folder / "acme_emg.py").write_text(f"{EXAMPLE}\n{changes}\n")
        monkeypatch.syspath_prepend(folder)

    yield install
    sys.modules.pop("acme_emg", None)


def test_the_manuals_driver_is_listed_and_records_a_session(install, cli, tmp_path):
    install()
    listed = json.loads(cli("devices", "--json", "--wait", "0.1").out)["device_kinds"][-1]
    assert (listed["kind"], listed["title"]) == ("acme", "Acme amplifier")
    assert "firmware 1.4 (a driver from acme-emg)" in listed["checked_against"]
    assert cli(*commands("docs/reference/adding-a-device.md")[0], "--seconds", "0.5").status == 0
    assert "Look on its back" in cli("devices", "--check", "--source", "acme:B2").err

    save_protocol(short_protocol(1, 1, 1.0, 1.0), tmp_path / "protocol.toml")
    flags = ["--protocol", tmp_path / "protocol.toml", "--subject", "S1", "--out", tmp_path / "session", "--headless"]
    assert cli("record", "--source", "acme:A17", *flags).status == 0
    session = emgstudio.load(tmp_path / "session")
    assert (session.info.source, session.rate_hz, session.channels[1].name) == (
        "Acme amplifier at A17",
        500,
        "Extensor",
    )
    np.testing.assert_array_equal(session.samples[:, 0], np.sin(np.arange(len(session))).astype(np.float32))


def test_the_manual_names_the_whole_interface():
    assert [name for name in plugin.__all__ if f"\n- `{name}" not in MANUAL] == []


def test_a_loss_that_the_driver_reports_is_a_gap_and_a_reused_buffer_does_no_harm(install):
    install(
        "buffer = np.zeros((1, 2), np.float32)\n"
        "def read(self, timeout_s):\n"
        "    buffer[:] += 1\n"
        "    return Block(buffer, 7 if buffer[0, 0] == 3 else 0)\n"
        "AcmeDriver.read = read"
    )
    with source_of("plugin", "A17", device="acme") as source:
        source.open()
        got = gather(source, 5)
    assert (got.samples[:5, 0].tolist(), got.gaps) == ([1, 2, 3, 4, 5], {2: 7})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("import absent_module", "ModuleNotFoundError"),
        ("AcmeDriver = dict", "not a subclass"),
        ("del AcmeDriver.__init__", "AttributeError"),
        ("AcmeDriver.open = lambda self: None", "must return a Signal"),
        ("AcmeDriver.open = lambda self: Signal(500, ['Flexor'])", "must each be a Channel"),
        ("AcmeDriver.open = lambda self: Signal(500, [Channel('A')], 'object')", "real numbers"),
        ("AcmeDriver.read = lambda self, timeout_s: 1 / 0", "ZeroDivisionError"),
        ("AcmeDriver.read = lambda self, timeout_s: Block(np.ones((2, 5)))", r"2 columns, not the shape \(2, 5\)"),
        ("Signal = lambda *values, kind, own=Signal: own(*values, 'int16')", "values that int16 cannot store"),
    ],
)
def test_a_faulty_driver_is_named_with_its_package(changes, cause, install):
    install(changes)
    with (
        pytest.raises(EmgStudioError, match=f"from the package acme-emg.*{cause}"),
        source_of("plugin", "A17", device="acme") as source,
    ):
        source.open()
        gather(source, 100)


def test_a_plug_in_that_cannot_be_loaded_hinders_no_other_device(install, cli):
    install("raise RuntimeError('No licence')")
    outcome = cli("devices", "--wait", "0.1")
    assert outcome.status == 0 and "No licence" in outcome.err and "Delsys Trigno" in outcome.out


def test_a_drivers_channels_that_share_a_name_get_names_of_their_own(install):
    install("AcmeDriver.open = lambda self: Signal(500, [Channel('EMG', 'uV')] * 2)")
    with source_of("plugin", "A17", device="acme") as source:
        assert [channel.name for channel in source.open().channels] == ["EMG 1", "EMG 2"]
