"""The small cases of terrain and networks in ../shared/cases, and the real rasters and rivers."""

import json

import numpy as np
import pytest
from builders import layer_of, rows_of
from checkout import ROOT
from headless import Log, Refused, run
from osgeo import gdal
from qgis.core import QgsProcessingModelAlgorithm
from real_sets import RealSets

#: Each case's flag on its first feature, where it must have one.
CASES = {
    **dict.fromkeys(("void", "rill", "collar", "sea", "directions", "resampled", "sinks", "culvert", "off")),
    **dict.fromkeys(("dangling", "link", "endorheic", "towgs84")),
    "edge": "edge",
    "miles": "area",
    "closed": "depression",
}


@pytest.fixture(scope="module")
def real(shared, tmp_path_factory):
    return RealSets(tmp_path_factory.mktemp("terrain"))


@pytest.mark.parametrize("name", CASES)
def test_the_case_is_right_or_names_its_cause(name, shared):
    folder = shared / "cases" / "terrain"
    cases = {case["name"]: case for case in json.loads((folder / "expected.json").read_text())}
    assert set(cases) == set(CASES)
    case, log = cases[name], Log()
    job = {
        key: folder / value if (folder / str(value)).is_file() else value for key, value in case["parameters"].items()
    }
    try:
        outcome = run(case["algorithm"], log, **job)
    except Refused as refusal:
        assert name in ("directions", "resampled")
        log.warnings.append(str(refusal))
    if "right" in case:
        assert outcome.numbers(case["field"])[case["row"]] == pytest.approx(case["right"], rel=0.02)
    if "message_names" in case:
        assert any(word.lower() in " ".join(log.warnings).lower() for word in case["message_names"])
    if CASES[name]:
        assert CASES[name] in outcome.values("flag")[0].split(",")


def test_burnt_streams_bring_the_rhine_s_dem_to_its_published_directions(real):
    directions, lines = real.data / "rhine" / "rhine_d8.tif", real.folder / "lines.gpkg"
    flags = run("delineate", FLOW_DIRECTION=directions, MIN_AREA=16, OUTPUT_STREAMS=lines).values("flag")
    assert not any(flags)
    is_stream = real.rhine_area_km2(FLOW_DIRECTION=directions) >= 16
    burnt_km2 = real.rhine_area_km2(DEM=real.data / "rhine" / "rhine_elv0.tif", STREAMS=lines)
    assert (burnt_km2[is_stream] >= 16).mean() >= 0.9


def test_scattered_voids_hardly_change_large_catchments(real):
    dem, holed = real.data / "rhine" / "rhine_elv0.tif", real.folder / "holed.tif"
    raster = gdal.GetDriverByName("GTiff").CreateCopy(str(holed), gdal.Open(str(dem)))
    band = raster.GetRasterBand(1)
    is_void = np.random.default_rng(0).random((band.YSize, band.XSize)) < 0.001
    band.WriteArray(np.where(is_void, band.GetNoDataValue(), band.ReadAsArray()))
    del band, raster
    stations = {"OUTLETS": real.data / "swiss" / "stations.gpkg", "AREA_FIELD": "area_km2"}
    whole, with_voids = (run("delineate", DEM=one, **stations).numbers("area_km2") for one in (dem, holed))
    assert (whole > 1000).sum() >= 3
    assert with_voids[whole > 1000] == pytest.approx(whole[whole > 1000], rel=0.03)


def test_the_shipped_model_keeps_the_rhine_s_water(real):
    stations = rows_of(real.data / "swiss" / "stations.gpkg")[::5]
    stations = [{"area": row["area_km2"], "q": 0.02 * row["area_km2"], "wkt": row["wkt"]} for row in stations]
    crs = gdal.OpenEx(str(real.data / "swiss" / "stations.gpkg"))
    crs = "EPSG:" + crs.GetLayer(0).GetSpatialRef().GetAuthorityCode(None)
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "resources" / "dem_to_discharge.model3"))
    job = {"GAUGES": layer_of(stations, crs), "VALUE": "q", "AREA_FIELD": "area", "krige:Discharge": "memory:"}
    outcome = run(model, DEM=real.data / "rhine" / "rhine_elv0.tif", MIN_AREA=2000, **job)
    assert outcome.numbers("drain_km2", "krige:Discharge").max() == pytest.approx(196_086, rel=0.01)
    assert outcome.numbers("estimate", "krige:Discharge").max() == pytest.approx(0.02 * 196_086, rel=0.1)


def test_the_terek_s_reaches_get_totals_for_their_own_area(real):
    terek = real.data / "terek"
    gauges, rivers = (
        {"GAUGES": terek / "terek_ws.shp", "VALUE": "R", "VALUE_KIND": "total"},
        terek / "terek_river-network.shp",
    )
    as_targets = run("topkriging", **gauges, TARGETS=rivers)
    assert np.isfinite(as_targets.numbers("estimate")).sum() == 2332
    assert as_targets.numbers("drain_km2") == pytest.approx(as_targets.numbers("UPLAND_SKM"), rel=0.05)
    basins = {"TARGETS": terek / "terek_predictions.shp", "TARGET_ID": "HYBAS_ID", "NEXT_DOWN": "NEXT_DOWN"}
    as_streams = run("topkriging", **gauges, **basins, STREAMS=rivers, OUTPUT_STREAMS="memory:")
    drained, stated = (as_streams.numbers(name, "OUTPUT_STREAMS") for name in ("drain_km2", "UPLAND_SKM"))
    assert np.isfinite(drained).sum() > 2000
    assert drained[np.isfinite(drained)] == pytest.approx(stated[np.isfinite(drained)], rel=0.05)


def test_the_ofenwasser_is_not_its_main_river(real):
    job = {**real.austria_targets, "VALUE": "QSUMMER_OB", "VALUE_KIND": "total", "OUTPUT_STREAMS": "memory:"}
    job["STREAMS"] = real.data / "upper-austria" / "riverNetwork.shp"

    def last_reach(**settings):
        outcome = run("topkriging", **job, **settings)
        row = outcome.values("OBJECTID", "OUTPUT_STREAMS").index(1794)
        return outcome.values("estimate", "OUTPUT_STREAMS")[row], outcome.values("flag", "OUTPUT_STREAMS")[row]

    assert last_reach() == (None, "no_area")
    assert last_reach(STREAM_ID="EZGA", TARGET_ID="EZGID", SIZE_EFFECT="none") == (pytest.approx(0.206, rel=0.03), "")
