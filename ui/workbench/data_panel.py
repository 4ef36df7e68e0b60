"""The Data tab: layers and fields, and what the gauges look like."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import (
    QgsCheckableComboBox,
    QgsCollapsibleGroupBoxBasic,
    QgsFieldComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
)
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QLineEdit, QVBoxLayout, QWidget

from ... import compat
from ...core import choices
from ...core.translation import tr
from . import widgets
from .guesses import guess_id, guess_value, id_of
from .runner import Run
from .settings import Settings


def _layer_list(kind: compat.LayerFilter) -> QgsMapLayerComboBox:
    combo = widgets.narrow(QgsMapLayerComboBox())
    combo.setFilters(kind)
    combo.setAllowEmptyLayer(True)
    combo.setLayer(None)
    return combo


def _field_list() -> QgsFieldComboBox:
    combo = widgets.narrow(QgsFieldComboBox())
    combo.setAllowEmptyFieldName(True)
    return combo


class DataPanel(QWidget):
    """Emits `changed` for any edit."""

    changed = pyqtSignal()

    def __init__(self, load_example: Callable[[], None]) -> None:
        super().__init__()
        QgsProject.instance().layersWillBeRemoved.connect(self._forget)  # before the lists connect to it
        self.example = widgets.button(
            tr("Load example"), load_example, tr("A simulated basin, with all of this filled in")
        )
        self.gauges = _layer_list(compat.POLYGON_LAYERS)
        self.targets = _layer_list(compat.POLYGON_LAYERS)
        self.streams = _layer_list(compat.LINE_LAYERS)
        self.value = _field_list()
        self.gauge_id = _field_list()
        self.error = _field_list()
        self.kind = widgets.chooser(choices.VALUE_KINDS, (tr("Per area (mm, l/s/km²)"), tr("Total (m³/s)")))
        self.unit = QLineEdit()
        self.unit.setPlaceholderText(tr("For legends, such as mm/year"))
        self.covariates = widgets.narrow(QgsCheckableComboBox())
        self.series = QgsFileWidget()
        self.series.setToolTip(tr("A table of discharges, or the path of a folder, for hydrographs under 'Inspect'"))
        self.summary = widgets.label()
        self.notes = widgets.Notes()
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        main = QFormLayout()
        main.addRow(tr("Gauged catchments"), self.gauges)
        main.addRow(tr("Value"), self.value)
        main.addRow(tr("Kind of value"), self.kind)
        main.addRow(tr("Unit"), self.unit)
        main.addRow(tr("Ungauged catchments"), self.targets)
        main.addRow(tr("Streams (optional)"), self.streams)

        box = QgsCollapsibleGroupBoxBasic(tr("More"))
        more = QFormLayout(box)
        more.addRow(tr("Gauge id"), self.gauge_id)
        more.addRow(tr("Standard error"), self.error)
        more.addRow(tr("Covariates"), self.covariates)
        more.addRow(tr("Records"), self.series)
        box.setCollapsed(True)

        layout = QVBoxLayout(self)
        layout.addLayout(widgets.row(widgets.label(tr("Pick your layers, or try:")), self.example))
        layout.addLayout(main)
        for widget in (box, self.summary, self.notes):
            layout.addWidget(widget)
        layout.addStretch()

    def _connect(self) -> None:
        self.gauges.layerChanged.connect(self._offer_fields)
        lists = (self.gauges, self.targets, self.streams, self.value, self.gauge_id, self.error, self.kind)
        edits = [combo.currentIndexChanged for combo in lists]
        edits += [self.unit.editingFinished, self.covariates.checkedItemsChanged, self.series.fileChanged]
        for edit in edits:
            edit.connect(lambda *_: self.changed.emit())

    def _forget(self, layer_ids: list[str]) -> None:
        """When its layer is removed, a list would move on to some other layer."""
        for combo in (self.gauges, self.targets, self.streams):
            if combo.currentLayer() is not None and combo.currentLayer().id() in layer_ids:
                combo.setLayer(None)

    def shut_down(self) -> None:
        """Stop listening."""
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)
        self.changed.disconnect()

    def _offer_fields(self, layer: QgsVectorLayer | None) -> None:
        for combo, guess in ((self.value, guess_value(layer)), (self.gauge_id, guess_id(layer)), (self.error, "")):
            combo.setLayer(layer)
            combo.setField(guess)
        self.covariates.clear()
        self.covariates.addItems([] if layer is None else layer.fields().names())

    def store(self, settings: Settings) -> None:
        """Copy the widgets' state into `settings`."""
        settings.gauges = id_of(self.gauges.currentLayer())
        settings.targets = id_of(self.targets.currentLayer())
        settings.streams = id_of(self.streams.currentLayer())
        settings.value = self.value.currentField()
        settings.gauge_id = self.gauge_id.currentField()
        settings.error = self.error.currentField()
        settings.value_kind = self.kind.currentData()
        settings.unit = self.unit.text()
        settings.covariates = self.covariates.checkedItems()
        settings.series = self.series.filePath()

    def restore(self, settings: Settings) -> None:
        """The inverse of `store`."""
        project = QgsProject.instance()
        self.gauges.setLayer(project.mapLayer(settings.gauges))
        self.targets.setLayer(project.mapLayer(settings.targets))
        self.streams.setLayer(project.mapLayer(settings.streams))
        self._offer_fields(self.gauges.currentLayer())
        self.value.setField(settings.value)
        self.gauge_id.setField(settings.gauge_id)
        self.error.setField(settings.error)
        widgets.choose(self.kind, settings.value_kind)
        self.unit.setText(settings.unit)
        self.covariates.setCheckedItems(settings.covariates)
        self.series.setFilePath(settings.series)

    def describe(self, run: Run | None) -> None:
        """Show what 'denest' found."""
        if run is None:
            self.summary.setText(
                tr(
                    "Catchments are polygons of the whole area upstream. "
                    "'Delineate catchments' in the toolbox makes them from a DEM."
                )
            )
            self.notes.show_all()
            return
        self.notes.show_all(run.log.warnings, run.error)
        if run.error:
            self.summary.clear()
            return
        self.summary.setText(
            tr(
                "{0} gauges cover {1:,.0f} km² in {2} river system(s), nested up to {3} deep.",
                run.results["GAUGE_COUNT"],
                run.results["AREA_KM2"],
                run.results["OUTERMOST"],
                run.results["DEEPEST_CHAIN"],
            )
        )
