"""The figures that the plugin is held to, with default settings on the real data as it is."""

import csv
import re

import numpy as np
import pytest
from builders import rows_of
from headless import run
from osgeo import gdal
from qgis.core import QgsGeometry
from real_sets import RealSets
from riverkrige import core
from riverkrige.core.validation.efficiency import nash_sutcliffe
from scipy import stats


@pytest.fixture(scope="module")
def real(shared, tmp_path_factory):
    return RealSets(tmp_path_factory.mktemp("real"))


@pytest.mark.parametrize(
    ("algorithm", "table", "error_counts"), [("topkriging", "targets", 0), ("crossvalidate", "leave-one-out", 1)]
)
def test_the_peer_s_results_are_matched(real, shared, algorithm, table, error_counts):
    model = shared / "reference" / "upper-austria-model.json"
    outcome = run(algorithm, **(real.austria if error_counts else real.austria_targets), MODEL=model)
    with (shared / "reference" / f"upper-austria-{table}.csv").open() as file:
        peer = {int(row["ID"]): (float(row["estimate"]), float(row["std_dev"])) for row in csv.DictReader(file)}
    estimate, std_dev = np.array([peer[int(key)] for key in outcome.values("ID")]).T
    assert outcome.numbers("estimate") == pytest.approx(estimate, abs=0.00015)
    assert outcome.numbers("std_dev") == pytest.approx(
        np.sqrt(std_dev**2 + error_counts * core.Model.load(model).error_variance), rel=0.04
    )


def test_refitted_skill_and_coverage(real):
    inside = []
    for (name, settings), least in zip(real.values.items(), (0.61, 0.45, 0.48, 0.65, 0.68)):
        outcome = run("crossvalidate", **settings)
        observed, estimate, lower, upper = map(outcome.numbers, ("observed", "estimate", "lower", "upper"))
        assert outcome["NSE"] == pytest.approx(nash_sutcliffe(observed, estimate)) and outcome["NSE"] >= least, name
        inside.extend((lower <= observed) & (observed <= upper))
    assert 0.87 <= np.mean(inside) <= 0.94


@pytest.mark.parametrize(
    ("layer", "value", "known"),
    [
        ("upper-austria/observations.shp", "obs", (23, 5, 3551.7, 0)),
        ("upper-austria/predictionLocations.shp", None, (50, 12, 4897.4, 0)),
        ("tyrol/GaugedCatchments.shp", None, (16, 3, 2834.1, 0)),
        ("terek/terek_ws.shp", "SSY", (1, 10, 42980, 4)),
        ("brazil/catchments.gpkg", "q_mean", (207, 4, 185800, 0)),
    ],
)
def test_denest_gives_the_known_answers(shared, layer, value, known):
    outcome = run("denest", GAUGES=shared / "data" / layer, VALUE=value)
    found = (
        outcome.values("next_down").count(None),
        outcome["DEEPEST_CHAIN"],
        outcome.numbers("own_km2").sum(),
        outcome.values("flag").count("negative"),
    )
    assert found == pytest.approx(known, rel=0.003)


def test_reaches_get_their_catchment_by_id_or_as_the_smallest_that_holds_them(real):
    streams = {"STREAMS": real.data / "upper-austria" / "riverNetwork.shp", "OUTPUT_STREAMS": "memory:"}
    by_id = run("topkriging", **real.austria_targets, **streams, STREAM_ID="EZGA", TARGET_ID="EZGID")
    of_target = dict(zip(by_id.values("EZGID"), by_id.values("estimate")))
    assert by_id.values("estimate", "OUTPUT_STREAMS") == [
        of_target.get(key) for key in by_id.values("EZGA", "OUTPUT_STREAMS")
    ]
    assert np.isfinite(by_id.numbers("estimate", "OUTPUT_STREAMS")).sum() == 236
    by_shape = run("topkriging", **real.austria_targets, **streams)
    outlines, agreed = sorted((one.geometry() for one in by_shape.layer().getFeatures()), key=QgsGeometry.area), []
    for reach, area in zip(
        by_shape.layer("OUTPUT_STREAMS").getFeatures(), by_shape.numbers("drain_km2", "OUTPUT_STREAMS")
    ):
        line = reach.geometry()
        holding = (
            one
            for one in outlines
            if one.boundingBoxIntersects(line) and one.intersection(line).length() > line.length() / 2
        )
        agreed.append(area == pytest.approx(next((one.area() / 1e6 for one in holding), np.nan), nan_ok=True))
    assert np.mean(agreed) > 0.98


def test_the_rhine_is_estimated_well(real):
    outcome = run("topkriging", **real.rhine)
    truth = outcome.numbers("truth_mm")
    assert nash_sutcliffe(truth, outcome.numbers("estimate")) >= 0.86
    assert 0.86 <= ((outcome.numbers("lower") <= truth) & (truth <= outcome.numbers("upper"))).mean() <= 0.94


def test_next_gauge_agrees_with_kriging_again(real, shared):
    path = shared / "reference" / "upper-austria-model.json"
    outcome = run("nextgauge", **real.austria_targets, MODEL=path, COUNT=2, OUTPUT_GAUGES="memory:")
    gauges, targets = real.catchments(real.austria["GAUGES"]), real.catchments(real.austria_targets["TARGETS"])

    def variance(network):
        estimates = core.TopKriging(model=core.Model.load(path)).fit(network, np.zeros(len(network))).predict(targets)
        return np.average(estimates.std_dev**2, weights=np.minimum(targets.area_km2 / np.median(gauges.area_km2), 1))

    now, rank, some = (
        variance(gauges),
        outcome.numbers("rank"),
        np.append(np.argsort(-outcome.numbers("gain_pct"))[:6], np.arange(0, 235, 30)),
    )
    assert outcome.numbers("gain_pct")[some] == pytest.approx(
        [100 - 100 * variance(gauges.followed_by(targets.take([k]))) / now for k in some], abs=0.03
    )
    assert outcome["GAIN"] == pytest.approx(
        100 - 100 * variance(gauges.followed_by(targets.take(rank <= 2))) / now, abs=0.03
    )
    costs = [100 * variance(gauges.take(np.arange(57) != k)) / now - 100 for k in range(0, 57, 8)]
    assert outcome.numbers("cost_pct", "OUTPUT_GAUGES")[::8] == pytest.approx(costs, abs=0.03)


def test_the_written_cells_balance_every_gauge(real, tmp_path):
    run(
        "disaggregate",
        **real.austria,
        CELL_SIZES="8,2",
        OUTPUT=tmp_path / "cells.gpkg",
        OUTPUT_LEVELS=tmp_path / "levels.gpkg",
    )
    for file in ("cells.gpkg", "levels.gpkg"):
        cells = [(QgsGeometry.fromWkt(row["wkt"]), row["estimate"]) for row in rows_of(tmp_path / file)]
        assert min(value for _, value in cells) > 0
        for gauge in rows_of(real.austria["GAUGES"]):
            outline = QgsGeometry.fromWkt(gauge["wkt"])
            volume = sum(
                value * cell.intersection(outline).area()
                for cell, value in cells
                if cell.boundingBoxIntersects(outline)
            )
            assert volume / outline.area() == pytest.approx(gauge["obs"], rel=1e-6)


def test_terek_s_negative_shares_are_reported(real):
    outcome = run("disaggregate", **real.terek)
    assert outcome["NEGATIVE_COUNT"] == 4 and outcome.warned("Эльхотово") and outcome.numbers("estimate").min() > 0


def test_the_rhine_accumulates_and_delineates(real, tmp_path):
    runoff = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "runoff.tif"), 12, 12, 1, gdal.GDT_Float32)
    runoff.SetGeoTransform((3.6e6, 1e5, 0, 3.5e6, 0, -1e5))
    runoff.SetProjection("EPSG:3035")
    runoff.GetRasterBand(1).Fill(1000)
    del runoff
    directions = real.data / "rhine" / "rhine_d8.tif"
    written = gdal.Open(run("accumulate", RUNOFF=tmp_path / "runoff.tif", FLOW_DIRECTION=directions)["OUTPUT"])
    assert written.GetRasterBand(1).ComputeRasterMinMax(False)[1] == pytest.approx(
        195451e6 / (365.25 * 86400), rel=0.005
    )
    assert run("delineate", FLOW_DIRECTION=directions, MIN_AREA=16).layer().featureCount() == pytest.approx(
        6528, rel=0.01
    )


def test_terek_s_sub_basins_merge_and_krige_alike_merged_or_not(real):
    parts = real.data / "terek" / "terek_predictions.shp"
    merged = run("upstreamcatchments", INPUT=parts, ID="HYBAS_ID", NEXT_DOWN="NEXT_DOWN")
    whole = run("topkriging", **real.terek, TARGETS=merged.layer())
    assert whole.numbers("drain_km2") == pytest.approx(merged.numbers("UP_AREA"), rel=0.01)
    direct = run("topkriging", **real.terek, TARGETS=parts, TARGET_ID="HYBAS_ID", NEXT_DOWN="NEXT_DOWN")
    assert direct.numbers("estimate") == pytest.approx(whole.numbers("estimate"), rel=0.01)
    assert run("topkriging", **real.terek, TARGETS=parts).warned("look like sub-basins") and not whole.warned(
        "sub-basins"
    )


def test_targets_far_smaller_than_the_gauges_keep_a_sane_mean(real):
    outcome = run("topkriging", **real.terek, TARGETS=real.data / "terek" / "terek_predictions.shp")
    gauged, estimates = real.column(real.terek["GAUGES"], "SSY"), outcome.numbers("estimate")
    assert outcome.numbers("drain_km2").min() < 2
    assert min(gauged) / 3 < estimates.min() and estimates.max() < 3 * max(gauged)


def test_topreml_on_upper_austria(real):
    outcome = run("comparemethods", **real.austria, METHODS=["topreml", "mean"])
    assert outcome.values("method") == ["topreml", "mean"] and outcome.numbers("nse")[0] >= 0.53
    assert np.divide(*outcome.numbers("median_ae")) <= 0.42


def test_tyrol_s_statistics_agree_with_scipy(real):
    outcome = run("flowstatistics", **real.tyrol)
    for row in (0, 13, 26):
        (file,) = real.tyrol["SERIES"].glob(f"{outcome.values('Cod')[row]}_*")
        days, flows = zip(*[line[-2:] for line in csv.reader(file.read_text("latin-1").splitlines()[1:])])
        flows, years = np.array(flows, float), np.array([re.search(r"\d{4}", day)[0] for day in days])
        maxima = np.array([flows[years == year].max() for year in np.unique(years)])
        scale = maxima.std(ddof=1) * 6**0.5 / np.pi
        expected = (
            flows.mean(),
            np.percentile(flows, 5),
            stats.gumbel_r.isf(0.01, maxima.mean() - np.euler_gamma * scale, scale),
        )
        assert [outcome.numbers(name)[row] for name in ("q_mean", "q95", "hq100")] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("name", "least"), [("tyrol", 0.80), ("blavet", 0.86)])
def test_left_out_hydrographs(real, name, least):
    assert run("crossvalidateseries", **getattr(real, name))["MEDIAN_NSE"] >= least


def test_tyrol_s_gaps_are_filled_better_than_as_if_ungauged(real):
    filled, ungauged = real.gap_scores(90)
    assert filled >= 0.90 and filled > ungauged
