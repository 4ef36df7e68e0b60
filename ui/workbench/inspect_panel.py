"""The Inspect tab and its map tool: where one estimate came from."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessing, QgsProject
from qgis.gui import QgsMapTool, QgsMapToolEmitPoint
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ... import compat
from ...core.translation import tr
from ..figures import series
from . import widgets
from .map_marks import MapMarks
from .runner import Run, Runner, scratch_file

_MOST_GAUGES = 6


class InspectPanel(QWidget):
    """Explains the estimates of the run that it was last given."""

    def __init__(self, canvas: Any, runner: Runner) -> None:
        super().__init__()
        self._canvas, self._runner, self.marks = canvas, runner, MapMarks(canvas)
        self._parameters: dict[str, Any] = {}
        self._series: dict[str, Any] = {}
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

    def follow(self, parameters: Mapping[str, Any], catchments: str, streams: str) -> None:
        """Take the settings of a run, its MODEL among them, and the ids of its result layers."""
        self._parameters, self._catchments, self._streams = dict(parameters), catchments, streams
        self._reset("" if parameters else tr("Estimate first."))
        self.pick_button.setEnabled(bool(parameters))

    def use_series(self, parameters: Mapping[str, Any]) -> None:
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
        (self._canvas.setMapTool if self.pick_button.isChecked() else self._canvas.unsetMapTool)(self.tool)

    def _reset(self, text: str) -> None:
        for purpose in ("weights", "hydrograph"):
            self._runner.cancel(purpose)
        self.marks.clear()
        self.estimate.setText(text)
        self.weights.clear()
        self.notes.show_all()
        self.plot.hide()

    def _near(self, layer: Any, point: Any, radius: float) -> list[tuple[float, Any]]:
        """Features within `radius` of a point of the map, with their distances."""
        settings, spot = self._canvas.mapSettings(), QgsGeometry.fromPointXY(point)
        box = settings.mapToLayerCoordinates(layer, spot.boundingBox().buffered(radius))
        spot = QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(layer, point))
        found = [(one.geometry().distance(spot), one) for one in layer.getFeatures(QgsFeatureRequest(box))]
        return [
            pair for pair in found if 0 <= pair[0] <= box.width() / 2 and compat.plain(pair[1]["estimate"]) is not None
        ]

    def _target_at(self, layer: Any, point: Any) -> Any:
        """The catchment of the nearest reach, or else the smallest that holds the point."""
        streams, radius = QgsProject.instance().mapLayer(self._streams), QgsMapTool.searchRadiusMU(self._canvas) / 2
        reaches = self._near(streams, point, radius) if streams is not None else []
        if reaches:
            return layer.getFeature(
                min(reaches, key=lambda pair: pair[0])[1]["target_no"]
            )  # memory layers count from 1
        holding = [one for distance, one in self._near(layer, point, radius) if distance == 0]
        return min(holding, key=lambda one: one["drain_km2"], default=None)

    def inspect(self, point: Any) -> None:
        """Show the estimate at a point of the map, and start to look for its weights and its hydrograph."""
        layer = QgsProject.instance().mapLayer(self._catchments)
        if layer is None or any(
            layer.fields().lookupField(name) < 0 for name in ("estimate", "lower", "upper", "drain_km2", "flag")
        ):
            self._reset(tr("The estimates are gone. Estimate again."))
            return
        target = self._target_at(layer, point)
        if target is None or not target.isValid():
            self._reset(tr("There is no estimate here."))
            return
        facts = (
            self._parameters["VALUE"],
            target["estimate"],
            self._parameters.get("UNIT", ""),
            self._parameters["LEVEL"],
        )
        self._reset(
            tr(
                "{0}: {1:.4g} {2}\n{3:g} % interval: {4:.4g} to {5:.4g}\nCatchment: {6:,.1f} km²",
                *facts,
                target["lower"],
                target["upper"],
                target["drain_km2"],
            )
        )
        self.marks.target(target.geometry(), layer)
        outputs = dict.fromkeys(("OUTPUT", "OUTPUT_WEIGHTS"), QgsProcessing.TEMPORARY_OUTPUT)
        jobs = [("weights", "topkriging", {**self._parameters, **outputs}, self._show_weights)]
        if self._series:
            files = {name: scratch_file(f"{name}.csv") for name in ("OUTPUT", "OUTPUT_LOWER", "OUTPUT_UPPER")}
            files.update(OUTPUT_MODEL=scratch_file("model.json"), LEVEL=self._parameters["LEVEL"])
            jobs.append(("hydrograph", "timeseries", {**self._series, **files}, self._show_hydrograph))
        for purpose, key, parameters, done in jobs:
            single = layer.materialize(QgsFeatureRequest(target.id()))
            self._runner.start(purpose, key, {**parameters, "TARGETS": single}, done)
        if compat.plain(target["flag"]):
            self.notes.show_all([tr("This catchment is unlike the gauged ones: {0}.", target["flag"])])

    def _show_weights(self, run: Run) -> None:
        gauges = QgsProject.instance().mapLayer(self._parameters["GAUGES"])
        if run.error or gauges is None:
            self.notes.show_all(error=run.error)
            return
        rows = sorted(run.layer("OUTPUT_WEIGHTS").getFeatures(), key=lambda one: -abs(one["weight"]))[:_MOST_GAUGES]
        lines = [f"{one['weight']:+.2f}\t{one['gauge']}" for one in rows]
        rest = tr("{0:+.2f}\tall others", round(1 - sum(one["weight"] for one in rows), 2) + 0.0)
        self.weights.setText("\n".join([tr("Weight\tGauge"), *lines, rest]))
        for one in rows:
            geometry = gauges.getFeature(one["gauge_fid"]).geometry()
            if not geometry.isEmpty() and abs(one["weight"]) >= 0.01:
                self.marks.gauge(geometry, gauges, one["gauge"], one["weight"])

    def _show_hydrograph(self, run: Run) -> None:
        if run.error:
            self.notes.show_all(error=run.error)
            return
        self._series["MODEL"] = run.results["OUTPUT_MODEL"]  # the next click needs no fit
        lines: dict[str, np.ndarray] = {}
        part = slice(None)
        for key, name in (("estimate", "OUTPUT"), ("lower", "OUTPUT_LOWER"), ("upper", "OUTPUT_UPPER")):
            with open(run.results[name], encoding="utf-8", newline="") as file:
                times, texts = zip(*list(csv.reader(file))[1:])
            values = np.array([text or "nan" for text in texts], float)
            part = part if lines else series.window(values, 200)
            lines[key] = values[part]
        when = np.array([time.rstrip("Z") for time in times[part]], "datetime64[s]")
        self.plot.show()
        self.plot.draw(partial(series.hydrograph, times=when, lines=lines, unit=run.results["FLOW_UNIT"]))
