"""All that differs between QGIS 3.22 and 4.x. Each name tries the newest spelling first."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import qgis.core
from qgis.PyQt import QtCore

#: Values of enums whose classes differ between versions.
SourceType = Any
WkbType = Any
LayerFilter = Any


def _first(*paths: str) -> Any:
    for path in paths:
        found = reduce(lambda owner, name: getattr(owner, name, None), path.split("."), qgis.core)
        if found is not None:
            return found
    raise ImportError(f"This QGIS has none of {paths}.")


ANY_TABLE = _first("Qgis.ProcessingSourceType.Vector", "QgsProcessing.TypeVector")
ANY_GEOMETRY = _first("Qgis.ProcessingSourceType.VectorAnyGeometry", "QgsProcessing.TypeVectorAnyGeometry")
POLYGONS = _first("Qgis.ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
LINES = _first("Qgis.ProcessingSourceType.VectorLine", "QgsProcessing.TypeVectorLine")
POINTS = _first("Qgis.ProcessingSourceType.VectorPoint", "QgsProcessing.TypeVectorPoint")
RASTERS = _first("Qgis.ProcessingSourceType.Raster", "QgsProcessing.TypeRaster")
ADVANCED = _first("Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced")
OPTIONAL = _first("Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.FlagOptional")
DOUBLE = _first("Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
INTEGER = _first("Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer")
UNCHECKED = _first(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
WITHOUT_GEOMETRY = _first("Qgis.FeatureRequestFlag.NoGeometry", "QgsFeatureRequest.NoGeometry")
POLYGON = _first("Qgis.GeometryType.Polygon", "QgsWkbTypes.PolygonGeometry")
LINE = _first("Qgis.GeometryType.Line", "QgsWkbTypes.LineGeometry")
POINT = _first("Qgis.GeometryType.Point", "QgsWkbTypes.PointGeometry")
WKB_NONE = _first("Qgis.WkbType.NoGeometry", "QgsWkbTypes.NoGeometry")
WKB_POINT = _first("Qgis.WkbType.Point", "QgsWkbTypes.Point")
WKB_LINE = _first("Qgis.WkbType.LineString", "QgsWkbTypes.LineString")
WKB_POLYGONS = _first("Qgis.WkbType.MultiPolygon", "QgsWkbTypes.MultiPolygon")
TRANSFORMED = _first("Qgis.GeometryOperationResult.Success", "QgsGeometry.Success")
METRES = _first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceMeters")
DEGREES = _first("Qgis.DistanceUnit.Degrees", "QgsUnitTypes.DistanceDegrees")
POLYGON_LAYERS = _first("Qgis.LayerFilter.PolygonLayer", "QgsMapLayerProxyModel.PolygonLayer")
LINE_LAYERS = _first("Qgis.LayerFilter.LineLayer", "QgsMapLayerProxyModel.LineLayer")
STROKE_WIDTH = _first("QgsSymbolLayer.Property.StrokeWidth", "QgsSymbolLayer.PropertyStrokeWidth")
INTERPOLATED = _first("Qgis.ShaderInterpolationMethod.Linear", "QgsColorRampShader.Interpolated")
WKT_FOR_GDAL = _first("Qgis.CrsWktVariant.PreferredGdal", "QgsCoordinateReferenceSystem.WKT_PREFERRED_GDAL")
#: The method of an algorithm that reads a list of field names.
STRINGS_READER = (
    "parameterAsStrings" if hasattr(qgis.core.QgsProcessingAlgorithm, "parameterAsStrings") else "parameterAsFields"
)

if qgis.core.Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = {float: "Double", int: "LongLong", str: "QString"}
    _FIELD_TYPES = {kind: getattr(QtCore.QMetaType.Type, name) for kind, name in _TYPES.items()}
else:
    _TYPES = {float: "Double", int: "LongLong", str: "String"}
    _FIELD_TYPES = {kind: getattr(QtCore.QVariant, name) for kind, name in _TYPES.items()}


def new_field(name: str, kind: type) -> qgis.core.QgsField:
    """A field of floats, whole numbers or text."""
    return qgis.core.QgsField(name, _FIELD_TYPES[kind])


def plain(value: Any) -> Any:
    """An attribute with None for NULL, which is a QVariant under Qt 5."""
    return None if isinstance(value, QtCore.QVariant) else value


def all_plain(values: Sequence[Any]) -> Sequence[Any]:
    """The same for many."""
    return [plain(value) for value in values] if QtCore.QVariant in set(map(type, values)) else values


def elevation_scale_and_offset(layer: qgis.core.QgsRasterLayer) -> tuple[float, float]:
    """As set under the layer's properties, which QGIS 3.26 and later have for rasters."""
    properties = layer.elevationProperties()
    is_set = hasattr(properties, "isEnabled") and properties.isEnabled()
    return (properties.zScale(), properties.zOffset()) if is_set else (1.0, 0.0)


def included_ends(marked: qgis.core.QgsRasterRange) -> tuple[bool, bool]:
    """Whether the lower and the upper end belong to a range of values."""
    kinds = qgis.core.QgsRasterRange.BoundsType
    has_both = marked.bounds() == kinds.IncludeMinAndMax
    return has_both or marked.bounds() == kinds.IncludeMin, has_both or marked.bounds() == kinds.IncludeMax
