from emgstudio.sources.source import SourceSpec
from emgstudio.storage.session_reader import is_unfinished
from tests.gui.driving import open_dialog, press, wait
from tests.gui.test_live_page import live_page


def test_closing_the_window_during_a_motion_test_asks_and_keeps_its_recording(qtbot, window, workspace, morning_model):
    page = live_page(qtbot, window, morning_model, SourceSpec("simulate"))
    page.tabs.setCurrentWidget(page.motion_test)
    press(qtbot, page, "Start the test")
    wait(qtbot, lambda: page.motion_test.run)
    assert not window.close()
    assert page.motion_test.run
    press(qtbot, open_dialog(qtbot), "Stop and close")
    wait(qtbot, lambda: not window.isVisible())
    [folder] = workspace.session_folders("S1")
    assert not is_unfinished(folder)
