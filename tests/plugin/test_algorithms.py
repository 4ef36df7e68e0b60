"""What each algorithm is for, on the simulated example."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from builders import layer_of, read_csv, reprojected, rows_of, square, write_csv
from checkout import ROOT
from headless import Refused, run
from osgeo import gdal
from qgis import core as q
from riverkrige.algorithms import ALGORITHMS
from riverkrige.core import choices
from riverkrige.core.validation.efficiency import nash_sutcliffe

KEYS = [algorithm.key for algorithm in ALGORITHMS]
TO_M3_S = 1000 / (365.25 * 86400)


def definitions(key):
    return q.QgsApplication.processingRegistry().algorithmById(f"riverkrige:{key}").destinationParameterDefinitions()


@pytest.mark.parametrize("key", KEYS)
def test_every_output_is_written_and_styled_and_the_engines_agree(example, key, tmp_path):
    job = {
        **example.jobs()[key],
        **({"STREAMS": example.streams} if key in ("topkriging", "topreml", "floodfrequency") else {}),
    }
    outputs = {
        one.name(): q.QgsProcessingOutputLayerDefinition(
            str(tmp_path / f"{one.name()}.{one.defaultFileExtension()}"), q.QgsProject.instance()
        )
        for one in definitions(key)
    }
    outcome = run(key, **job, **outputs)
    written = [path for path in tmp_path.iterdir() if not path.name.endswith(".csv.json")]  # the units of series
    assert all(Path(outcome[name]).stat().st_size for name in outputs) and len(written) == len(outputs)
    assert not outcome.warned("could not be drawn")
    for place, details in outcome.context.layersToLoadOnCompletion().items():
        layer = outcome.layer(details.outputName)
        if details.postProcessor() is not None:
            details.postProcessor()._styler(layer)
        assert layer.isValid() and (place.endswith(".tif") or max(map(len, layer.fields().names())) <= 10)
    if "REPORT" in outputs:
        page = Path(outcome["REPORT"]).read_text("utf-8")
        assert "<img" in page and not re.search(r'src="(?!data:)|href=|<script|>nan<', page)
    slow = run(key, **job, **({"OUTPUT_GAUGES": "memory:"} if key == "exampledata" else {}), ENGINE="numpy")
    assert slow.log.infos[0].startswith("Engine: numpy")
    numbers = {name: value for name, value in outcome.results.items() if isinstance(value, (int, float))}
    assert {name: slow[name] for name in numbers} == pytest.approx(numbers, rel=1e-3)


def test_the_released_interface_is_still_there(plugin):
    for key, released in json.loads((ROOT / "tests" / "samples" / "interface.json").read_text()).items():
        algorithm = plugin.provider.algorithm(key)
        for entry in released.split():
            name, _, options = entry.partition("=")
            definition = algorithm.parameterDefinition(name) or algorithm.outputDefinition(name)
            assert definition is not None and (not options or set(options.split("|")) <= set(definition.options())), (
                key,
                name,
            )


def test_a_saved_model_says_what_it_is_and_gives_the_same_estimates(example):
    path = run("fitvariogram", **example.values)["OUTPUT_MODEL"]
    about = json.loads(Path(path).read_text())["about"]
    assert (about["field"], about["gauges"], about["fit"]) == ("runoff_mm", 16, "reml") and about[
        "leave_one_out_without_refit"
    ]["nse"] > 0.5
    assert run("topkriging", **example.kriging, MODEL=path).numbers("upper") == pytest.approx(
        example.clean.numbers("upper")
    )
    with pytest.raises(Refused, match="fitted to 'specific' values"):
        run("topkriging", **example.kriging, MODEL=path, VALUE_KIND="total")


def test_the_weights_give_back_the_estimate(example):
    outcome = run("topkriging", **example.kriging, TRANSFORM="none", OUTPUT_WEIGHTS="memory:")
    values = {row["id"]: row["runoff_mm"] for row in rows_of(example.gauges)}
    first = [
        row
        for row in zip(*(outcome.values(name, "OUTPUT_WEIGHTS") for name in ("target", "gauge", "weight")))
        if row[0] == "1"
    ]
    assert sum(weight * values[gauge] for _, gauge, weight in first) == pytest.approx(
        outcome.numbers("estimate")[0], rel=0.005
    )


@pytest.mark.parametrize("method", choices.METHODS)
def test_each_method_cross_validates(example, method):
    outcome = run("crossvalidate", **example.values, METHOD=method, CELL_SIZE=8)
    assert outcome["CORRELATION"] == pytest.approx(
        np.corrcoef(outcome.numbers("observed"), outcome.numbers("estimate"))[0, 1]
    )
    assert outcome["COVERAGE"] >= 0.7 and (outcome["NSE"] > 0.2 or method in ("mean", "regression", "nearest"))


@pytest.mark.parametrize("extent", ["own", "whole"])
def test_topreml_from_a_plain_table_equals_topreml_from_polygons(extent):
    values = [10.0, None, 12.5, 13.0, None, 13.2, 15.0, 14.1]
    wholes = [
        {
            "id": k,
            "q": value,
            "wkt": f"Polygon((4e6 3e6,{4003000 + 3000 * k} 3e6,{4003000 + 3000 * k} 3009000,4e6 3009000,4e6 3e6))",
        }
        for k, value in enumerate(values)
    ]
    sizes = [(27.0, 3000.0 * k + 1500) if extent == "own" else (27.0 * (k + 1), 1500.0 * (k + 1)) for k in range(8)]
    table = layer_of(
        [{"id": k, "down": k + 1, "q": values[k], "km2": area, "x": x, "y": 0.0} for k, (area, x) in enumerate(sizes)]
    )
    plain = run(
        "topreml",
        GAUGES=table,
        VALUE="q",
        TABLE_NEXT_DOWN="down",
        TABLE_AREA="km2",
        TABLE_X="x",
        TABLE_Y="y",
        TABLE_EXTENT=extent,
    )
    drawn = run("topreml", GAUGES=layer_of(wholes), VALUE="q", TARGETS=layer_of(wholes))
    for field in ("estimate", "std_dev", "sd_min"):
        assert plain.numbers(field) == pytest.approx(drawn.numbers(field), rel=1e-3)


def test_a_map_accumulates_to_the_gauged_discharge_in_any_crs(example, tmp_path):
    outlet = max(rows_of(example.gauges), key=lambda row: row["area_km2"])
    for gauges in (example.gauges, reprojected(example.gauges, "EPSG:4326")):
        runoff = run("disaggregate", GAUGES=gauges, VALUE="runoff_mm", OUTPUT_RASTER=tmp_path / "runoff.tif")[
            "OUTPUT_RASTER"
        ]
        raster = gdal.Open(run("accumulate", RUNOFF=runoff, DEM=example.dem)["OUTPUT"])
        west, size, _, north, _, _ = raster.GetGeoTransform()
        discharge = raster.ReadAsArray()[
            int((north - outlet["outlet_y"]) / size), int((outlet["outlet_x"] - west) / size)
        ]
        assert discharge == pytest.approx(outlet["runoff_mm"] * outlet["area_km2"] * TO_M3_S, rel=0.005)


def test_own_units_keep_their_fields_and_balance_the_outlet(example):
    units = [
        {"name": f"{x}-{y}", "wkt": square(4_270_000 + 13000 * x, 3_172_000 + 13000 * y, 13000)}
        for x in range(8)
        for y in range(6)
    ]
    outcome = run(
        "disaggregate",
        **example.values,
        UNITS=layer_of(units),
        ZONES=layer_of([{"id": 1, "wkt": square(4e6, 3e6, 1e6)}]),
    )
    assert list(dict.fromkeys(outcome.values("name"))) == [row["name"] for row in units]
    assert outcome["HONOURED"] == 16 and outcome.numbers("unit_km2").sum() == pytest.approx(48 * 169)


def test_delineated_gauges_are_the_example_s_own(example):
    outcome = run(
        "delineate", DEM=example.dem, OUTLETS=reprojected(example.stations, "EPSG:4326"), AREA_FIELD="area_km2"
    )
    assert outcome.numbers("area_km2") == pytest.approx(outcome.numbers("area_km2_1"))
    assert outcome.values("next_down") == run("denest", GAUGES=example.gauges).values("next_down")


def test_bad_rasters_and_points_are_named(example, tmp_path):
    def directions(*codes):
        rows = "".join(" ".join(map(str, row)) + "\n" for row in codes)
        (tmp_path / "d8.asc").write_text(
            f"ncols 2\nnrows 2\nxllcorner 4000000\nyllcorner 3000000\ncellsize 1000\n{rows}"
        )
        gdal.Translate(str(tmp_path / f"{codes}.tif"), str(tmp_path / "d8.asc"), outputSRS="EPSG:3035")
        return {"FLOW_DIRECTION": tmp_path / f"{codes}.tif", "OUTPUT": tmp_path / "out.gpkg"}

    for settings, message in (
        ({**directions((1, 4), (64, 16)), "MIN_AREA": 1}, "run in a loop"),
        ({**directions((1, 4), (7, 0)), "MIN_AREA": 1}, "row 2, column 1 has the code 7"),
        ({**directions((1, 4), (1, 0)), "OUTLETS": example.stations}, "'G01' lies off the raster"),
    ):
        with pytest.raises(Refused, match=message):
            run("delineate", **settings)
    assert not (tmp_path / "out.gpkg").exists()


def test_loops_of_ids_and_nested_sub_basins_are_refused(example):
    ring = layer_of([{"id": n, "down": (n + 1) % 3, "wkt": square(4e6 + 1000 * n, 3e6, 1000)} for n in range(3)])
    with pytest.raises(Refused, match="loop"):
        run("upstreamcatchments", INPUT=ring, ID="id", NEXT_DOWN="down")
    with pytest.raises(Refused, match="whole catchments already"):
        run(
            "upstreamcatchments",
            INPUT=run("denest", GAUGES=example.gauges, OUTPUT=str(Path(example.dem).with_name("n.gpkg")))["OUTPUT"],
            ID="id",
            NEXT_DOWN="next_down",
        )


def model(name):
    result = q.QgsProcessingModelAlgorithm()
    assert result.fromFile(str(ROOT / "resources" / f"{name}.model3"))
    return result


def test_the_model_from_a_dem_to_discharge(example):
    stations = layer_of(
        [{**row, "q": row["runoff_mm"] * row["area_km2"] * TO_M3_S} for row in rows_of(example.stations)]
    )
    outcome = run(
        model("dem_to_discharge"),
        DEM=example.dem,
        GAUGES=stations,
        VALUE="q",
        AREA_FIELD="area_km2",
        **{"krige:Discharge": "memory:"},
    )
    inputs = {"DEM": example.dem, "GAUGES": stations, "VALUE": "q", "krige:Discharge": "memory:"}
    assert run(model("dem_to_discharge"), **inputs, MIN_AREA=80).numbers("area_km2", "krige:Discharge").min() >= 80
    places = list(zip(*(outcome.values(name, "krige:Discharge") for name in ("outlet_x", "outlet_y"))))
    found, targets = dict(zip(places, outcome.numbers("estimate", "krige:Discharge"))), rows_of(example.targets)
    targets.remove(max(targets, key=lambda row: row["area_km2"]))  # on the whole DEM, the river runs on past the mouth
    runoff = np.array([found[row["outlet_x"], row["outlet_y"]] / row["area_km2"] / TO_M3_S for row in targets])
    assert nash_sutcliffe(np.array([row["truth_mm"] for row in targets]), runoff) > 0.6


def test_the_model_from_records_to_the_flood_map(example):
    inputs = {**example.records, "SERIES": example.series}
    outcome = run(
        model("records_to_flood_map"),
        **inputs,
        TARGETS=example.targets,
        STREAMS=example.streams,
        **{"krige:Floods": "memory:", "krige:Catchments": "memory:"},
    )
    gauged, areas = run("flowstatistics", **inputs), outcome.numbers("area_km2", "krige:Catchments")
    x = outcome.numbers("outlet_x", "krige:Catchments")
    rows = [
        np.flatnonzero((areas == area) & (x == east))[0]
        for area, east in zip(gauged.numbers("area_km2"), gauged.numbers("outlet_x"))
    ]
    assert (
        np.abs(outcome.numbers("estimate", "krige:Catchments")[rows] - gauged.numbers("hq100"))
        < 2.5 * gauged.numbers("hq100_se")
    ).all()
    assert ((outcome.numbers("cv", "krige:Floods") > 0.01) & (outcome.numbers("cv", "krige:Floods") < 1)).all()


def test_hydrographs_as_csv_and_netcdf_with_bounds_and_their_duration_curves(example, tmp_path):
    job = example.jobs()["timeseries"]
    files = {"OUTPUT": "q.csv", "OUTPUT_LOWER": "lower.csv", "OUTPUT_UPPER": "upper.csv", "OUTPUT_MODEL": "model.json"}
    run("timeseries", **job, **{name: tmp_path / file for name, file in files.items()})
    (header, times, flows), lower, upper = (
        read_csv(tmp_path / "q.csv"),
        *(read_csv(tmp_path / name)[2] for name in ("lower.csv", "upper.csv")),
    )
    assert header == ["time", *map(str, example.clean.values("id"))] and times[0] == "2001-01-01"
    assert ((lower >= 0) & (lower <= flows) & (flows <= upper)).all()
    run("timeseries", **job, MODEL=tmp_path / "model.json", UNIT="m³/s", OUTPUT=tmp_path / "q.nc")
    dataset = gdal.OpenEx(str(tmp_path / "q.nc"), gdal.OF_MULTIDIM_RASTER)
    root = dataset.GetRootGroup()
    assert root.GetAttribute("featureType").Read() == "timeSeries" and root.OpenMDArray("flow").GetUnit() == "m3/s"
    assert (
        root.OpenMDArray("station_id").Read() == header[1:] and root.OpenMDArray("time").ReadAsArray()[0] == 978307200
    )
    assert root.OpenMDArray("flow").ReadAsArray() == pytest.approx(flows, rel=1e-4)
    curves = run("durationcurves", **job, EXCEEDANCES="95,0.5,50")
    assert np.array([curves.numbers(name) for name in ("q0_5", "q50", "q95")]) == pytest.approx(
        np.percentile(flows, [99.5, 50, 5], axis=1), rel=1e-4
    )


def test_filled_values_are_marked_and_observed_ones_kept_to_the_last_digit(example, tmp_path):
    header, times, flows = read_csv(example.short)
    flows *= np.pi
    flows[0, 600:], flows[3, 100:150], flows[:, 20] = np.nan, np.nan, np.nan
    outcome = run(
        "fillgaps",
        **{**example.jobs()["fillgaps"], "SERIES": write_csv(tmp_path / "gappy.csv", header[1:], times, flows)},
        OUTPUT=tmp_path / "filled.csv",
    )
    filled, marks = (read_csv(tmp_path / name)[2] for name in ("filled.csv", "filled_marks.csv"))
    assert (filled[np.isfinite(flows)] == flows[np.isfinite(flows)]).all()
    assert ((marks == 1) == (np.isnan(flows) & np.isfinite(filled))).all() and (
        outcome["FILLED"],
        outcome["UNFILLED"],
    ) == (649, 16)


def test_a_simulation_is_corrected_at_the_targets(example, tmp_path):
    header, times, flows = read_csv(example.short)
    simulated, gauges = write_csv(tmp_path / "simulated.csv", header[1:], times, 1.7 * flows), rows_of(example.gauges)
    job = {
        **example.records,
        "GAUGES": layer_of(gauges[1:]),
        "TARGETS": layer_of(gauges[:1]),
        "OUTLET_X": "outlet_x",
        "OUTLET_Y": "outlet_y",
    }
    assert nash_sutcliffe(flows[0], read_csv(run("timeseries", **job, SIMULATED=simulated)["OUTPUT"])[2][0]) > 0.99


def test_rain_gauges_get_a_variogram_that_hydrographs_can_use(example):
    job = {**example.jobs()["spacetimevariogram"], "MODELS": "exponential,fractal"}
    points = run("spacetimevariogram", **{**job, "GAUGES": example.stations}, OUTPUT="memory:")
    flows = read_csv(example.short)[2]
    assert points.numbers("gamma")[1] == pytest.approx(np.mean(np.diff(flows) ** 2) / 2) and set(
        points.values("class")
    ) == {"points"}
    path = run("spacetimevariogram", **job)["OUTPUT_MODEL"]
    assert (
        run("crossvalidateseries", **example.records, SPACETIME_MODEL=path, VARIANT="spacetime", REFIT=False)[
            "MEDIAN_NSE"
        ]
        > 0.8
    )


def test_realisations_give_the_chance_of_falling_below_a_threshold(example, tmp_path):
    threshold = float(example.clean.numbers("lower")[0])
    outcome = run(
        "simulate", **example.kriging, REALISATIONS=4000, THRESHOLD=threshold, OUTPUT_TABLE=tmp_path / "all.csv"
    )
    assert outcome.numbers("p_below")[0] == pytest.approx(0.05, abs=0.012)
    assert read_csv(tmp_path / "all.csv")[2][:, 199] == pytest.approx(outcome.numbers("sim_200"), rel=1e-6)


def test_scale_bias_corrects_and_refuses():
    outcome = run("scalebias", SUPPORT=100, LENGTH=88, VARIANCE=1.2)
    assert (outcome["TRUE_LENGTH"], outcome["TRUE_VARIANCE"]) == pytest.approx((40, 3.75), rel=0.1)
    with pytest.raises(Refused, match="No true correlation length"):
        run("scalebias", SPACING=100, LENGTH=20)
