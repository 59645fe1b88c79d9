from functools import partial

import pytest
from PyQt6.QtCore import QCoreApplication, QEvent
from PyQt6.QtWidgets import QApplication

from emgstudio.gui.main_window import MainWindow
from emgstudio.sources.simulated_subject import SimulatedSubject


@pytest.fixture(autouse=True)
def repeatable_subject(monkeypatch):
    """Left to chance, the simulated subject now and then makes a repetition that looks like another movement."""
    monkeypatch.setattr("emgstudio.sources.factory.SimulatedSubject", partial(SimulatedSubject, noise_seed=1))


@pytest.fixture
def open_window(qtbot):
    """Opens the real window at 1366 x 768. Whatever it opened must be gone once it has closed."""
    windows = []

    def opened():
        window = MainWindow()
        windows.append(window)
        window.resize(1366, 768)
        window.show()
        window.activateWindow()
        qtbot.waitExposed(window)
        return window

    yield opened
    for window in windows:
        window.close_without_asking()
        window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete.value)
    assert [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()] == []


@pytest.fixture
def window(open_window):
    return open_window()
