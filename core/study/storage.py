"""A study as the JSON and the arrays of its file, and back. help/files.md describes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from .. import monitor, ragged
from ..columns import of_rows
from ..errors import InputError
from ..model_files import Content, entry
from ..network.sub_basins import SubBasins
from ..network.tree import Tree
from ..records.series import Series
from ..series.gauged import Records
from ..series.model import SeriesModel
from ..series.routing import Sites
from ..support.catchments import Catchments
from ..terrain.doubts import Doubts
from ..terrain.flow import FlowNetwork
from ..terrain.grid import Grid
from ..variogram.model import Model
from . import container
from .basins import Basins, PolygonBasins, RasterBasins, Rivers, ToPlane
from .container import Arrays
from .covariate_grids import CovariateGrids
from .floods import StudyFloods, floods_as_fitted
from .flows import StudyFlows
from .skill import Skill
from .study import About, Study, StudyGauges

_DOUBTS = ("edge", "void", "spill", "sink")
_CELL_SIZES = ("width_m", "height_m", "area_m2")


def save_study(study: Study, path: Path) -> None:
    """Into the GeoPackage at `path`, which has its layers already."""
    gauges, grids = study.gauges, study.grids
    arrays: dict[str, np.ndarray] = {
        **_packed_outlines("gauges", gauges.catchments),
        "gauges.points": gauges.points,
        "gauges.nodes": gauges.nodes.astype(np.int64),
        "gauges.covariates": np.array(list(study.covariates.values()), float),
        "rivers.points": study.rivers.points.astype(np.float32),
        "rivers.counts": np.array([len(line) for line in study.rivers.lines], np.int64),
        "rivers.area_km2": study.rivers.area_km2,
        "grids": np.array(list(grids.layers.values()), np.float32),
    }
    content: dict[str, object] = {
        "about": study.about._asdict(),
        "unit": study.unit,
        "gauges": {"ids": gauges.catchments.names, "titles": gauges.titles, "doubts": gauges.doubts},
        "grids": {"west": grids.west, "north": grids.north, "cell_m": grids.cell_m, "names": list(grids.layers)},
        "skill": [skill._asdict() for skill in study.skill],
        "terrain": _stored_terrain(study.basins, arrays),
    }
    if study.flows is not None:
        flows, series = study.flows, study.flows.records.series
        content["flows"] = {"model": flows.model.to_dict(), "mean_model": flows.mean_model.to_dict()}
        arrays["flows.rows"], arrays["flows.times"] = study.flow_rows, series.times.astype(np.int64)
        arrays["flows.values"] = series.values.astype(np.float32)
        arrays["flows.means"], arrays["flows.errors"] = flows.means, flows.usual_errors
    if study.floods is not None:
        floods, fitted = study.floods, study.floods.fitted
        model = fitted.index.model.to_dict()
        content["floods"] = {"kind": floods.kind, "distribution": fitted.distribution.name, "index_model": model}
        arrays |= {"floods.rows": floods.rows, "floods.maxima": floods.maxima, "floods.years": floods.years}
    container.write(path, content, arrays)


def load_study(path: Path, to_plane_of: Callable[[About], ToPlane]) -> Study:
    """`to_plane_of` does the projecting, for which `core` has no library."""
    stored = container.read(path)
    try:
        with monitor.muted():
            return replace(_study_of(stored.content, stored.arrays, to_plane_of), checksum=stored.checksum)
    except (InputError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise container.damaged(path, error) from error


def _study_of(content: Content, arrays: Arrays, to_plane_of: Callable[[About], ToPlane]) -> Study:
    about, unit = About(**entry(content, "about", dict)), entry(content, "unit", str)
    of_gauges, of_grids = entry(content, "gauges", dict), entry(content, "grids", dict)
    catchments = _unpacked_outlines("gauges", arrays, of_gauges["ids"])
    covariates = dict(zip(of_grids["names"], arrays["gauges.covariates"]))
    lines = ragged.split(arrays["rivers.points"].astype(float), arrays["rivers.counts"])
    flow_rows, flows, floods = arrays.get("flows.rows", np.empty(0, np.int64)), None, None
    if "flows" in content:
        sites, of_flows = Sites(catchments.take(flow_rows)), entry(content, "flows", dict)
        times, values = arrays["flows.times"].astype("datetime64[s]"), arrays["flows.values"].astype(float)
        flows = StudyFlows(
            records=Records(sites, Series(times, values, sites.catchments.names, unit)),
            model=SeriesModel.from_dict(of_flows["model"]),
            means=arrays["flows.means"],
            mean_model=Model.from_dict(of_flows["mean_model"]),
            covariates=of_rows(covariates, flow_rows),
            errors=arrays["flows.errors"],
        )
    if "floods" in content:
        rows, maxima, of_floods = arrays["floods.rows"], arrays["floods.maxima"], entry(content, "floods", dict)
        model = Model.from_dict(of_floods["index_model"])
        fitted = floods_as_fitted(
            catchments.take(rows), maxima, of_rows(covariates, rows), of_floods["distribution"], model
        )
        floods = StudyFloods(rows, maxima, arrays["floods.years"], of_floods["kind"], fitted)
    layers = dict(zip(of_grids["names"], arrays["grids"]))
    points, nodes = arrays["gauges.points"], arrays["gauges.nodes"]
    return Study(
        about=about,
        basins=_terrain_of(entry(content, "terrain", dict), arrays, to_plane_of(about)),
        rivers=Rivers(lines, arrays["rivers.area_km2"]),
        gauges=StudyGauges(catchments, of_gauges["titles"], points, nodes, of_gauges["doubts"]),
        grids=CovariateGrids(of_grids["west"], of_grids["north"], of_grids["cell_m"], layers),
        covariates=covariates,
        unit=unit,
        flow_rows=flow_rows,
        flows=flows,
        floods=floods,
        skill=[Skill(**skill) for skill in entry(content, "skill", list)],
    )


def _packed_outlines(name: str, catchments: Catchments) -> dict[str, np.ndarray]:
    binaries = [geometry.wkb for geometry in catchments.geometries]
    sizes = np.array([len(binary) for binary in binaries], np.int64)
    return {f"{name}.wkb": np.frombuffer(b"".join(binaries), np.uint8), f"{name}.sizes": sizes}


def _unpacked_outlines(name: str, arrays: Arrays, ids: Sequence[str] | None = None) -> Catchments:
    parts = ragged.split(arrays[f"{name}.wkb"], arrays[f"{name}.sizes"])
    return Catchments.of([part.tobytes() for part in parts], ids, repair=False, in_metres=True)


def _stored_terrain(basins: Basins, arrays: dict[str, np.ndarray]) -> Content:
    """Adds to `arrays`. A cell's link is stored as the step to the next cell, which deflates well; 0 is none."""
    if isinstance(basins, PolygonBasins):
        arrays |= _packed_outlines("terrain", basins.basins.outlines)
        arrays["terrain.downstream"] = basins.basins.tree.downstream.astype(np.int64)
        arrays["terrain.rows"], arrays["terrain.cut_off"] = basins.basins.rows.astype(np.int64), basins.cut_off
        return {"kind": "sub_basins"}
    network, grid = basins.network, basins.network.grid
    steps = network.downstream - np.arange(len(network.downstream), dtype=np.int32)
    arrays["terrain.steps"] = np.where(network.downstream < 0, 0, steps).astype(np.int32).reshape(grid.rows, -1)
    arrays["terrain.valid"] = network.valid
    arrays |= {f"terrain.{name}": getattr(grid, name) for name in _CELL_SIZES}
    arrays |= {f"terrain.{name}": getattr(network.doubts, name).astype(np.int64) for name in _DOUBTS}
    corner_and_cell = [float(number) for number in (grid.west, grid.north, grid.cell_x, grid.cell_y)]
    return {"kind": "raster", "grid": corner_and_cell, "resampled": bool(network.doubts.resampled)}


def _terrain_of(content: Content, arrays: Arrays, to_plane: ToPlane) -> Basins:
    if content["kind"] == "sub_basins":
        below = arrays["terrain.downstream"].tolist()
        tree = Tree.from_ids([str(node) for node in range(len(below))], [str(node) for node in below])
        basins = SubBasins(tree, arrays["terrain.rows"], _unpacked_outlines("terrain", arrays))
        return PolygonBasins(basins, arrays["terrain.cut_off"] > 0)
    steps, (west, north, cell_x, cell_y) = arrays["terrain.steps"], entry(content, "grid", list)
    rows, columns = steps.shape
    width_m, height_m, area_m2 = (arrays[f"terrain.{name}"].reshape(rows) for name in _CELL_SIZES)
    grid = Grid(west, north, cell_x, cell_y, rows, columns, width_m, height_m, area_m2)
    downstream = np.where(steps.ravel() == 0, -1, steps.ravel() + np.arange(steps.size, dtype=np.int32))
    if downstream.min() < -1 or downstream.max() >= steps.size:  # the kernels do not check their indices
        raise ValueError("a cell drains off the grid")
    doubts = Doubts(
        resampled=entry(content, "resampled", bool), **{name: arrays[f"terrain.{name}"] for name in _DOUBTS}
    )
    valid = arrays["terrain.valid"].reshape(steps.size) > 0
    return RasterBasins(FlowNetwork(grid, downstream.astype(np.int32), valid, doubts), to_plane)
