"""Simulated fields with known covariance, made without any code of the plugin."""

from functools import cache

import numpy as np
from scipy.spatial.distance import cdist
from shapely.geometry import box

SIDE = 40  # cells of 1 km


def nested_boxes(rng, count):
    """(west, south, east, north) in km, each either inside another or apart from it."""
    found, work = [], [(0, 0, SIDE, SIDE)]
    while work:
        west, south, east, north = one = work.pop()
        found.append(one)
        if east - west >= max(north - south, 6):
            cut = int(rng.integers(west + 2, east - 1))
            work += [(west, south, cut, north), (cut, south, east, north)]
        elif north - south >= 6:
            cut = int(rng.integers(south + 2, north - 1))
            work += [(west, south, east, cut), (west, cut, east, north)]
    return [found[index] for index in rng.choice(len(found), count, replace=False)]


def polygons(boxes):
    return [box(*(1000.0 * side for side in one)) for one in boxes]


@cache
def _root(range_km):
    centres = np.indices((SIDE, SIDE)).reshape(2, -1).T
    return np.linalg.cholesky(np.exp(-cdist(centres, centres) / range_km))


def box_means(rng, boxes, range_km=8.0, count=1, convert=lambda field: field):
    """The means over `boxes` (rows) of `count` fields with unit variance and exponential correlation."""
    field = convert(_root(range_km) @ rng.standard_normal((SIDE * SIDE, count))).reshape(SIDE, SIDE, count)
    return np.array([field[west:east, south:north].mean(axis=(0, 1)) for west, south, east, north in boxes])


def points_in(polygon, rng, count):
    """Uniform points, by rejection."""
    from shapely.geometry import Point
    from shapely.prepared import prep

    inside, bounds = prep(polygon), np.reshape(polygon.bounds, (2, 2))
    trials = rng.uniform(*bounds, (int(2 * count * np.prod(bounds[1] - bounds[0]) / polygon.area), 2))
    return trials[[inside.contains(Point(*point)) for point in trials]][:count]
