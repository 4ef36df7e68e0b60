"""RiverKrige: runoff, low flows, floods and hydrographs where rivers have no gauge.

QGIS enters through `classFactory`. Without QGIS, `riverkrige.core` is a library.
"""

from __future__ import annotations

from typing import Any

__version__ = "0.1.0"


def classFactory(iface: Any) -> Any:
    """The plugin. `iface` is None under qgis_process."""
    from .plugin import RiverKrigePlugin

    return RiverKrigePlugin(iface)
