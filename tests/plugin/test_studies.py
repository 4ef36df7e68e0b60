"""From stations and records to a study, and from that to a site's figures."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from builders import layer_of, read_csv, reprojected, rows_of, write_csv
from checkout import ROOT
from headless import Refused, run
from qgis.core import QgsVectorLayer
from riverkrige.core.records.statistics import MONTHLY

SAMPLES = ROOT / "tests" / "samples"
MM_TO_M3_S = 1000 / (365.25 * 86400)


def stations_of(built):
    return {row["id"]: row for row in rows_of(built["OUTPUT_STUDY"] + "|layername=stations")}


def reach_ends(example, step):
    rows = rows_of(example.targets)[::step]
    return [{**row, "wkt": f"Point({row['outlet_x']} {row['outlet_y']})"} for row in rows]


def test_sites_get_their_catchments_and_their_true_flows(example):
    rows = reach_ends(example, 10)
    sites = run("sitereport", STUDY=example.study, SITES=layer_of(rows))
    area_km2 = np.array([row["area_km2"] for row in rows])
    truth = np.array([row["truth_mm"] for row in rows]) * area_km2 * MM_TO_M3_S
    assert sites.numbers("drain_km2") == pytest.approx(area_km2)
    assert np.median(np.abs(sites.numbers("q_mean") / truth - 1)) < 0.15
    assert np.mean((sites.numbers("q_mean_lo") < truth) & (truth < sites.numbers("q_mean_up"))) > 0.75
    rising = ("q99", "q95", "q50", "q5", "q1", "hq10", "hq100", "hq200")
    assert (np.diff([sites.numbers(name) for name in rising], axis=0) > 0).all()
    assert (sites.numbers("q7_10") <= sites.numbers("mam7")).all()
    months = [sites.numbers(name) for name in MONTHLY]
    assert np.mean(months, axis=0) == pytest.approx(sites.numbers("q_mean"), rel=0.01)
    for name in ("q_mean", "mam7", *rising):
        assert (np.diff([sites.numbers(name + ending) for ending in ("_lo", "", "_up")], axis=0) > 0).all()


def test_a_site_at_a_gauge_has_that_gauges_flows_in_any_crs(example, tmp_path):
    at_gauges = reprojected(example.stations, "EPSG:4326")
    sites = run("sitereport", STUDY=example.study, SITES=at_gauges, OUTPUT_SERIES=tmp_path / "flows.csv")
    (header, times, records), own = (
        read_csv(example.series),
        run("flowstatistics", **{**example.records, "SERIES": example.series}),
    )
    assert read_csv(tmp_path / "flows.csv")[:2] == (header, times)
    assert read_csv(tmp_path / "flows.csv")[2] == pytest.approx(records, rel=1e-3)
    for name, tolerance in (("q_mean", 0.001), ("q95", 0.01), ("mam7", 0.1), ("hq10", 0.2)):
        assert sites.numbers(name) == pytest.approx(own.numbers(name), rel=tolerance)
    assert sites.layer().crs().authid() == "EPSG:4326" and sites.values("id") == header[1:]


def test_a_site_outside_or_unlike_the_gauges_is_told_so(example, tmp_path):
    stream = rows_of(example.sites)[0]["wkt"]
    points = {"good": stream, "abroad": "Point(3e6 2e6)", "ridge": "Point(4320200 3245400)", "none": None}
    layer = layer_of([{"name": name, "wkt": wkt} for name, wkt in points.items()])
    sites = run("sitereport", STUDY=example.study, SITES=layer, SNAP_RADIUS=1, REPORT=tmp_path / "page.html")
    flags = dict(zip(points, sites.values("flag")))
    assert (flags["good"], flags["abroad"], flags["none"]) == ("", "off", "off") and "small" in flags["ridge"]
    assert np.isnan(sites.numbers("hq100")).tolist() == [False, True, False, True]
    assert sites.warned("'abroad': This point lies outside") and "lies outside" in (tmp_path / "page.html").read_text(
        "utf-8"
    )


def test_spot_gaugings_correct_a_site(example, tmp_path):
    job = {"STUDY": example.study, "SITES": example.sites}
    before = run("sitereport", **job, OUTPUT_SERIES=tmp_path / "flows.csv")
    header, times, flows = read_csv(tmp_path / "flows.csv")
    table = [
        {"site": header[2], "date": times[day], "flow": 1.25 * float(flows[1, day])} for day in range(50, 7000, 700)
    ]
    after = run("sitereport", **job, GAUGINGS=layer_of(table))
    ratio = after.numbers("q_mean") / before.numbers("q_mean")
    assert ratio[0] == ratio[2] == 1 and 1.12 < ratio[1] < 1.3
    width = [(sites.numbers("q95_up") / sites.numbers("q95_lo"))[1] for sites in (before, after)]
    assert width[1] < width[0]


def test_bad_stations_are_named_and_never_stop_the_run(example, tmp_path):
    rows, (header, times, records) = rows_of(example.stations), read_csv(example.short)
    rows = [{"id": row["id"], "area": str(row["area_km2"]), "wkt": row["wkt"]} for row in rows]
    rows[0]["wkt"], rows[1]["wkt"], rows[2]["area"], rows[3]["area"] = "Point(10 50)", None, "23456", "unknown"
    rows += [{**rows[4], "id": "lonely"}, {**rows[5], "id": None}, rows[6]]
    records[7, 30:], records[8], records[9] = np.nan, 0.0, 1000 * records[9]
    series = write_csv(tmp_path / "flows.csv", header[1:], times, records)
    job = {**example.region, "STATIONS": layer_of(rows), "SERIES": series, "UNIT": "m3/s", "AREA_FIELD": "area"}
    built = run("buildstudy", **job, REPORT=tmp_path / "report.html")
    stations, report = (
        rows_of(built["OUTPUT_STUDY"] + "|layername=stations"),
        (tmp_path / "report.html").read_text("utf-8"),
    )
    reasons = {0: "off the terrain", 1: "no point", 2: "are stated", 7: "only 30 days", 8: "throughout", 9: "mm a year"}
    reasons |= {16: "no flows under its id", 17: "no id", 18: "same id"}
    assert [row for row, station in enumerate(stations) if station["status"] == "left out"] == list(reasons)
    assert all(reason in stations[row]["remarks"] and reason in report for row, reason in reasons.items())
    assert built["GAUGE_COUNT"] == 10 and built.warned("gives no floods")
    assert run("sitereport", STUDY=built["OUTPUT_STUDY"], SITES=example.sites).values("hq100") == [None] * 3


def test_an_unreadable_file_costs_one_station_and_a_contradicting_gauge_only_its_own_river(example, tmp_path):
    (header, times, records), folder = read_csv(example.short), tmp_path / "records"
    folder.mkdir()
    records[4] *= 6
    for name, record in zip(header[1:], records):
        write_csv(folder / f"{name}.csv", ["Q (m3/s)"], times, record[None])
    (folder / "G03.csv").write_text("time,Q (m3/s)\n2001-01-01,1\n2001-01-01,2\n2001-13-45,3\n")
    built = run("buildstudy", **{**example.region, "SERIES": folder})
    stations = stations_of(built)
    assert "cannot be read" in stations["G03"]["remarks"] and "set aside" in stations["G05"]["remarks"]
    sites = run("sitereport", STUDY=built["OUTPUT_STUDY"], SITES=example.stations)
    assert "suspect" in sites.values("flag")[4] and sites.numbers("q_mean")[4] == pytest.approx(
        records[4].mean(), rel=0.01
    )
    assert sites.numbers("q_mean_lo")[4] < records[4].mean() / 5
    assert sites.numbers("q_mean")[2] == pytest.approx(records[2].mean(), rel=0.3)


def test_sub_basins_own_polygons_covariates_and_peaks(example, tmp_path):
    reaches = run("delineate", DEM=example.dem, MIN_AREA=10, OUTPUT=tmp_path / "reaches.gpkg")["OUTPUT"]
    own_areas = run("denest", GAUGES=reaches, ID="id", OUTPUT_OWN=tmp_path / "own.gpkg")["OUTPUT_OWN"]
    header, _, records = read_csv(example.series)
    maxima = 2 * records[:, :7300].reshape(len(records), 20, 365).max(axis=2)
    peaks = write_csv(tmp_path / "peaks.csv", header[1:], [f"{2001 + year}-06-01" for year in range(20)], maxima)
    built = run(
        "buildstudy",
        STATIONS=example.stations,
        ID="id",
        SERIES=example.short,
        UNIT="m3/s",
        AREA_FIELD="area_km2",
        SUB_BASINS=own_areas,
        CATCHMENTS=layer_of(rows_of(example.gauges)[:5]),
        COVARIATE_RASTERS=[example.dem],
        PEAKS=peaks,
    )
    assert built["GAUGE_COUNT"] == 16 and not built.warned("daily means")
    job = {"SITES": example.sites, "AREA_FIELD": "area_km2"}
    sites, on_raster = (run("sitereport", STUDY=study, **job) for study in (built["OUTPUT_STUDY"], example.study))
    assert sites.numbers("drain_km2") == pytest.approx(on_raster.numbers("drain_km2"))
    assert sites.numbers("hq10") == pytest.approx(2 * on_raster.numbers("hq10"), rel=0.3)
    assert set(sites.values("flood_kind")) == {"instantaneous peaks"}


def test_a_study_opens_as_styled_layers(example):
    layers = [QgsVectorLayer(f"{example.study}|layername={name}") for name in ("catchments", "rivers", "stations")]
    assert [layer.renderer().type() for layer in layers] == ["singleSymbol", "singleSymbol", "categorizedSymbol"]
    assert layers[1].renderer().symbol().color().name() == "#0072b2"
    assert layers[2].attributeAlias(layers[2].fields().lookupField("q_mean")) == "Mean flow (m³/s)"


def test_a_moved_study_works_and_a_damaged_or_later_one_says_so(example, tmp_path):
    def changed(name, command=None):
        path = shutil.copy(example.study, tmp_path / name)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(command or "SELECT 1")
        return path

    def flows(study):
        return run("sitereport", STUDY=study, SITES=example.sites).values("hq100")

    assert flows(changed("Zürich #1 100%?.gpkg")) == flows(example.study)
    whole = Path(example.study).read_bytes()
    assert str(Path(example.dem).parent).encode() not in whole
    (tmp_path / "cut.gpkg").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.gpkg").touch()
    for study, message in (
        (changed("later.gpkg", "UPDATE riverkrige_study SET value = '2' WHERE key = 'version'"), "later RiverKrige"),
        (changed("lost.gpkg", "DELETE FROM riverkrige_arrays WHERE name = 'flows.means'"), "is damaged"),
        (changed("edited.gpkg", "UPDATE riverkrige_study SET value = replace(value, 'G01', 'G99')"), "is damaged"),
        (tmp_path / "cut.gpkg", "is damaged"),
        (tmp_path / "empty.gpkg", "not a RiverKrige study"),
        (example.stations, "not a RiverKrige study"),
        (tmp_path / "gone.gpkg", "cannot be read"),
    ):
        with pytest.raises(Refused, match=message):
            flows(study)


@pytest.mark.parametrize("name", ["v1-study", "v1-study-of-sub-basins"])
def test_a_stored_study_gives_its_numbers(name, tmp_path):
    stored = json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))
    study = shutil.copy(SAMPLES / f"{name}.gpkg", tmp_path)
    sites = run("sitereport", STUDY=study, SITES=layer_of(stored["sites"]))
    for field, values in stored["flows"].items():
        assert sites.numbers(field) == pytest.approx(np.array(values, float), rel=0.005, nan_ok=True), field


def test_a_study_of_switzerland_estimates_the_stations_that_it_lacks(shared):
    swiss = shared / "data" / "swiss"
    rows, (header, _, records) = rows_of(swiss / "stations.gpkg"), read_csv(swiss / "daily.csv")
    built = run(
        "buildstudy",
        STATIONS=layer_of([row for number, row in enumerate(rows) if number % 6], "EPSG:4326"),
        ID="id",
        SERIES=swiss / "daily.csv",
        AREA_FIELD="area_km2",
        FLOW_DIRECTION=shared / "data" / "rhine" / "rhine_d8.tif",
    )
    sites = run(
        "sitereport", STUDY=built["OUTPUT_STUDY"], SITES=layer_of(rows[::6], "EPSG:4326"), AREA_FIELD="area_km2"
    )
    observed = np.nanmean(records[[header.index(name) - 1 for name in sites.values("id")]], axis=1)
    assert np.median(np.abs(sites.numbers("q_mean") / observed - 1)) < 0.18
    assert np.mean((sites.numbers("q_mean_lo") <= observed) & (observed <= sites.numbers("q_mean_up"))) >= 0.75
    assert (np.diff([sites.numbers(name) for name in ("q95", "q_mean", "hq10", "hq100")], axis=0) > 0).all()
