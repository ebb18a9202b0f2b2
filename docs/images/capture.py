"""Renews the screenshots: xvfb-run -s "-screen 0 1366x768x24" python docs/images/capture.py"""

from pathlib import Path

from qtpy.QtCore import QEventLoop, QTimer

from napari_jhbl.gui.launch import open_viewer
from napari_jhbl.gui.task import TaskWidget

viewer, panel = open_viewer([Path("sample:brain")])
viewer.window.resize(1366, 740)


def pause(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait(widget: TaskWidget) -> None:
    while widget.busy:
        pause(20)


def press(tab: int, widget: TaskWidget) -> None:
    panel.setCurrentIndex(tab)
    widget.start()
    wait(widget)


def capture(name: str) -> None:
    viewer.dims.set_current_step(0, 3)
    pause(800)
    viewer.screenshot(str(Path(__file__).with_name(name)), canvas_only=False, flash=False)


wait(panel.load)
press(1, panel.simulate)
press(2, panel.recover)
capture("viewer.png")
press(3, panel.compare)
capture("compare.png")

viewer.layers.clear()
panel.load.sample.value = "example1"
wait(panel.load)
panel.simulate.form.controls["sigma"].value = "0.2"
press(1, panel.simulate)
for method in ("learned-beta", "refined"):
    panel.recover.method.value = method
    press(2, panel.recover)
capture("plot.png")
viewer.close()
