"""The demo's estimates as a styled QGIS project, and as a picture with a legend and a scale."""

from __future__ import annotations

import sys
from pathlib import Path

import headless
from qgis import core as q
from qgis.PyQt.QtCore import QRectF


def draw(folder: Path) -> None:
    """Write map.qgz and map.png."""
    from riverkrige.ui import styles

    project, layers = q.QgsProject.instance(), []
    for name, title, style in (
        ("estimates", "Runoff (simulated)", styles.catchment_estimates("specific")),
        ("estimates_on_streams", "Runoff along the streams", styles.stream_estimates("specific")),
        ("gauges", "Gauges", styles.gauges),
    ):
        layers.append(project.addMapLayer(q.QgsVectorLayer(str(folder / f"{name}.gpkg"), title), False))
        project.layerTreeRoot().insertLayer(0, layers[-1])
        style(layers[-1])
    project.setCrs(layers[0].crs())
    project.viewSettings().setDefaultViewExtent(q.QgsReferencedRectangle(layers[0].extent(), layers[0].crs()))
    layout = _layout(project, layers[0].extent().scaled(1.05))
    project.layoutManager().addLayout(layout)
    project.write(str(folder / "map.qgz"))
    q.QgsLayoutExporter(layout).renderPageToImage(0, dpi=120).save(str(folder / "map.png"))
    project.clear()


def _layout(project: q.QgsProject, extent: q.QgsRectangle) -> q.QgsPrintLayout:
    """An A4 sheet, across."""
    layout = q.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName("Runoff")
    view, legend, scale = q.QgsLayoutItemMap(layout), q.QgsLayoutItemLegend(layout), q.QgsLayoutItemScaleBar(layout)
    for item in (view, legend, scale):
        layout.addLayoutItem(item)
    view.attemptSetSceneRect(QRectF(5, 5, 222, 200))
    view.zoomToExtent(extent)
    legend.setLinkedMap(view)
    legend.attemptMove(q.QgsLayoutPoint(228, 25))
    scale.setLinkedMap(view)
    scale.applyDefaultSettings()
    scale.applyDefaultSize(scale.guessUnits())
    scale.setNumberOfSegmentsLeft(0)
    scale.attemptMove(q.QgsLayoutPoint(10, 190))
    return layout


if __name__ == "__main__":
    headless.start()
    draw(Path(sys.argv[1]))
