"""The Site tab and the map tool 'Flow at a point'."""

from __future__ import annotations

from typing import Callable

from qgis import core as q
from qgis.gui import QgsFileWidget, QgsMapCanvas, QgsMapToolEmitPoint
from qgis.PyQt.QtCore import Qt, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QFormLayout, QGridLayout, QLineEdit, QVBoxLayout, QWidget

from ... import compat
from ...core.translation import tr
from ..aliases import statistic_alias
from ..rounding import deserved
from . import study_layers, widgets
from .map_marks import MapMarks
from .runner import Run, Runner, scratch_file

_SHOWN = ("q_mean", "q95", "mam7", "q7_10", "hq2", "hq10", "hq100")
#: A click so near a drawn river means that river.
_REACH_PIXELS = 8


class SitePanel(QWidget):
    """Emits `changed` when the study is another."""

    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, runner: Runner) -> None:
        super().__init__()
        self._canvas, self._runner = canvas, runner
        self._rivers: q.QgsVectorLayer | None = None
        self._point: q.QgsReferencedPointXY | None = None
        self.marks = MapMarks(canvas)
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(lambda point, _: self.ask(point))
        self.tool.deactivated.connect(self.marks.clear)

        self.study = QgsFileWidget()
        self.study.setFilter("GeoPackage (*.gpkg)")
        self.study.fileChanged.connect(self._choose_study)
        self.build_button = widgets.button(tr("Build a study…"), self._build, tr("From stations, records and terrain"))
        self.example = widgets.button(tr("Try an example"), self.load_example, tr("A study of a simulated basin"))
        self.pick_button = widgets.button(tr("Click a river on the map"), self._toggle)
        self.pick_button.setCheckable(True)
        self.tool.setButton(self.pick_button)
        self.status, self.notes = widgets.label(style="font-weight:bold"), widgets.Notes()
        self.rows = {
            name: [widgets.label(), widgets.label(style="font-weight:bold"), widgets.label()] for name in ("", *_SHOWN)
        }
        self.name = QLineEdit()
        self.name.setPlaceholderText(tr("Such as Mill Lane bridge"))
        self.page_button = widgets.button(tr("Open the page"), lambda: self.write_page(scratch_file("site.html")))
        self.save_button = widgets.button(tr("Save the page…"), self._ask_to_save)
        self._lay_out()
        self._reset()

    def _lay_out(self) -> None:
        top, table, self._answer = QFormLayout(), QGridLayout(), QWidget()
        top.addRow(tr("Study"), self.study)
        for row, labels in enumerate(self.rows.values()):
            for column, label in enumerate(labels):
                label.setWordWrap(False)
                label.setMinimumWidth(0)
                table.addWidget(
                    label, row, column, Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft
                )
        answer = QFormLayout(self._answer)
        answer.setContentsMargins(0, 0, 0, 0)
        answer.addRow(table)
        answer.addRow(tr("Name on the page"), self.name)
        answer.addRow(widgets.row(self.page_button, self.save_button))
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addLayout(widgets.row(self.build_button, self.example))
        for widget in (self.pick_button, self.status, self._answer, self.notes):
            layout.addWidget(widget)
        layout.addStretch()

    def shut_down(self) -> None:
        """Give the map canvas back."""
        self._canvas.unsetMapTool(self.tool)
        self.marks.clear()
        self._rivers = None
        self.tool.deleteLater()

    def restore(self, study: str) -> None:
        """Take a project's study, or ''. Its layers stay as the project has them."""
        self._set_path(study)
        self._open()

    def _set_path(self, study: str) -> None:
        self.study.blockSignals(True)
        self.study.setFilePath(study)
        self.study.blockSignals(False)

    def _choose_study(self) -> None:
        self._open()
        self.changed.emit()
        added = study_layers.add_study(q.QgsProject.instance(), self.study.filePath())
        if added is not None:
            widgets.zoom_soon(self._canvas, added.id())

    def _open(self) -> None:
        """A first run, at a gauge, reads the study and wakes the engine, so that no click must wait for that."""
        study = self.study.filePath()
        self._reset()
        self._runner.cancel("open")
        self._rivers = study_layers.layer_of(study, "rivers")
        self.pick_button.setEnabled(bool(study))
        if not study:
            self.status.setText(tr("A study holds a region's stations, records and terrain. Choose one, or build it."))
            return

        def opened(run: Run) -> None:
            if self._point is None:
                self.status.setText("" if run.error else tr("Click a river."))
                self.notes.show_all(error=run.error)

        self.status.setText(tr("Opening the study…"))
        self._start("open", study_layers.a_station_of(study), opened)

    def start_picking(self) -> None:
        """Make this the map's tool."""
        self._canvas.setMapTool(self.tool)

    def _toggle(self) -> None:
        if self.pick_button.isChecked():
            self.start_picking()
        else:
            self._canvas.unsetMapTool(self.tool)

    def _reset(self) -> None:
        self._runner.cancel("site")
        self._point = None
        self.marks.clear()
        self.status.clear()
        self.notes.show_all()
        self._answer.hide()

    def _start(
        self, purpose: str, point: q.QgsReferencedPointXY, done: Callable[[Run], None], report: str = ""
    ) -> None:
        sites = q.QgsVectorLayer("Point?field=name:string", tr("Site"), "memory")
        sites.setCrs(point.crs())
        feature = q.QgsFeature(sites.fields())
        feature.setAttributes([self._site_name()])
        feature.setGeometry(q.QgsGeometry.fromPointXY(point))
        sites.dataProvider().addFeature(feature)
        parameters = {"STUDY": self.study.filePath(), "SITES": sites, "SITE_ID": "name", "REPORT": report}
        self._runner.start(purpose, "sitereport", {**parameters, "OUTPUT": q.QgsProcessing.TEMPORARY_OUTPUT}, done)

    def _site_name(self) -> str:
        return str(self.name.text().strip() or tr("the site"))

    def _on_river(self, point: q.QgsPointXY) -> q.QgsPointXY:
        """On a small map a pixel is wider than the terrain's snapping reaches."""
        settings, rivers = self._canvas.mapSettings(), self._rivers
        if rivers is None:
            return point
        spot, reach = q.QgsGeometry.fromPointXY(point), _REACH_PIXELS * settings.mapUnitsPerPixel()
        box = settings.mapToLayerCoordinates(rivers, spot.boundingBox().buffered(reach))
        on_rivers = q.QgsGeometry.fromPointXY(settings.mapToLayerCoordinates(rivers, point))
        found = [river.geometry().nearestPoint(on_rivers) for river in rivers.getFeatures(q.QgsFeatureRequest(box))]
        on_map = [
            settings.layerToMapCoordinates(rivers, nearest.asPoint()) for nearest in found if not nearest.isEmpty()
        ]
        nearest = min(on_map, key=point.distance, default=point)
        return nearest if point.distance(nearest) <= reach else point

    def ask(self, point: q.QgsPointXY) -> None:
        """Start to work out the flows at a point of the map."""
        self._reset()
        if not self.study.filePath():
            self.notes.show_all(error=tr("Choose a study first, build one, or try the example."))
            return
        self._point = q.QgsReferencedPointXY(self._on_river(point), self._canvas.mapSettings().destinationCrs())
        self.status.setText(tr("Working…"))
        self._start("site", self._point, self._show)

    def _show(self, run: Run) -> None:
        self.status.clear()
        prefix = f"'{run.parameters['SITES'].getFeature(1)['name']}': "
        self.notes.show_all([warning.removeprefix(prefix) for warning in run.log.warnings], run.error)
        if run.error:
            return
        layer = run.layer("OUTPUT")
        site = next(layer.getFeatures())
        if not site.hasGeometry() or site.geometry().isEmpty():
            return
        outlet = q.QgsReferencedPointXY(q.QgsPointXY(site["site_x"], site["site_y"]), run.parameters["SITES"].crs())
        self.marks.site(site.geometry(), layer, outlet)
        self.status.setText(tr("Catchment: {0:,.1f} km²", site["drain_km2"]))
        texts = {"": ("", run.results["FLOW_UNIT"] or tr("Flow"), tr("90 % interval"))}
        for name in _SHOWN:
            numbers = [compat.plain(site[name + ending]) for ending in ("", "_lo", "_up")]
            flow = deserved(*(float("nan") if number is None else number for number in numbers))
            texts[name] = (statistic_alias(name, ""), flow.value, flow.interval)
        for name, labels in self.rows.items():
            for label, text in zip(labels, texts[name]):
                label.setText(text)
        self._answer.show()

    def write_page(self, path: str) -> None:
        """That of the site that is shown, and open it."""

        def written(run: Run) -> None:
            if run.error:
                self.notes.show_all(error=run.error)
            else:
                QDesktopServices.openUrl(QUrl.fromLocalFile(run.results["REPORT"]))

        if self._point is not None:
            self._start("page", self._point, written, report=path)

    def _ask_to_save(self) -> None:
        path = QFileDialog.getSaveFileName(self, tr("Save the page"), "site.html", "HTML (*.html)")[0]
        if path:
            self.write_page(path)

    def _build(self) -> None:
        from qgis import processing

        study = (processing.execAlgorithmDialog("riverkrige:buildstudy") or {}).get("OUTPUT_STUDY")
        if study:
            self._use(study)

    def _use(self, study: str) -> None:
        self._set_path(study)
        self._choose_study()
        self.start_picking()

    def load_example(self) -> None:
        """Simulate stations, records and a DEM, and build their study."""
        files = {"STATIONS": "stations.gpkg", "SERIES": "records.csv", "DEM": "dem.tif"}
        files = {name: scratch_file(f"simulated-{file}") for name, file in files.items()}

        def made(run: Run) -> None:
            if run.error:
                self.notes.show_all(error=run.error)
                return
            settings = {"ID": "id", "AREA_FIELD": "area_km2", "OUTPUT_STUDY": scratch_file("simulated.gpkg")}
            self._runner.start("example", "buildstudy", files | settings, built)

        def built(run: Run) -> None:
            if run.error:
                self.notes.show_all(error=run.error)
            else:
                self._use(run.results["OUTPUT_STUDY"])

        self._reset()
        self.status.setText(tr("Simulating a basin, and building its study…"))
        self._runner.start("example", "exampledata", {f"OUTPUT_{name}": path for name, path in files.items()}, made)
