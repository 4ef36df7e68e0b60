"""One feature of a layer of targets, as a whole catchment that an algorithm can take."""

from __future__ import annotations

from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsMemoryProviderUtils, QgsVectorLayer

from ... import compat
from ...core.notation import id_key, id_text
from .guesses import guess_id


def all_upstream(layer: QgsVectorLayer, target: QgsFeature, id_field: str, next_down_field: str) -> QgsGeometry:
    """A sub-basin and those that drain to it, as the parts of one geometry. An empty `id_field` is guessed."""
    fields = [id_field or guess_id(layer), next_down_field]
    request = QgsFeatureRequest().setFlags(compat.WITHOUT_GEOMETRY).setSubsetOfAttributes(fields, layer.fields())
    id_of: dict[int, str] = {}
    tributaries: dict[str, list[int]] = {}
    for feature in layer.getFeatures(request):
        id_of[feature.id()], below = (id_key(id_text(compat.plain(feature[name]))) for name in fields)
        if below != id_of[feature.id()]:
            tributaries.setdefault(below, []).append(feature.id())
    fids = [target.id()]
    for fid in fids:  # the list grows as it is walked
        fids.extend(tributaries.pop(id_of[fid], ()))
    upstream = layer.getFeatures(QgsFeatureRequest().setFilterFids(fids))
    return QgsGeometry.collectGeometry([part.geometry() for part in upstream if part.hasGeometry()])


def alone(layer: QgsVectorLayer, target: QgsFeature, outline: QgsGeometry) -> QgsVectorLayer:
    """A layer of that feature, with this outline."""
    result = QgsMemoryProviderUtils.createMemoryLayer(layer.name(), layer.fields(), compat.WKB_POLYGONS, layer.crs())
    feature, parts = QgsFeature(target), QgsGeometry(outline)
    parts.convertToMultiType()
    feature.setGeometry(parts)
    result.dataProvider().addFeature(feature)
    return result
