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
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from ... import compat
from ...core import choices
from ...core.translation import tr
from . import widgets
from .guesses import guess_id, guess_links, guess_value, id_of
from .question import FLOODS, MAP, Question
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
        self.target_id = _field_list()
        self.next_down = _field_list()
        self.next_down.setToolTip(tr("Only if they are sub-basins. Each is then joined with all upstream of it."))
        self.kind = widgets.chooser(choices.VALUE_KINDS, (tr("Per area (mm, l/s/km²)"), tr("Total (m³/s)")))
        self.unit = QLineEdit()
        self.unit.setPlaceholderText(tr("For legends, such as mm/year"))
        self.record_unit = QLineEdit()
        self.record_unit.setPlaceholderText(tr("If they state none, such as m³/s"))
        self.covariates = widgets.narrow(QgsCheckableComboBox())
        self.series = QgsFileWidget()
        self.series.setToolTip(tr("A table of discharges, an agency's download, or the path of a folder"))
        self.summary = widgets.label()
        self.notes = widgets.Notes()
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self._box = QgsCollapsibleGroupBoxBasic(tr("More"))
        self._main, self._more = QFormLayout(), QFormLayout(self._box)
        titles = {
            self.gauges: tr("Gauged catchments"),
            self.value: tr("Value"),
            self.kind: tr("Kind of value"),
            self.unit: tr("Unit"),
            self.gauge_id: tr("Gauge id"),
            self.series: tr("Records"),
            self.record_unit: tr("Unit of the records"),
            self.targets: tr("Ungauged catchments"),
            self.next_down: tr("Sub-basins: downstream id"),
            self.target_id: tr("Their own id"),
            self.streams: tr("Streams (optional)"),
            self.error: tr("Standard error"),
            self.covariates: tr("Covariates"),
        }
        self._labels = {widget: QLabel(title, self) for widget, title in titles.items()}
        layout = QVBoxLayout(self)
        layout.addLayout(widgets.row(widgets.label(tr("Pick your layers, or try:")), self.example))
        layout.addLayout(self._main)
        for widget in (self._box, self.summary, self.notes):
            layout.addWidget(widget)
        layout.addStretch()

    def ask_for(self, kind: str) -> None:
        """Show what this kind of question needs, and put what it can also take under 'More'."""
        targets = [self.targets, self.next_down, self.target_id]
        if kind == MAP:
            main = [self.gauges, self.value, self.kind, self.unit, *targets, self.streams]
            more = [self.gauge_id, self.error, self.covariates, self.series]
        else:
            main = [self.gauges, self.gauge_id, self.series, self.record_unit, *targets]
            more = [self.streams, self.covariates] if kind == FLOODS else []
        self._box.setCollapsed(False)  # a collapsed box keeps a list of what it has hidden
        for form in (self._main, self._more):
            while form.rowCount():
                form.takeRow(0)
        for part in (*self._labels, *self._labels.values()):
            part.setParent(self)
            part.hide()
        for form, rows in ((self._main, main), (self._more, more)):
            for widget in rows:
                form.addRow(self._labels[widget], widget)
                for part in (widget, self._labels[widget]):
                    part.show()
        self._box.setCollapsed(True)
        self._box.setVisible(bool(more))

    def _connect(self) -> None:
        self.gauges.layerChanged.connect(self._offer_fields)
        self.targets.layerChanged.connect(self._offer_links)
        lists = (self.gauges, self.targets, self.streams, self.value, self.gauge_id, self.error, self.kind)
        edits = [combo.currentIndexChanged for combo in (*lists, self.target_id, self.next_down)]
        edits += [
            self.unit.editingFinished,
            self.record_unit.editingFinished,
            self.covariates.checkedItemsChanged,
            self.series.fileChanged,
        ]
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

    def _offer_links(self, layer: QgsVectorLayer | None) -> None:
        for combo, guess in zip((self.target_id, self.next_down), guess_links(layer)):
            combo.setLayer(layer)
            combo.setField(guess)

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

    def restore(self, settings: Settings, asked: Question) -> None:
        """The inverse of `store`, and the fields that belong to the question."""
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
        self.record_unit.setText(asked.record_unit)
        self._offer_links(self.targets.currentLayer())
        if asked.target_id or asked.next_down:
            self.target_id.setField(asked.target_id)
            self.next_down.setField(asked.next_down)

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
