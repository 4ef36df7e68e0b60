"""Runs inside the QGIS desktop: the tutorial, by real clicks.

It takes pictures, and writes what it saw to tour.json.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

import processing
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QPoint, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialogButtonBox,
    QDockWidget,
    QGroupBox,
    QPushButton,
    QScrollArea,
    QToolButton,
)

PICTURES = Path(os.environ["TOUR_PICTURES"])
Steps = Iterator[None]
iface, project = qgis.utils.iface, QgsProject.instance()
window, canvas = iface.mainWindow(), iface.mapCanvas()
seen: dict[str, Any] = {"errors": []}


class Opener(QObject):
    """Stands in for the browser."""

    def __init__(self, note: Callable[[str], None]) -> None:
        super().__init__()
        self._note = note

    @pyqtSlot(QUrl)
    def open(self, url: QUrl) -> None:
        self._note(url.toLocalFile())


def until(condition: Callable[[], object], seconds: float = 120) -> Steps:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        yield


def pause(seconds: float = 0.3) -> Steps:
    end = time.monotonic() + seconds
    yield from until(lambda: time.monotonic() > end)


def click(widget: Any, point: QPoint | None = None) -> Steps:
    assert widget.isVisible() and widget.isEnabled(), widget
    spot = widget.mapToGlobal(point or widget.rect().center())
    subprocess.run(["xdotool", "mousemove", str(spot.x()), str(spot.y()), "click", "1"], check=True)
    yield from pause()


def settled(bench: Any) -> Steps:
    yield from until(lambda: bench.runner.idle and not bench.pause.isActive() and not canvas.isDrawing())
    yield from pause()


def tab(bench: Any, index: int) -> Steps:
    yield from click(bench.tabs.tabBar(), bench.tabs.tabBar().tabRect(index).center())


def picture(name: str, widget: Any = window) -> Steps:
    yield from pause(0.5)
    yield from until(lambda: not canvas.isDrawing())
    widget.grab().save(str(PICTURES / f"{name}.png"))


def open_workbench() -> Steps:
    yield from click(toolbar_button("RiverKrige"))
    yield from until(lambda: qgis.utils.plugins["riverkrige"].workbench)
    yield from pause()


def toolbar_button(text: str) -> QToolButton:
    (button,) = [one for one in iface.pluginToolBar().findChildren(QToolButton) if text in one.text()]
    return button


def click_map(point: Any) -> Steps:
    spot = canvas.getCoordinateTransform().transform(point)
    yield from click(canvas.viewport(), QPoint(round(spot.x()), round(spot.y())))


def flow_at_a_point(bench: Any) -> Steps:
    panel, pages = bench.site, []
    yield from click(panel.example)
    yield from until(lambda: len(project.mapLayers()) == 3)
    yield from settled(bench)
    seen["study_layers"] = [[one.name(), one.renderer().type()] for one in project.layerTreeRoot().layerOrder()]
    iface.actionPan().trigger()
    yield from click(toolbar_button("Flow at a point"))
    (rivers,) = project.mapLayersByName("Rivers")
    reach = min(
        rivers.getFeatures(), key=lambda one: abs(one["area_km2"] - 170) + 1000 * (one.geometry().length() < 2500)
    )
    yield from click_map(reach.geometry().interpolate(reach.geometry().length() / 2).asPoint())
    yield from settled(bench)
    seen["site"] = {
        "area": panel.status.text(),
        "reach_km2": reach["area_km2"],
        "flows": {name: labels[1].text() for name, labels in panel.rows.items() if labels[1].isVisible()},
        "marks": len(panel.marks.items),
    }
    panel.name.setText("Mill Lane bridge (simulated)")
    yield from picture("site")
    QDesktopServices.setUrlHandler("file", opener := Opener(pages.append), "open")
    yield from click(panel.page_button)
    yield from until(lambda: pages)
    QDesktopServices.unsetUrlHandler("file")
    del opener
    shutil.copy(pages[0], PICTURES / "site.html")
    iface.actionPan().trigger()
    project.clear()
    yield from pause()


def fit_and_check(bench: Any) -> Steps:
    bench.ask("map")
    yield from pause()
    yield from click(bench.data.example)
    yield from until(lambda: len(project.mapLayers()) == 3)
    yield from settled(bench)
    seen["summary"] = bench.data.summary.text()
    yield from picture("data")
    yield from tab(bench, 1)
    seen["fitted"] = bench.model.plot.toolTip()
    yield from picture("model", bench)
    box = bench.model.boxes["sill"]
    for _ in range(4):
        yield from click(box, QPoint(box.width() - 6, box.height() - 5))
    yield from settled(bench)
    seen["edited"] = bench.model.plot.toolTip()
    yield from click(bench.model.fit_again)
    yield from settled(bench)
    seen["refitted"] = bench.model.plot.toolTip()
    yield from tab(bench, 2)
    plot = bench.check.scatter.canvas
    axes = plot.figure.axes[0]
    x, y = axes.transData.transform(axes.collections[0].get_offsets()[0])
    yield from click(plot, QPoint(round(x), round(plot.height() - y)))
    seen["selected"] = [one["id"] for one in bench.data.gauges.currentLayer().selectedFeatures()]
    seen["picked"] = bench.check.gauge.text()
    yield from pause(2)
    yield from picture("check")
    yield from click(bench.check.exclude_button)
    yield from settled(bench)
    seen["without_one"] = len(bench.check.scatter.canvas.figure.axes[0].collections[0].get_offsets())
    yield from click(bench.check.include_button)
    bench.data.gauges.currentLayer().removeSelection()
    yield from settled(bench)


def estimate_and_inspect(bench: Any) -> Steps:
    yield from tab(bench, 3)
    yield from click(bench.estimate.run_button)
    yield from settled(bench)
    order = project.layerTreeRoot().layerOrder()
    seen["order"] = [one.name() for one in order]
    streams, catchments = (one for one in order if one.fields().lookupField("estimate") >= 0)
    seen["legend"] = catchments.renderer().ranges()[0].label()
    seen["styles"] = [[one.renderer().type(), sorted(one.styleManager().styles())] for one in (streams, catchments)]
    yield from picture("estimate")
    yield from picture("map", canvas)
    yield from click(bench.estimate.copy_button)
    seen["command"] = QApplication.clipboard().text()
    yield from tab(bench, 4)
    yield from click(bench.inspect.pick_button)
    reach = min(
        streams.getFeatures(), key=lambda one: abs(one["drain_km2"] - 190) + 1000 * (one.geometry().length() < 2500)
    )
    yield from click_map(reach.geometry().interpolate(reach.geometry().length() / 2).asPoint())
    yield from settled(bench)
    panel = bench.inspect
    seen["inspected"] = [
        panel.estimate.text(),
        f"{reach['estimate']:.4g}",
        panel.weights.text(),
        len(panel.marks.items),
        panel.plot.isVisible(),
    ]
    yield from picture("inspect")
    yield from click(panel.pick_button)
    for layer in (streams, catchments):
        layer.styleManager().setCurrentStyle("Uncertainty")
    canvas.refreshAllLayers()
    yield from picture("uncertainty")


def dialogs(bench: Any) -> Steps:
    every = [one.name() for one in QgsApplication.processingRegistry().providerById("riverkrige").algorithms()]
    for name in every if os.environ["TOUR_DIALOGS"] else ["comparemethods"]:
        dialog = processing.createAlgorithmDialog(
            f"riverkrige:{name}", {"GAUGES": bench.settings.gauges, "VALUE": "runoff_mm"}
        )
        dialog.show()
        dialog.setGeometry(230, 20, 900, 700)
        yield from picture(f"dialog-{name}", dialog)
        if name == "comparemethods":
            seen["dialog_choices"] = dialog.createProcessingParameters()["METHODS"]
        for group in dialog.findChildren(QGroupBox, "grpAdvanced") * (name == "topkriging"):
            group.setProperty("collapsed", False)
            dialog.findChild(QScrollArea, "scrollArea").verticalScrollBar().setValue(330)
            yield from picture("dialog-advanced", dialog)
        dialog.close()
    parameters = {"GAUGES": bench.settings.gauges, "VALUE": "runoff_mm", "TARGETS": bench.settings.targets}
    dialog, before = processing.createAlgorithmDialog("riverkrige:topkriging", parameters), set(project.mapLayers())
    dialog.show()
    yield from pause()
    yield from click(dialog.buttonBox().button(QDialogButtonBox.StandardButton.Ok))
    yield from until(lambda: set(project.mapLayers()) - before)
    added = [project.mapLayer(one) for one in set(project.mapLayers()) - before]
    seen["from_dialog"] = [
        [one.renderer().type(), one.attributeAlias(one.fields().lookupField("lower"))]
        for one in added
        if one.name() != "Gauges"
    ]
    seen["order_from_dialog"] = [one.name() for one in project.layerTreeRoot().layerOrder() if one in added]
    yield from picture("dialog-log", dialog)
    dialog.close()
    yield from pause()


def modal_dialogs_and_batch(bench: Any) -> Steps:
    seen["modal"], plugin = [], qgis.utils.plugins["riverkrige"]
    (all_settings,) = [one for one in bench.estimate.findChildren(QPushButton) if one.text().startswith("All")]
    for number, act in enumerate((all_settings.click, lambda: plugin.open_model("records_to_flood_map"))):
        QTimer.singleShot(0, act)
        yield from pause(1.5)
        (dialog,) = [one for one in QApplication.topLevelWidgets() if one.isVisible() and hasattr(one, "algorithm")]
        seen["modal"].append(dialog.algorithm().displayName())
        yield from picture(f"modal-{number}", dialog)
        dialog.close()
        yield from pause()
    batch = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("riverkrige:fitvariogram"), window
    )
    batch.show()
    panel = batch.mainWidget()
    panel.addRow()
    for row, transform in enumerate(("none", "sqrt")):
        values = {"GAUGES": bench.settings.gauges, "VALUE": "runoff_mm", "TRANSFORM": transform}
        for name, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, processing.createContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT_MODEL"]).setValue(
            str(PICTURES / f"{row}.json")
        )
    batch.runAlgorithm()
    yield from until(lambda: (PICTURES / "1.json").exists())  # since QGIS 3.26, a batch runs in the background
    yield from pause(1)
    seen["batch"] = [json.loads((PICTURES / f"{row}.json").read_text())["transform"] for row in range(2)]
    batch.close()
    yield from pause()


def interruptions(bench: Any) -> Steps:
    kept, path = bench.settings.gauges, str(PICTURES / "project.qgs")
    project.write(path)
    project.clear()
    yield from pause()
    seen["cleared"] = bench.settings.gauges
    project.read(path)
    yield from settled(bench)
    seen["restored"] = bench.settings.gauges == kept and bench.model.score.text()
    yield from tab(bench, 3)
    source = bench.data.targets.currentLayer().source()
    bench.estimate.run_button.click()
    yield from until(lambda: bench.progress.value() > 0 or bench.runner.idle)
    project.removeMapLayer(bench.settings.targets)
    yield from settled(bench)
    seen["after_removal"] = bench.settings.targets
    bench.data.targets.setLayer(project.addMapLayer(QgsVectorLayer(source, "targets")))
    bench.estimate.run_button.click()
    yield
    seen["unloaded"] = qgis.utils.unloadPlugin("riverkrige")
    yield from pause(2)
    seen["left_behind"] = [
        one.objectName() for one in window.findChildren(QDockWidget) if "RiverKrige" in one.objectName()
    ]
    seen["left_behind"] += [
        one.id() for one in QgsApplication.processingRegistry().providers() if one.id() == "riverkrige"
    ]


def tour() -> Steps:
    window.setGeometry(0, 0, 1366, 768)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    iface.newProject()
    yield from pause(1)
    seen["heavy_at_start"] = [name for name in ("numba", "scipy", "riverkrige.core.kriging") if name in sys.modules]
    yield from open_workbench()
    bench = qgis.utils.plugins["riverkrige"].workbench
    yield from picture("empty")
    for part in (flow_at_a_point, fit_and_check, estimate_and_inspect, dialogs, modal_dialogs_and_batch, interruptions):
        yield from part(bench)
        seen["finished"] = part.__name__


def step(steps: Steps) -> None:
    try:
        next(steps)
    except StopIteration:
        pass
    except Exception:
        seen["errors"].append(traceback.format_exc())
        window.grab().save(str(PICTURES / "failure.png"))
    else:
        QTimer.singleShot(20, lambda: step(steps))
        return
    (PICTURES / "tour.json").write_text(json.dumps(seen, indent=1))
    os._exit(0)  # QGIS would ask whether to save the project


sys.excepthook = lambda *failure: seen["errors"].append("".join(traceback.format_exception(*failure)))
QTimer.singleShot(500, lambda: step(tour()))
