"""The demo: the simulated subject through the whole live path."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from emgstudio.acquisition.connected_devices import connect
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.session_info import SessionInfo
from emgstudio.formats.options import ExportOptions
from emgstudio.sources.source import SourceSpec
from emgstudio.storage.workspace import Workspace, unused_path
from emgstudio.workflows.recording import SessionRequest, prepare_session, record, run_headless

DEMO_SUBJECT = "demo"
DEMO_PROTOCOL = "demo"


def record_demo(workspace: Workspace, tell: Callable[[str], None]) -> Path:
    protocol = load_protocol(DEMO_PROTOCOL)
    with closing(connect(SourceSpec("simulate"))) as devices:
        ready = prepare_session(SessionRequest(protocol, SessionInfo(DEMO_SUBJECT)), devices, workspace)
        run_headless(record(ready, devices), tell)
    assert ready.folder
    return ready.folder


def export_demo(folder: Path, workspace: Workspace) -> Path:
    from emgstudio.workflows.exporting import export  # The Set up page imports this module, and must open quickly.

    return export([folder], "ninapro", unused_path(workspace.root / "exports" / DEMO_SUBJECT), ExportOptions()).files[0]
