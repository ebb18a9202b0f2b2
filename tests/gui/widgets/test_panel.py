"""The panel on a small screen."""

from itertools import count

import pytest
from qtpy.QtCore import QPoint
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QSlider,
    QToolButton,
)
from scenes import moving_square

from napari_jhbl.gui.widgets.manual import Manual
from napari_jhbl.gui.widgets.runner import Task
from napari_jhbl.model.progress import Progress
from napari_jhbl.solvers import MASK_SETTINGS, METHODS


def shown(page, *kinds):
    return [widget for widget in page.findChildren(kinds) if widget.isVisible()]


@pytest.mark.every_binding
def test_nothing_is_clipped_and_every_control_is_explained(viewer, panel, card, press, qtbot):
    viewer.window.resize(1366, 740)
    viewer.add_image(moving_square(), rgb=False)
    panel.recover.method.value = "refined"
    for widget in (panel.simulate, panel.recover):
        press(widget)
    assert not shown(panel.tabBar(), QToolButton), "all tabs fit"
    for index in range(panel.count()):
        panel.setCurrentIndex(index)
        page = panel.widget(index)
        bars = page.verticalScrollBar(), page.horizontalScrollBar()
        qtbot.waitUntil(lambda bars=bars: [bar.maximum() for bar in bars] == [0, 0])
        for control in shown(page, QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit):
            assert any(x.toolTip() for x in (control, control.parent(), control.parent().parent()))
        for widget in shown(page, QAbstractButton, QLabel):
            if not (isinstance(widget, QLabel) and widget.wordWrap()):
                assert widget.fontMetrics().horizontalAdvance(widget.text()) <= widget.width()
        assert all(slider.width() > 100 for slider in shown(page, QSlider))
    panel.show_tab(panel.recover)
    parts = panel.recover.button.native, card.switches, card.tabs
    before = [part.mapTo(panel, QPoint()) for part in parts]
    panel.recover.launch(lambda: Task(lambda: (Progress("Working", 0) for _ in count())))
    qtbot.waitUntil(lambda: panel.recover.message.isVisible() and panel.recover.bar.visible)
    qtbot.wait(50)
    assert [part.mapTo(panel, QPoint()) for part in parts] == before, "progress moves nothing"
    panel.recover.cancel()
    assert panel.width() < 450 and panel.window().height() <= 768


def test_only_the_chosen_methods_settings_show_and_the_manual_opens(panel):
    controls = panel.recover.form.controls
    for name, method in METHODS.items():
        panel.recover.method.value = name
        offered = {n for n, control in controls.items() if not control.native.isHidden()}
        assert offered == set(method.settings) - set(MASK_SETTINGS)
    panel.load.hint.native.linkActivated.emit("manual")
    manual = panel.findChild(Manual)
    assert manual.isVisible() and "Recover" in manual.toPlainText()
    manual.close()
