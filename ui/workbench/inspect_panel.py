"""The Inspect tab and its map tool: where one estimate came from."""

from __future__ import annotations

import csv
from functools import partial
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsProcessing, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsMapToolEmitPoint
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ... import compat
from ...core.arrays import Floats, Times
from ...core.translation import tr
from ..figures import series
from . import widgets
from .map_marks import MapMarks
from .one_target import all_upstream, alone
from .runner import Parameters, Run, Runner, scratch_file

_MOST_GAUGES = 6
_HYDROGRAPH_STEPS = 200
_FIELDS = ("estimate", "lower", "upper", "drain_km2", "flag")
_HYDROGRAPHS = {"estimate": "OUTPUT", "lower": "OUTPUT_LOWER", "upper": "OUTPUT_UPPER"}


class _Nearby(NamedTuple):
    distance: float
    feature: QgsFeature


class InspectPanel(QWidget):
    """Explains the estimates of the run that it was last given."""

    def __init__(self, canvas: QgsMapCanvas, runner: Runner) -> None:
        super().__init__()
        self._canvas = canvas
        self._runner = runner
        self.marks = MapMarks(canvas)
        self._parameters: Parameters = {}
        self._series: Parameters = {}
        self._catchments = self._streams = ""
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(lambda point, _: self.inspect(point))
        self.tool.deactivated.connect(self.marks.clear)
        self.pick_button = widgets.button(tr("Click a catchment or a reach on the map"), self._toggle)
        self.pick_button.setCheckable(True)
        self.tool.setButton(self.pick_button)
        self.estimate, self.weights = widgets.label(style="font-weight:bold"), widgets.label()
        self.plot, self.notes = widgets.Plot(190), widgets.Notes()
        layout = QVBoxLayout(self)
        for widget in (self.pick_button, self.estimate, self.weights, self.notes):
            layout.addWidget(widget)
        layout.addWidget(self.plot, 100)
        layout.addStretch(1)
        self.follow({}, "", "")

    def follow(self, parameters: Parameters, catchments: str, streams: str) -> None:
        """Take the settings of a run, its MODEL among them, and the ids of its result layers."""
        self._parameters, self._catchments, self._streams = dict(parameters), catchments, streams
        self._reset("" if parameters else tr("Estimate first."))
        self.pick_button.setEnabled(bool(parameters))

    def use_series(self, parameters: Parameters) -> None:
        """Take the GAUGES, ID and SERIES of hydrographs, or nothing."""
        if parameters != {key: value for key, value in self._series.items() if key != "MODEL"}:
            self._runner.cancel("hydrograph")
            self._series = dict(parameters)

    def shut_down(self) -> None:
        """Give the map canvas back."""
        self._canvas.unsetMapTool(self.tool)
        self.marks.clear()
        self.tool.deleteLater()

    def _toggle(self) -> None:
        if self.pick_button.isChecked():
            self._canvas.setMapTool(self.tool)
        else:
            self._canvas.unsetMapTool(self.tool)

    def _reset(self, text: str) -> None:
        for purpose in ("weights", "hydrograph"):
            self._runner.cancel(purpose)
        self.marks.clear()
        self.estimate.setText(text)
        self.weights.clear()
        self.notes.show_all()
        self.plot.hide()

    def _near(self, layer: QgsVectorLayer, point: QgsPointXY, radius: float) -> list[_Nearby]:
        """The features with an estimate within `radius` of a point of the map."""
        settings = self._canvas.mapSettings()
        box = settings.mapToLayerCoordinates(layer, QgsGeometry.fromPointXY(point).boundingBox().buffered(radius))
        spot = QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(layer, point))
        found = [
            _Nearby(feature.geometry().distance(spot), feature)
            for feature in layer.getFeatures(QgsFeatureRequest(box))
            if compat.plain(feature["estimate"]) is not None
        ]
        return [nearby for nearby in found if 0 <= nearby.distance <= box.width() / 2]

    def _target_at(self, layer: QgsVectorLayer, point: QgsPointXY) -> QgsFeature | None:
        """The catchment of the nearest reach, or else the smallest that holds the point."""
        streams = QgsProject.instance().mapLayer(self._streams)
        radius = QgsMapTool.searchRadiusMU(self._canvas) / 2
        reaches = self._near(streams, point, radius) if streams is not None else []
        if reaches:
            reach = min(reaches, key=lambda nearby: nearby.distance).feature
            return layer.getFeature(reach["target_no"])  # memory layers count from 1
        holding = [catchment for distance, catchment in self._near(layer, point, radius) if distance == 0]
        return min(holding, key=lambda catchment: catchment["drain_km2"], default=None)

    def inspect(self, point: QgsPointXY) -> None:
        """Show the estimate at a point of the map, and start to look for its weights and its hydrograph."""
        layer = QgsProject.instance().mapLayer(self._catchments)
        if layer is None or any(layer.fields().lookupField(name) < 0 for name in _FIELDS):
            self._reset(tr("The estimates are gone. Estimate again."))
            return
        target = self._target_at(layer, point)
        if target is None or not target.isValid():
            self._reset(tr("There is no estimate here."))
            return
        self._reset(
            tr(
                "{0}: {1:.4g} {2}\n{3:g} % interval: {4:.4g} to {5:.4g}\nCatchment: {6:,.1f} km²",
                self._parameters["VALUE"],
                target["estimate"],
                self._parameters.get("UNIT", ""),
                self._parameters["LEVEL"],
                target["lower"],
                target["upper"],
                target["drain_km2"],
            )
        )
        outline = target.geometry()
        if "NEXT_DOWN" in self._parameters:
            outline = all_upstream(layer, target, self._parameters.get("TARGET_ID", ""), self._parameters["NEXT_DOWN"])
        self.marks.target(outline, layer)
        self._find_weights(alone(layer, target, outline))
        if self._series:
            self._find_hydrograph(alone(layer, target, outline))
        if compat.plain(target["flag"]):
            self.notes.show_all([tr("This catchment is unlike the gauged ones: {0}.", target["flag"])])

    def _find_weights(self, target: QgsVectorLayer) -> None:
        changes = {
            "TARGETS": target,
            "OUTPUT": QgsProcessing.TEMPORARY_OUTPUT,
            "OUTPUT_WEIGHTS": QgsProcessing.TEMPORARY_OUTPUT,
        }
        as_whole = {name: value for name, value in self._parameters.items() if name not in ("TARGET_ID", "NEXT_DOWN")}
        self._runner.start("weights", "topkriging", as_whole | changes, self._show_weights)

    def _find_hydrograph(self, target: QgsVectorLayer) -> None:
        files = {name: scratch_file(f"{name}.csv") for name in _HYDROGRAPHS.values()}
        changes = {"TARGETS": target, "LEVEL": self._parameters["LEVEL"], "OUTPUT_MODEL": scratch_file("model.json")}
        self._runner.start("hydrograph", "timeseries", self._series | files | changes, self._show_hydrograph)

    def _show_weights(self, run: Run) -> None:
        gauges = QgsProject.instance().mapLayer(self._parameters["GAUGES"])
        if run.error or gauges is None:
            self.notes.show_all(error=run.error)
            return
        rows = sorted(run.layer("OUTPUT_WEIGHTS").getFeatures(), key=lambda row: -abs(row["weight"]))[:_MOST_GAUGES]
        lines = [f"{row['weight']:+.2f}\t{row['gauge']}" for row in rows]
        rest = round(1 - sum(row["weight"] for row in rows), 2) + 0.0  # adding 0 turns -0 into 0
        self.weights.setText("\n".join([tr("Weight\tGauge"), *lines, tr("{0:+.2f}\tall others", rest)]))
        for row in rows:
            geometry = gauges.getFeature(row["gauge_fid"]).geometry()
            if not geometry.isEmpty() and abs(row["weight"]) >= 0.01:
                self.marks.gauge(geometry, gauges, row["gauge"], row["weight"])

    def _show_hydrograph(self, run: Run) -> None:
        if run.error:
            self.notes.show_all(error=run.error)
            return
        self._series["MODEL"] = run.results["OUTPUT_MODEL"]  # the next click needs no fit
        times, estimate = _read_hydrograph(run.results["OUTPUT"])
        part = series.window(estimate, _HYDROGRAPH_STEPS)
        lines = {line: _read_hydrograph(run.results[name])[1][part] for line, name in _HYDROGRAPHS.items()}
        self.plot.show()
        self.plot.draw(partial(series.hydrograph, times=times[part], lines=lines, unit=run.results["FLOW_UNIT"]))


def _read_hydrograph(path: str) -> tuple[Times, Floats]:
    """From a file that 'timeseries' wrote for one target."""
    with open(path, encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    times = np.array([time.rstrip("Z") for time, _ in rows], "datetime64[s]")
    return times, np.array([flow or "nan" for _, flow in rows], float)
