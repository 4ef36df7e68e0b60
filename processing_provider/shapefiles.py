"""Opening Shapefiles without a search that is known to be in vain.

For each, GDAL searches all known CRSs for the one in its .prj file. If there is none, that takes longer than kriging a
small region, and it is done anew for every layer and every run.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingUtils

from .gdal_scope import gdal_options

#: The contents of .prj files for which the search found nothing.
_without_code: set[bytes] = set()


def open_shapefiles(values: Iterable[object], context: QgsProcessingContext) -> None:
    """Load those of `values` that are paths of Shapefiles into the `context`, where QGIS then finds them."""
    for path in (value for value in values if isinstance(value, str) and value.endswith(".shp")):
        try:
            projection = Path(path).with_suffix(".prj").read_bytes()
        except (OSError, ValueError):
            continue
        with gdal_options({"USE_OSR_FIND_MATCHES": "NO"} if projection in _without_code else {}):
            is_new = QgsProcessingUtils.mapLayerFromString(path, context, False) is None
            layer = QgsProcessingUtils.mapLayerFromString(path, context)
        if is_new and layer is not None and layer.crs().isValid() and not layer.crs().authid():
            _without_code.add(projection)
