"""Floods, low flows and spot gaugings through the algorithms."""

from pathlib import Path

import numpy as np
import pytest
from builders import layer_of, read_csv, rows_of, write_csv
from headless import Refused, run
from real_sets import RealSets
from riverkrige import core


@pytest.fixture(scope="module")
def real(shared, tmp_path_factory):
    return RealSets(tmp_path_factory.mktemp("real"))


def test_both_routes_keep_tyrol_s_floods(real):
    gauges, at_gauges = {**real.tyrol, "DISTRIBUTION": "gev"}, {"TARGETS": real.tyrol["GAUGES"]}
    own = run("flowstatistics", **gauges, OUTPUT=real.folder / "floods.gpkg")
    recipe = {"GAUGES": own["OUTPUT"], "VALUE_KIND": "total", "TRANSFORM": "log", "ESTIMATE_EXPONENT": True}
    ten, hundred = (
        run("topkriging", **recipe, **at_gauges, VALUE=name, ERROR=f"{name}_se") for name in ("hq10", "hq100")
    )
    assert 0.92 < hundred.numbers("estimate").sum() / own.numbers("hq100").sum() < 1.08
    assert (hundred.numbers("estimate") > ten.numbers("estimate")).all()
    regional = run("floodfrequency", **gauges, **at_gauges, OUTPUT_GAUGES="memory:", REPORT=real.folder / "floods.html")
    assert (regional.numbers("hq100") > regional.numbers("hq10")).all()
    assert (regional.numbers("record_q", "OUTPUT_GAUGES") > regional.numbers("hq100_up")).sum() <= 1
    assert regional.numbers("own100", "OUTPUT_GAUGES") == pytest.approx(own.numbers("hq100"), rel=0.01)
    assert set(regional.values("flood_kind")) == {"daily means"}
    report = Path(regional["REPORT"]).read_text("utf-8")
    assert all(text in report for text in ("daily means", "L-moment diagram", "heterogeneity", "61750PG"))
    assert not regional.warned("could not be drawn")


def test_a_failing_gauge_in_tyrol_does_not_raise_its_sister(real, warnings_given):
    records = real.records(real.tyrol)
    left_out, sister, below = map(records.series.names.index, ("201558", "201566", "201574"))
    values, flood = records.series.values, int(np.argmax(records.series.values[below]))
    values[sister, flood - 1 : flood + 2] = 0
    others = records.take(np.delete(np.arange(27), left_out))
    (estimate,) = core.SeriesKriging(core.fit_series_model(others), others).predict(records.sites.take([left_out]))
    assert estimate.values[flood] == pytest.approx(values[left_out, flood], rel=0.25)
    assert "201566 (3 step(s)" in warnings_given[-1]


def test_maxima_in_mm_give_the_floods_of_daily_discharges_on_targets_and_streams(example, tmp_path):
    job = {**example.jobs()["floodfrequency"], "RETURN_PERIODS": "100,2.33"}
    of_flows = run("floodfrequency", **job, UNIT="m³/s", STREAMS=example.streams, OUTPUT_STREAMS="memory:")
    assert np.isfinite(of_flows.numbers("hq2_33_lo", "OUTPUT_STREAMS")).any()

    header, days, flows = read_csv(example.series)
    maxima = core.annual_maxima(core.Series(np.array(days, "datetime64[s]"), flows, tuple(header[1:])))
    area_km2 = run("floodfrequency", **{**job, "TARGETS": example.gauges}).numbers("drain_km2")
    path = write_csv(
        tmp_path / "max.csv",
        header[1:],
        [str(year)[:4] for year in maxima.times],
        86.4 * maxima.values / area_km2[:, None],
    )
    path.write_text(path.read_text().replace("time", "year", 1))
    of_maxima = run("floodfrequency", **{**job, "SERIES": path}, UNIT="mm/day", RECORD_TYPE="instantaneous_peaks")
    assert of_maxima.numbers("hq100") == pytest.approx(of_flows.numbers("hq100"), rel=1e-3)
    assert (of_maxima["FLOW_UNIT"], of_maxima["FLOOD_KIND"]) == ("m³/s", "instantaneous peaks")


@pytest.fixture(scope="module")
def ungauged(example):
    """A job whose one target is the first gauge, which is left out; and that gauge's id, days and flows."""
    first, *others = rows_of(example.gauges)
    header, days, flows = read_csv(example.short)
    job = {**example.jobs()["durationcurves"], "UNIT": "m³/s", "TARGET_ID": "id", "EXCEEDANCES": "50,95"}
    return job, [first], others, days, flows[header[1:].index(first["id"])]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("site,date,flow", "{id},{y}-{m}-{d},{flow:.5f}"),
        ("Station;Datum;Q (l/s)", "{id};{d}.{m}.{y} 14:30;{litres}"),
    ],
)
def test_spot_gaugings_correct_a_site_however_they_are_written(ungauged, tmp_path, header, line):
    job, target, others, days, flows = ungauged
    job = {**job, "GAUGES": layer_of(others), "TARGETS": layer_of(target)}
    rows = [(target[0]["id"], days[day], 1.5 * flows[day]) for day in range(20, 1100, 120)]
    rows += [("elsewhere", days[0], 1.0), (target[0]["id"], "1950-01-20", 1.0)]
    lines = [
        line.format(id=name, y=day[:4], m=day[5:7], d=day[8:], flow=flow, litres=f"{1000 * flow:.2f}".replace(".", ","))
        for name, day, flow in rows
    ]
    (tmp_path / "gaugings.csv").write_text("\n".join([header, *lines]) + "\n")
    before, after = run("durationcurves", **job), run("durationcurves", **job, GAUGINGS=tmp_path / "gaugings.csv")
    assert after.numbers("q50") == pytest.approx(1.5 * np.nanmedian(flows), rel=0.1)
    assert after.numbers("q95_up") / after.numbers("q95_lo") < before.numbers("q95_up") / before.numbers("q95_lo")
    assert after.warned("name no target") and after.warned("no date within the records")
    del job["EXCEEDANCES"]
    _, _, (corrected,) = read_csv(run("timeseries", **job, GAUGINGS=tmp_path / "gaugings.csv")["OUTPUT"])
    assert np.nanmedian(corrected) == pytest.approx(after.numbers("q50")[0], rel=1e-3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"site": "nowhere"}, "No gauging names a target"),
        ({"date": "03/04/2001"}, "day or the month first"),
        ({"date": "spring"}, "is not a date"),
        ({"flow": -2.0}, "negative flow"),
        ({"q": 1.0}, "GAUGING_FLOW"),
    ],
)
def test_gaugings_that_cannot_be_read_are_explained(ungauged, row, message):
    job, target, others, days, _ = ungauged
    table = layer_of([{"site": target[0]["id"], "date": days[5], "flow": 1.0, **row}])
    with pytest.raises(Refused, match=message):
        run("durationcurves", **{**job, "GAUGES": layer_of(others), "TARGETS": layer_of(target)}, GAUGINGS=table)
