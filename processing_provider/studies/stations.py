"""A layer of stations on a study's terrain, with their catchments. What is wrong with one costs only that one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import monitor
from ...core.arrays import Floats, Integers
from ...core.errors import InputError
from ...core.notation import id_key
from ...core.study.basins import Basins, PolygonBasins, RasterBasins
from ...core.study.stations import Verdicts, judge_ids, judged_outlines
from ...core.support.catchments import Catchments
from ...core.support.polygons import Geometry
from ..crs import Crs
from ..inputs.study import StudyInputs
from ..inputs.terrain import SubBasinInputs
from ..layers import Layer
from ..outlets import stated_areas_km2
from ..plane import Plane, Positions, all_points_in
from ..rasters import read_terrain
from ..sub_basins import are_cut_off, network_of, sub_basins_of

_NAME_FIELDS = re.compile(r"((station|gauge|site|stn)[_ ]?)?(name|nm)|station|nom|nombre|nome", re.IGNORECASE)


class Ground(NamedTuple):
    """The terrain, which is in `crs` and came from the layer with this `title`, and the study's `plane`."""

    basins: Basins
    crs: Crs
    title: str
    plane: Plane


@dataclass(frozen=True, eq=False)
class Stations:
    """For each feature of `layer`: its id and title, its point and outline in the plane, and its cell or sub-basin."""

    layer: Layer
    ground: Ground
    ids: list[str]
    titles: list[str]
    points: Floats
    outlines: list[Geometry | None]
    nodes: Integers
    stated_km2: Floats
    verdicts: Verdicts

    @property
    def used(self) -> Integers:
        """The rows that have not been left out so far."""
        return np.flatnonzero(self.verdicts.are_used)

    @property
    def area_km2(self) -> Floats:
        """Of each outline, or NaN."""
        return np.array([np.nan if outline is None else outline.area / 1e6 for outline in self.outlines])

    def catchments(self) -> Catchments:
        """Of the stations that are `used`, named by their ids."""
        self.verdicts.require_enough()
        return Catchments.of(
            [self.outlines[row] for row in self.used], [self.ids[row] for row in self.used], in_metres=True
        )


def read_stations(inputs: StudyInputs) -> Stations:
    """Snap, trace and judge."""
    layer = inputs.records.gauges.open()
    ids, verdicts = layer.texts(layer.named_id_field), Verdicts(layer.names)
    judge_ids(verdicts, ids, all_points_in(layer, layer.crs))
    stated_km2 = stated_areas_km2(layer, inputs.records.area_field, inputs.area_unit, tolerant=True)
    name_field = inputs.name_field or next(filter(_NAME_FIELDS.fullmatch, layer.fields.names()), "")
    titles = layer.texts(name_field) if name_field else [""] * len(layer)

    with monitor.span(0.0, 0.6):
        ground = _read_ground(inputs, layer)
    with monitor.span(0.6, 1.0, "trace"), monitor.muted():  # each station gets its own verdict
        traced = ground.basins.trace(all_points_in(layer, ground.crs), layer.names, stated_km2, inputs.snap_radius_m)
    given = [None] * len(layer) if inputs.polygons is None else _polygons(inputs.polygons.open(), ids, ground.plane)
    outlines = judged_outlines(verdicts, traced, given, stated_km2)

    points = all_points_in(layer, ground.plane.crs)
    for row, outline in enumerate(outlines):
        if outline is not None and np.isnan(points[row]).any():
            points[row] = outline.representative_point().coords[0]
    return Stations(layer, ground, ids, titles, points, outlines, traced.nodes, stated_km2, verdicts)


def _read_ground(inputs: StudyInputs, stations: Layer) -> Ground:
    """The plane of a raster is centred on the stations that lie on it, since the raster may be a continent's."""
    if isinstance(inputs.terrain, SubBasinInputs):
        layer = inputs.terrain.layer.open()
        plane = Plane(layer)
        basins = sub_basins_of(layer, plane, network_of(layer, inputs.terrain.links).tree)
        return Ground(PolygonBasins(basins, are_cut_off(layer, basins.drained_km2)), plane.crs, layer.title, plane)
    terrain, title = read_terrain(inputs.terrain), inputs.terrain.raster.name()
    points, bounds = all_points_in(stations, terrain.crs), terrain.network.grid.bounds
    on_raster = points[((points >= bounds[:2]) & (points <= bounds[2:])).all(axis=1)]
    if not len(on_raster):
        raise InputError("No station of '{0}' lies on the raster '{1}'. Check both layers' CRS.", stations.title, title)
    plane = Plane(Positions(on_raster, title, terrain.crs, terrain.transform_context))
    return Ground(RasterBasins(terrain.network, partial(plane.points_from, crs=terrain.crs)), terrain.crs, title, plane)


def _polygons(layer: Layer, ids: list[str], plane: Plane) -> list[Geometry | None]:
    """Each station's, or None. Unless their id field is named, it is the one that has most of the stations' ids."""
    keys = [id_key(name) for name in ids]

    def matches(field: str) -> int:
        return len({id_key(text) for text in layer.texts(field) if text} & set(keys))

    field = layer.named_id_field or max(
        layer.fields.names(), key=lambda name: (matches(name), name != "fid"), default=""
    )
    if not field or not matches(field):
        raise InputError("No polygon of '{0}' has the id of a station. Check CATCHMENT_ID.", layer.title)
    own_keys = [id_key(text) for text in layer.texts(field)]
    rows, catchments = plane.catchments(layer, np.array([bool(key) and key in keys for key in own_keys]))
    by_key: dict[str, Geometry] = {}
    for row, outline in zip(rows.tolist(), catchments.geometries):  # a catchment may come in several features
        key = own_keys[row]
        by_key[key] = by_key[key].union(outline) if key in by_key else outline
    monitor.info("{0} station(s) get their polygon from '{1}', by its field '{2}'.", len(by_key), layer.title, field)
    return [by_key.get(key) for key in keys]
