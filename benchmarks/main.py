"""Runs the parts of the benchmark."""

from __future__ import annotations

import os
import platform
import sys
import tempfile
from pathlib import Path

import accuracy
import floods
import headless
import low_flows
import numba
import numpy
import properties
import reaches
import series
import speed
import studies
import terrain
from checkout import SHARED
from qgis.core import Qgis
from real_sets import RealSets

PARTS = {
    "speed": speed.report,
    "reaches": reaches.report,
    "million": reaches.million,
    "approximations": accuracy.approximations,
    "networks": terrain.networks,
    "rasters": terrain.rasters,
    "methods": accuracy.methods,
    "floors": properties.floors,
    "harm": properties.harm,
    "gauges": accuracy.next_gauges,
    "topreml": accuracy.topreml,
    "floods": floods.report,
    "lowflows": low_flows.report,
    "series": series.report,
    "studies": studies.report,
}

if __name__ == "__main__":
    if not (SHARED / "data").is_dir() or not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"The benchmark needs the data in {SHARED}, and its parts are: {', '.join(PARTS)}.")
    headless.start()
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, QGIS {Qgis.QGIS_VERSION}, "
        f"NumPy {numpy.__version__}, Numba {numba.__version__}"
    )
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](RealSets(Path(folder)))
