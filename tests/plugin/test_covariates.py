"""Covariates from fields and rasters, and gauges that are wrong, through the algorithms."""

import re
from pathlib import Path

import numpy as np
import pytest
from builders import layer_of, rows_of, square
from headless import Refused, run
from osgeo import gdal, osr


def raster(path, values, geo_transform, epsg=3035, no_data=None, unit=""):
    values = np.asarray(values, np.float32).reshape(-1, *np.shape(values)[-2:])
    file = gdal.GetDriverByName("GTiff").Create(
        str(path), values.shape[2], values.shape[1], len(values), gdal.GDT_Float32
    )
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    file.SetProjection(crs.ExportToWkt())
    file.SetGeoTransform(geo_transform)
    for number, band in enumerate(values, 1):
        file.GetRasterBand(number).WriteRaster(0, 0, band.shape[1], band.shape[0], band.tobytes())
        file.GetRasterBand(number).SetUnitType(unit)
        if no_data is not None:
            file.GetRasterBand(number).SetNoDataValue(no_data)
    return str(path)


KM_CELLS = (4e6, 1000, 0, 3.004e6, 0, -1000)
COLUMNS = np.tile(np.arange(4.0), (4, 1))


def test_cells_count_by_their_area_and_gaps_are_told(tmp_path):
    gappy = np.where(COLUMNS == 0, -9999, COLUMNS)
    rasters = [
        raster(tmp_path / "rain 1991-2020.tif", [COLUMNS, 10 * COLUMNS], KM_CELLS),
        raster(tmp_path / "g.tif", gappy, KM_CELLS),
    ]
    places = [(4.00025e6, 3.0001e6, 1000), (4.0021e6, 3.0001e6, 10), (4.003e6, 3e6, 2000), (5e6, 3e6, 1000)]
    outcome = run(
        "catchmentattributes", INPUT=layer_of([{"wkt": square(*place), "n": 1} for place in places]), RASTERS=rasters
    )
    assert outcome.layer().fields().names() == [
        "n",
        "rain_199_1",
        "rain_1_pct",
        "rain_199_2",
        "rain_2_pct",
        "g",
        "g_pct",
    ]
    assert outcome.numbers("rain_199_2") == pytest.approx([2.5, 20, 30, np.nan], nan_ok=True)
    assert outcome.numbers("rain_1_pct") == pytest.approx([100, 100, 50, 0])
    assert (outcome.numbers("g")[0], outcome.numbers("g_pct")[0]) == pytest.approx((1, 25))
    assert outcome.warned("has no data on over a tenth")


@pytest.mark.parametrize("west", [-180, 0])
def test_a_world_grid_is_weighted_by_true_area_across_its_seam(tmp_path, west):
    latitudes = np.repeat(np.arange(85.0, -90, -10)[:, None], 36, axis=1)
    grid = raster(tmp_path / "lat.tif", latitudes, (west, 10, 0, 90, 0, -10), 4326)
    ring = [(x, 50) for x in np.linspace(-5, 5, 41)] + [(5, y) for y in np.linspace(50, 70, 41)]
    ring += [(x, 70) for x in np.linspace(5, -5, 41)] + [(-5, y) for y in np.linspace(70, 50, 41)]
    wkt = "Polygon(({}))".format(",".join(f"{x} {y}" for x, y in ring))
    outcome = run("catchmentattributes", INPUT=layer_of([{"wkt": wkt, "n": 1}], "EPSG:4326"), RASTERS=[grid])
    assert outcome.numbers("lat") == pytest.approx(np.average([55, 65], weights=np.cos(np.radians([55, 65]))), abs=0.02)
    assert outcome.numbers("lat_pct") == pytest.approx(100, abs=0.3)


def test_a_dem_gives_elevation_and_slope_also_in_feet_and_in_web_mercator(tmp_path):
    in_feet = raster(
        tmp_path / "dem.tif",
        100 * np.tile(np.arange(12.0), (12, 1)) / 0.3048,
        (3.996e6, 1000, 0, 3.008e6, 0, -1000),
        unit="ft",
    )
    warped = str(tmp_path / "warped.tif")
    gdal.Warp(warped, in_feet, dstSRS="EPSG:3857", resampleAlg="bilinear", xRes=300, yRes=300, dstNodata=-1)
    for dem in (in_feet, warped):
        outcome = run("catchmentattributes", INPUT=layer_of([{"wkt": square(4e6, 3e6, 4000), "n": 1}]), DEM=dem)
        assert outcome.numbers("elev_m") == pytest.approx(550, rel=0.005)
        assert outcome.numbers("slope_deg") == pytest.approx(np.degrees(np.arctan(0.1)), rel=0.01)
        assert outcome.values("elev_pct") == outcome.values("slope_pct") == [100]


def test_sub_basins_get_the_mean_of_all_upstream(tmp_path):
    strip = layer_of([{"id": n + 1, "down": n + 2, "wkt": square(4e6 + 1000 * n, 3e6, 1000)} for n in range(3)])
    rain = raster(tmp_path / "rain.tif", COLUMNS, KM_CELLS)
    assert run("catchmentattributes", INPUT=strip, RASTERS=[rain], NEXT_DOWN="down").numbers("rain") == pytest.approx(
        [0, 0.5, 1]
    )
    assert run("catchmentattributes", INPUT=strip, RASTERS=[rain]).numbers("rain") == pytest.approx([0, 1, 2])


def test_rasters_that_cannot_serve_are_refused(example, tmp_path):
    elsewhere = raster(tmp_path / "elsewhere.tif", COLUMNS, (1e6, 1000, 0, 1e6, 0, -1000))
    with pytest.raises(Refused, match="'elsewhere' covers no gauged catchment"):
        run("topkriging", **example.kriging, COVARIATE_RASTERS=[elsewhere])
    with pytest.raises(Refused, match="covers no catchment"):
        run("catchmentattributes", INPUT=example.few, RASTERS=[elsewhere])
    with pytest.raises(Refused, match="at least one raster"):
        run("catchmentattributes", INPUT=example.few)
    with pytest.raises(Refused, match="overwrite"):
        run("topkriging", **example.kriging, COVARIATE_RASTERS=[elsewhere], REPORT=elsewhere)


@pytest.mark.parametrize("algorithm", ["topkriging", "topreml", "simulate", "nextgauge"])
def test_a_raster_gives_what_its_means_give_as_fields(example, tmp_path, algorithm):
    gauges, targets = (
        run("catchmentattributes", INPUT=source, RASTERS=[example.dem], OUTPUT=tmp_path / f"{number}.gpkg")["OUTPUT"]
        for number, source in enumerate((example.gauges, example.few))
    )
    field = {"simulate": "sim_1", "nextgauge": "gain_pct"}.get(algorithm, "estimate")
    by_raster = run(algorithm, **example.kriging, COVARIATE_RASTERS=[example.dem])
    by_field = run(algorithm, GAUGES=gauges, VALUE="runoff_mm", TARGETS=targets, COVARIATES=["dem"])
    assert by_raster.numbers(field) == pytest.approx(by_field.numbers(field), rel=1e-5)


def test_sub_basins_as_targets_take_rasters_as_whole_catchments_do(example):
    rows = rows_of(example.gauges)
    x, y = (float(text) for text in rows[0]["wkt"].split("(")[-1].split(",")[0].split())
    basins = layer_of([{"id": n + 1, "down": n + 2, "wkt": square(x + 2000 * n, y, 2000)} for n in range(3)])
    merged = run("upstreamcatchments", INPUT=basins, ID="id", NEXT_DOWN="down")
    job = {**example.values, "COVARIATE_RASTERS": [example.dem], "COVARIATE_MODEL": "linear"}
    whole = run("topkriging", **job, TARGETS=merged.layer()).numbers("estimate")
    job |= {"TARGETS": basins, "NEXT_DOWN": "down"}
    assert run("topkriging", **job, OUTPUT_WEIGHTS="memory:").numbers("estimate") == pytest.approx(whole, rel=1e-4)
    down_the_tree = run("topkriging", **job)  # which has other cells
    assert (abs(down_the_tree.numbers("estimate") - whole) < 0.005 * down_the_tree.numbers("std_dev")).all()


def test_every_field_may_be_ticked_and_odd_targets_are_flagged(example, tmp_path):
    def described(source):
        return [
            {**row, "rock": "<karst>" if number % 2 else "clay", "same": 1.0}
            for number, row in enumerate(rows_of(source))
        ]

    gauges, targets = described(example.gauges), described(example.few)
    for row in gauges:
        row["runoff_mm"] *= 2 if row["rock"] == "<karst>" else 1
    usual = float(np.median([row["rain_mm"] for row in gauges]))
    targets = [{**row, "rain_mm": usual} for row in targets]
    gauges[0]["rain_mm"] = targets[0]["rain_mm"] = None
    targets[1]["rain_mm"], targets[2]["rock"] = 3 * usual, "basalt"
    outcome = run(
        "topkriging",
        GAUGES=layer_of(gauges),
        VALUE="runoff_mm",
        TARGETS=layer_of(targets),
        COVARIATES=["id", "runoff_mm", "rain_mm", "rock", "same"],
        REPORT=tmp_path / "report.html",
    )
    flags = [set(text.split(",")) & {"filled", "covariate"} for text in outcome.values("flag")]
    assert flags[:4] == [{"filled"}, {"covariate"}, {"covariate"}, set()]
    assert outcome.warned("'runoff_mm' is the value itself") and outcome.warned("'id', 'same'")
    report = Path(outcome["REPORT"]).read_text("utf-8")
    assert re.search("These have a clear effect: [^.]*rock", report) and "&lt;karst&gt;" in report


def test_a_gauge_that_reads_five_times_too_much(shared):
    case = shared / "cases" / "estimates"
    outcome = run(
        "topkriging",
        GAUGES=case / "gauges.geojson",
        VALUE="q_bad",
        VALUE_KIND="total",
        TARGETS=case / "targets.geojson",
    )
    estimate, area_km2 = outcome.numbers("estimate"), outcome.numbers("drain_km2")
    assert estimate / area_km2 == pytest.approx(0.01, rel=0.1)
    assert (estimate < outcome.numbers("upper")).all()
    assert outcome.warned("set aside: 'G12'.")
    assert "suspect" in outcome.values("flag")[int(np.argmax(area_km2))]


@pytest.mark.parametrize("zero", [6, 22, 34, 47])
def test_a_zero_in_upper_austria_moves_no_other_gauge(shared, zero):
    from real_sets import RealSets
    from riverkrige import core

    real = RealSets(shared)
    gauges, values = real.catchments(real.austria["GAUGES"]), np.array(real.column(real.austria["GAUGES"], "obs"))
    fitted = core.TopKriging().fit(gauges, np.where(np.arange(57) == zero, 0, values))
    assert np.flatnonzero(fitted.suspects).tolist() == [zero]
    assert np.delete(np.abs(fitted.predict(gauges).value / values - 1), zero).max() < 0.12
