"""The Data tab: layers and fields, and what the gauges look like."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsProject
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
from .guesses import guess_id, guess_value
from .runner import Run
from .settings import Settings


def _layers(kind: Any) -> Any:
    combo = widgets.narrow(QgsMapLayerComboBox())
    combo.setFilters(kind)
    combo.setAllowEmptyLayer(True)
    combo.setLayer(None)
    return combo


def _fields() -> Any:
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
        self.gauges, self.targets, self.streams = map(
            _layers, (compat.POLYGON_LAYERS, compat.POLYGON_LAYERS, compat.LINE_LAYERS)
        )
        self.value, self.gauge_id, self.error = _fields(), _fields(), _fields()
        self.kind = widgets.chooser(choices.VALUE_KINDS, (tr("Per area (mm, l/s/km²)"), tr("Total (m³/s)")))
        self.unit, self.covariates, self.series = QLineEdit(), widgets.narrow(QgsCheckableComboBox()), QgsFileWidget()
        self.unit.setPlaceholderText(tr("For legends, such as mm/year"))
        self.series.setToolTip(tr("A table of discharges, or the path of a folder, for hydrographs under 'Inspect'"))
        self.summary, self.notes = widgets.label(), widgets.Notes()
        main, more = QFormLayout(), QgsCollapsibleGroupBoxBasic(tr("More"))
        for form, rows in (
            (
                main,
                {
                    tr("Gauged catchments"): self.gauges,
                    tr("Value"): self.value,
                    tr("Kind of value"): self.kind,
                    tr("Unit"): self.unit,
                },
            ),
            (main, {tr("Ungauged catchments"): self.targets, tr("Streams (optional)"): self.streams}),
            (
                QFormLayout(more),
                {
                    tr("Gauge id"): self.gauge_id,
                    tr("Standard error"): self.error,
                    tr("Covariates"): self.covariates,
                    tr("Records"): self.series,
                },
            ),
        ):
            for title, widget in rows.items():
                form.addRow(title, widget)
        more.setCollapsed(True)
        layout = QVBoxLayout(self)
        layout.addLayout(widgets.row(widgets.label(tr("Pick your layers, or try:")), self.example))
        layout.addLayout(main)
        for widget in (more, self.summary, self.notes):
            layout.addWidget(widget)
        layout.addStretch()
        self.gauges.layerChanged.connect(self._offer_fields)
        signals = [
            combo.currentIndexChanged
            for combo in (self.gauges, self.targets, self.streams, self.value, self.gauge_id, self.error, self.kind)
        ]
        for signal in (
            *signals,
            self.unit.editingFinished,
            self.covariates.checkedItemsChanged,
            self.series.fileChanged,
        ):
            signal.connect(lambda *_: self.changed.emit())

    def _forget(self, layer_ids: list[str]) -> None:
        """When its layer is removed, a list would move on to some other layer."""
        for combo in (self.gauges, self.targets, self.streams):
            if combo.currentLayer() is not None and combo.currentLayer().id() in layer_ids:
                combo.setLayer(None)

    def shut_down(self) -> None:
        """Stop listening."""
        QgsProject.instance().layersWillBeRemoved.disconnect(self._forget)
        self.changed.disconnect()

    def _offer_fields(self, layer: Any) -> None:
        for combo, guess in ((self.value, guess_value(layer)), (self.gauge_id, guess_id(layer)), (self.error, "")):
            combo.setLayer(layer)
            combo.setField(guess)
        self.covariates.clear()
        self.covariates.addItems([one.name() for one in layer.fields() if one.isNumeric()] if layer is not None else [])

    def store(self, settings: Settings) -> None:
        """Copy the widgets' state into `settings`."""
        layers = (combo.currentLayer() for combo in (self.gauges, self.targets, self.streams))
        settings.gauges, settings.targets, settings.streams = ("" if layer is None else layer.id() for layer in layers)
        settings.value, settings.gauge_id, settings.error = (
            one.currentField() for one in (self.value, self.gauge_id, self.error)
        )
        settings.value_kind, settings.unit = self.kind.currentData(), self.unit.text()
        settings.covariates, settings.series = self.covariates.checkedItems(), self.series.filePath()

    def restore(self, settings: Settings) -> None:
        """The inverse of `store`."""
        for combo, layer_id in (
            (self.gauges, settings.gauges),
            (self.targets, settings.targets),
            (self.streams, settings.streams),
        ):
            combo.setLayer(QgsProject.instance().mapLayer(layer_id))
        self._offer_fields(self.gauges.currentLayer())
        for combo, name in (
            (self.value, settings.value),
            (self.gauge_id, settings.gauge_id),
            (self.error, settings.error),
        ):
            combo.setField(name)
        widgets.choose(self.kind, settings.value_kind)
        self.unit.setText(settings.unit)
        self.covariates.setCheckedItems(settings.covariates)
        self.series.setFilePath(settings.series)

    def describe(self, run: Run | None) -> None:
        """Show what 'denest' found."""
        if run is None or run.error:
            self.summary.setText(
                ""
                if run
                else tr(
                    "Catchments are polygons of the whole area upstream. "
                    "'Delineate catchments' in the toolbox makes them from a DEM."
                )
            )
        else:
            facts = (run.results[name] for name in ("GAUGE_COUNT", "AREA_KM2", "OUTERMOST", "DEEPEST_CHAIN"))
            self.summary.setText(
                tr("{0} gauges cover {1:,.0f} km² in {2} river system(s), nested up to {3} deep.", *facts)
            )
        self.notes.show_all(*((run.log.warnings, run.error) if run else ()))
