"""The demo: the simulated subject through the whole live path."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from emgstudio.acquisition.recorder import Recorder
from emgstudio.acquisition.rig import connect
from emgstudio.acquisition.session_setup import SessionRequest, new_session
from emgstudio.acquisition.unattended import see_through
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import SessionInfo
from emgstudio.sources.source import SourceSpec
from emgstudio.storage.session_reader import load_session
from emgstudio.storage.workspace import Workspace, unused_path

DEMO_SUBJECT = "demo"
DEMO_PROTOCOL = "demo"


def record_demo(workspace: Workspace, tell: Callable[[str], None]) -> Path:
    protocol = load_protocol(DEMO_PROTOCOL)
    with closing(connect(SourceSpec("simulate"))) as rig:
        folder = new_session(SessionRequest(protocol, SessionInfo(DEMO_SUBJECT)), rig, workspace)
        see_through(Recorder(rig, protocol, folder), tell)
    return folder


def export_demo(folder: Path, workspace: Workspace) -> Path:
    from emgstudio.formats.exporting import export  # The Set up page imports this module, and must open quickly.

    return export([load_session(folder)], "ninapro", unused_path(workspace.root / "exports" / DEMO_SUBJECT))[0]
