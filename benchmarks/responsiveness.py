"""How long people wait: start-up, the Review timeline, and the reaction to a signal that stops."""

import os
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QApplication

from emgstudio.acquisition.connected_devices import connect
from emgstudio.acquisition.live_prediction import LivePrediction
from emgstudio.acquisition.live_state import ArrivedChunk
from emgstudio.acquisition.outputs import UdpOutput
from emgstudio.core.clock import now_s
from emgstudio.core.protocol_file import load_protocol
from emgstudio.core.recording import Recording, Span, Trial, numbered_channels
from emgstudio.gui.review.timeline import SessionTimeline
from emgstudio.learning.recipe import load_recipe
from emgstudio.learning.training import train
from emgstudio.sources.simulated_subject import simulate_recording
from emgstudio.storage.session_saving import save_session
from tests.acquisition.counting_devices import RATE_HZ, CountingOutlet
from tests.loopback import confine_lsl
from tests.sessions import eventually

OURS = "from emgstudio.gui.launch import launch; import os; launch(lambda window: (window.grab(), os._exit(0)))"
BARE = (
    "from PyQt6.QtWidgets import *; import os; app = QApplication([]); w = QWidget(); w.show(); w.grab(); os._exit(0)"
)


def process_s(*arguments: str) -> float:
    """The median of five runs."""
    times_s = []
    for _ in range(5):
        start_s = now_s()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times_s.append(now_s() - start_s)
    return float(np.median(times_s))


def timeline_row(folder: Path) -> str:
    rate_hz = 2000
    movements = load_protocol("exercise-b").movements
    samples = np.random.default_rng(0).standard_normal((3600 * rate_hz, 12), np.float32)
    spans = [Span((8 * n + 3) * rate_hz, (8 * n + 8) * rate_hz) for n in range(449)]
    trials = tuple(Trial(n % 17 + 1, n // 17 + 1, span, span) for n, span in enumerate(spans))
    session = save_session(Recording(samples, rate_hz, numbered_channels(12), "raw", movements, trials), folder)
    timeline = SessionTimeline()
    start_s = now_s()
    timeline.resize(1000, 380)
    timeline.show()
    timeline.show_recording(session)
    eventually(lambda: QApplication.processEvents() or timeline.is_ready)
    opened_s = now_s() - start_s
    frames_s = []
    for width_s in np.geomspace(3600, 0.2, 80):
        start_s = now_s()
        timeline.setXRange(1800 - width_s / 2, 1800 + width_s / 2, padding=0)
        timeline.viewport().repaint()
        frames_s.append(now_s() - start_s)
    start_s = now_s()
    blocks = session.samples.reshape(1000, -1, 12)
    blocks.min(axis=1), blocks.max(axis=1)
    return (
        f"| Timeline, an hour of 12 channels at 2 kHz | opens in {opened_s:.1f} s; a zoom step takes a median "
        f"{1000 * np.median(frames_s):.0f} ms, at most {1000 * max(frames_s):.0f} ms | "
        f"reducing the samples anew: {1000 * (now_s() - start_s):.0f} ms |"
    )


def outage_rows() -> str:
    model = train([simulate_recording(load_protocol("demo"), rate_hz=RATE_HZ, channel_count=2)], load_recipe())
    rests_s = []
    alarms_s = []
    for _ in range(5):
        with (
            CountingOutlet() as device,
            closing(connect(device.spec)) as devices,
            socket.socket(type=socket.SOCK_DGRAM) as client,
        ):
            client.bind(("127.0.0.1", 0))
            live = LivePrediction(model, devices.reader.info.channels)
            devices.reader.subscribe(
                lambda chunk, live=live, devices=devices: live.submit(ArrivedChunk.of(chunk, devices.reader))
            )
            devices.start()
            eventually(lambda devices=devices: devices.reader.status.measured_rate_hz)
            live.add_output(UdpOutput(str(client.getsockname()[1])))
            killed_s = now_s()
            device.unplug()
            while not client.recv(999).endswith(b"stalled\n"):
                pass
            rests_s.append(now_s() - killed_s)
            eventually(lambda devices=devices: devices.reader.status.alarm)
            alarms_s.append(now_s() - killed_s)
            live.stop()
    return (
        f"| LSL outlet killed, until the output is rest | at most {1000 * max(rests_s):.0f} ms in 5 | limit 200 ms |\n"
        f"| LSL outlet killed, until the alarm | at most {max(alarms_s):.2f} s in 5 | limit 1 s |"
    )


def main() -> None:
    confine_lsl()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(EMGSTUDIO_WORKSPACE=folder, EMGSTUDIO_SETTINGS=folder)
        print("| Wait | emgstudio | Baseline |\n|---|---|---|")
        help_s = process_s("-m", "emgstudio", "--help")
        python_s = process_s("-c", "")
        print(f"| `emgstudio --help` | {help_s:.2f} s | Python alone: {python_s:.2f} s |")
        window_s = process_s("-c", OURS)
        bare_s = process_s("-c", BARE)
        print(f"| The window, painted | {window_s:.2f} s | an empty Qt window: {bare_s:.2f} s |")
        app = QApplication([])
        print(timeline_row(Path(folder) / "hour"))
        print(outage_rows())
        app.quit()


if __name__ == "__main__":
    main()
