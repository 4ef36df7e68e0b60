"""Lengths on the WGS 84 ellipsoid, and whether a plane is true to them. Positions are (lon, lat) in degrees."""

from __future__ import annotations

import numpy as np

_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
#: A plane is used as it is while its areas and lengths are off by less than this share.
TOLERANCE = 0.01


def ground_offsets(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Metres east and north between positions that lie close together.

    >>> ground_offsets(np.array([[179.5, 0.0]]), np.array([[-179.5, 0.0]])).round().tolist()
    [[111319.0, 0.0]]
    """
    lon, lat = np.radians((end - start + 180) % 360 - 180).T
    middle = np.radians(start[:, 1] + end[:, 1]) / 2
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    return _RADIUS_M * np.column_stack(
        [lon * np.cos(middle) / squash**0.5, lat * (1 - _ECCENTRICITY_SQUARED) / squash**1.5]
    )


def equal_area_centre(positions: np.ndarray) -> tuple[int, int, float]:
    """The middle of `positions` in whole degrees, and the largest error of length in an azimuthal plane there."""
    lon, lat = np.radians(positions).T
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = middle = directions.mean(axis=0)
    farthest = (directions @ middle).min() / (np.linalg.norm(middle) + 1e-12)
    stretch = float(np.sqrt(2 / max(1 + farthest, 1e-9)) - 1)
    return round(np.degrees(np.arctan2(y, x))), round(np.degrees(np.arctan2(z, np.hypot(x, y)))), stretch


def true_to_scale(jacobians: np.ndarray, stretch: float = 0.0) -> bool:
    """Whether a plane with these ground metres per unit is about as good as one with the length error `stretch`."""
    if not np.isfinite(jacobians).all():
        return False
    scales = np.linalg.svd(jacobians, compute_uv=False)
    return bool(
        np.abs(scales.prod(axis=1) - 1).max() < TOLERANCE and np.abs(scales - 1).max() < max(TOLERANCE, 1.5 * stretch)
    )
