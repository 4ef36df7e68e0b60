"""A study's layers in the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsReferencedPointXY, QgsVectorLayer

from ...core.translation import tr
from ..study_styles import STUDY_MARK, layer_titles


def _file_of(layer: QgsVectorLayer) -> str:
    return str(layer.source().split("|")[0])


def studies_in(project: QgsProject) -> list[str]:
    """The paths of those whose layers it has."""
    return [_file_of(layer) for layer in project.mapLayers().values() if layer.customProperty(STUDY_MARK)]


def layer_of(study: str, table: str) -> QgsVectorLayer | None:
    """One of a study's, or None if the file has no such layer."""
    layer = QgsVectorLayer(f"{study}|layername={table}", layer_titles()[table]) if Path(study).is_file() else None
    return layer if layer is not None and layer.isValid() else None


def a_station_of(study: str) -> QgsReferencedPointXY:
    """The place of one that is used; any place if the file has none."""
    stations = layer_of(study, "stations")
    if stations is not None:
        for station in stations.getFeatures("status <> 'left out' AND $geometry IS NOT NULL"):
            return QgsReferencedPointXY(station.geometry().asPoint(), stations.crs())
    return QgsReferencedPointXY(QgsPointXY(0, 0), QgsCoordinateReferenceSystem("EPSG:4326"))


def add_study(project: QgsProject, study: str) -> QgsVectorLayer | None:
    """Put its layers on the map, unless they are there, and return the lowest that was added."""
    if Path(study) in map(Path, studies_in(project)):
        return None
    layers = [layer for layer in (layer_of(study, table) for table in layer_titles()) if layer is not None]
    if not layers:
        return None
    group = project.layerTreeRoot().insertGroup(0, tr("Study {0}", Path(study).stem))
    for layer in layers:
        group.insertLayer(0, project.addMapLayer(layer, False))
    return layers[0]
