"""What `emgstudio demo` and `emgstudio record` do with the window once it is open."""

from emgstudio.acquisition.connected_devices import ConnectedDevices
from emgstudio.acquisition.recorder import Recorder
from emgstudio.core.recording import SignalKind
from emgstudio.gui.main_window import MainWindow
from emgstudio.gui.requests import RunStudy, StartDemo
from emgstudio.gui.tasks.task import ThreadTask
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.studies.demo_study import fill_demo_study
from emgstudio.workflows.demo import DEMO_SUBJECT, export_demo
from emgstudio.workflows.recording import ReadySession


def run_demo(window: MainWindow) -> None:
    """Record, and when the model has been trained, export."""
    context = window.context

    def export() -> None:
        context.models_changed.disconnect(export)
        workspace = context.workspace
        if folders := workspace.session_folders(DEMO_SUBJECT):
            task = ThreadTask(window, lambda: export_demo(folders[-1], workspace))
            task.succeeded.connect(lambda path: window.banner.say(f"Exported as {path}. Next, try Use live.", "good"))
            task.failed.connect(window.banner.error)

    context.models_changed.connect(export)
    window.hand_over(StartDemo())


def run_demo_study(window: MainWindow) -> None:
    window.show_page("Study")
    workspace = window.context.workspace
    task = ThreadTask(window, lambda: fill_demo_study(workspace))
    task.succeeded.connect(lambda _: window.context.sessions_changed.emit())
    task.succeeded.connect(lambda plan: window.hand_over(RunStudy(plan)))
    task.failed.connect(window.banner.error)


def record_once(
    window: MainWindow,
    devices: ConnectedDevices,
    device: DeviceSetup,
    ready: ReadySession,
    *,
    signal_kind: SignalKind | None,
    markers: bool,
) -> Recorder:
    """Play one protocol into a session that has been made ready, and close the window when it ends."""
    context = window.context
    context.connection.adopt(devices, device)
    context.channel_setup.declare_signal_kind(signal_kind)
    if markers:
        context.cue_publishing.set_enabled(True)
    context.runs.finished.connect(window.close)
    return context.runs.play(ready)
