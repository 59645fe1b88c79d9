"""Makes the manual's pictures by using the real window with the simulated subject. Takes about four minutes."""

import argparse
import os
import tempfile
from pathlib import Path

from PIL import Image
from PyQt6.QtWidgets import QApplication, QWidget

from emgstudio.core.clock import now_s
from emgstudio.core.electrode_layout import armband
from emgstudio.core.protocol_file import load_protocol
from emgstudio.gui.main_window import MainWindow
from emgstudio.gui.scripted import run_demo_study
from emgstudio.gui.theme import apply_theme
from emgstudio.sources.device_setup import DeviceSetup
from emgstudio.sources.source import SourceSpec
from emgstudio.storage.placement_files import PlacementRecord, save_record
from tests.gui.driving import go_to, run_until, visible_button
from tests.loopback import confine_lsl


class Tour:
    def __init__(self, window: MainWindow, out: Path) -> None:
        self.window = window
        self.context = window.context
        self.out = out

    def shoot(self, name: str, widget: QWidget | None = None, settle_s: float = 0.3) -> None:
        pause(settle_s)
        path = self.out / f"{name}.png"
        (widget or self.window).grab().save(str(path))
        with Image.open(path) as picture:
            if len(picture.getcolors(4000) or ()):  # Without a photograph of the hand, a palette loses nothing visible.
                picture.convert("RGB").quantize(256).save(path, optimize=True)

    def connect(self, drift: float) -> None:
        self.context.connection.connect_device(DeviceSetup(SourceSpec("simulate", drift=drift)), print)
        run_until(lambda: self.context.acquisition.devices)

    def finish_run(self) -> None:
        run_until(lambda: self.context.acquisition.run is None or visible_button(self.window, "Keep them and finish"))
        if self.context.acquisition.run:
            self.context.acquisition.run.recorder.stop()

    def set_up(self) -> None:
        page = go_to(self.window, "Set up")
        page.subject.setEditText("S01")
        self.connect(drift=0)
        run_until(lambda: visible_button(page, "Check electrodes"))
        visible_button(page, "Check electrodes").click()
        run_until(lambda: self.context.acquisition.watch.guided_check)
        go_to(self.window, "Set up")
        for movement in load_protocol("demo").movements[:3]:
            for shown in (None, movement):
                self.context.acquisition.devices.reader.source.show_cue(shown)
                pause(2)
        self.context.acquisition.devices.reader.source.show_cue(None)
        self.shoot("set-up", settle_s=1.5)
        visible_button(page, "Edit…").click()
        editor = QApplication.activeModalWidget()
        self.shoot("protocol-editor", editor, settle_s=4)
        editor.reject()
        page.protocol_card.select("demo")
        page.record()

    def record_train_review(self) -> None:
        run_until(lambda: visible_button(self.window, "Start (Space)"))
        self.context.acquisition.run.recorder.resume()
        run_until(
            lambda: self.context.acquisition.run and len(self.context.acquisition.run.recorder.state().trials) == 10
        )
        self.shoot("record", settle_s=1)
        self.finish_run()
        run_until(lambda: self.window.page("Train").result)
        self.shoot("train")
        view = go_to(self.window, "Review").view
        run_until(lambda: view.timeline.is_ready)
        view.trials.selectRow(2)
        self.shoot("review")

    def live(self) -> None:
        page = go_to(self.window, "Live")
        run_until(lambda: page.controller.model)
        page.controller.start()
        pause(30)
        run_until(lambda: page.decisions.hand.caption == "Fist")
        self.shoot("live", settle_s=1)
        self.connect(drift=0.75)
        for step, scores in ((page.recalibrate, 1), (page.recalibration.check, 2)):
            step()
            run_until(lambda: self.context.acquisition.run)
            self.finish_run()
            run_until(lambda scores=scores: len(page.recalibration.scores) == scores and page.controller.model)
        self.shoot("recalibration")
        go_to(self.window, "Subject")
        self.shoot("subject")

    def placement(self) -> None:
        record = PlacementRecord(armband(), 5, "back", "thumb", "On the bone of the elbow")
        save_record(self.window.context.workspace.subject_folder("S01"), record)
        page = go_to(self.window, "Set up")
        self.window.context.sessions_changed.emit()
        self.connect(drift=0.3)
        page.tabs.setCurrentWidget(page.placement)
        page.placement.reference.setCurrentIndex(page.placement.reference.count() - 1)
        page.placement.match()
        run_until(lambda: page.placement.placement)
        self.shoot("placement")

    def study(self) -> None:
        run_demo_study(self.window)
        run_until(lambda: self.window.page("Study").results.study)
        self.shoot("study", settle_s=1)


def pause(seconds: float) -> None:
    until_s = now_s() + seconds
    run_until(lambda: now_s() > until_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "images")
    parser.add_argument("--theme", choices=("light", "dark"), default="light")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    confine_lsl()
    app = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(EMGSTUDIO_WORKSPACE=folder, EMGSTUDIO_SETTINGS=folder)
        window = MainWindow()
        apply_theme(args.theme)
        window.resize(1366, 700)  # What a small laptop's title bar and task bar leave.
        window.show()
        tour = Tour(window, args.out)
        for stage in (tour.set_up, tour.record_train_review, tour.live, tour.placement, tour.study):
            stage()
        window.close()
    app.quit()


if __name__ == "__main__":
    main()
