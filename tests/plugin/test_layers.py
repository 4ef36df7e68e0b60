"""Layers as people really have them. An ordinary one gives the clean result; an ambiguous one a message."""

import math

import numpy as np
import pytest
from builders import layer_of, reprojected, reshaped, rows_of, save, square
from headless import Refused, run
from qgis import core as q


@pytest.fixture
def gauges(example):
    return rows_of(example.gauges)


def krige(example, gauges=None, **changes):
    layer = {} if gauges is None else {"GAUGES": layer_of(gauges) if isinstance(gauges, list) else gauges}
    return run("topkriging", **{**example.kriging, **layer, **changes})


def assert_alike(outcome, other, within=1e-6):
    assert (np.abs(outcome.numbers("estimate") - other.numbers("estimate")) <= within * other.numbers("std_dev")).all()
    assert outcome.numbers("std_dev") == pytest.approx(other.numbers("std_dev"), rel=within)


def with_values(gauges, values, field="runoff_mm"):
    return [{**row, field: value} for row, value in zip(gauges, values)]


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb"])
def test_formats_in_and_out_under_a_path_with_spaces_and_other_letters(example, gauges, tmp_path, suffix):
    folder = tmp_path / "Река и мост"
    folder.mkdir()
    outcome = krige(example, save(layer_of(gauges), folder / f"пост 1.{suffix}"), OUTPUT=folder / f"оценка 1.{suffix}")
    assert_alike(outcome, example.clean)
    assert outcome.values("id") == example.clean.values("id") and outcome.layer().crs().authid() == "EPSG:3035"


def test_filtered_and_selected_features(example, gauges):
    expected, layer = krige(example, gauges[3:]), q.QgsProject.instance().addMapLayer(q.QgsVectorLayer(example.gauges))
    layer.selectByExpression("id > 'G03'")
    assert_alike(krige(example, q.QgsProcessingFeatureSourceDefinition(layer.id(), True)), expected)
    assert_alike(krige(example, EXCLUDE="id <= 'G03'"), expected)
    layer.setSubsetString("id > 'G03'")
    assert_alike(krige(example, layer), expected)
    layer.setSubsetString("id = 'none'")
    with pytest.raises(Refused, match="no features"):
        krige(example, layer)


@pytest.mark.parametrize("kind", ["MultiPolygonZM", "MultiSurface"])
def test_heights_measures_and_curved_types(example, gauges, kind):
    changed = reshaped(gauges, lambda shape: shape.coerceToType(q.QgsWkbTypes.parseType(kind))[0])
    assert_alike(krige(example, changed), example.clean)


def test_arcs_holes_parts_and_empty_targets(example):
    x, y = 4_320_000, 3_210_000
    shapes = [
        f"MultiSurface(CurvePolygon(CircularString({x - 3000} {y},{x + 3000} {y},{x - 3000} {y})))",
        f"MultiSurface({square(x, y, 5000)[:-1]},{square(x + 1000, y + 1000, 2000)[8:]})",
        None,
        f"MultiSurface({square(x, y, 3000)},{square(x + 9000, y, 4000)})",
    ]
    outcome = krige(example, TARGETS=layer_of([{"id": number, "wkt": shape} for number, shape in enumerate(shapes)]))
    assert outcome.numbers("drain_km2") == pytest.approx([9 * math.pi, 21, math.nan, 25], rel=1e-3, nan_ok=True)
    assert outcome.warned("no geometry and are skipped: '2'")


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:25832", "PROJ:+proj=utm +zone=32 +ellps=GRS80 +units=us-ft"]
)
def test_the_crs_of_either_layer_does_not_matter(example, crs):
    for outcome in (
        krige(example, reprojected(example.gauges, crs)),
        krige(example, TARGETS=reprojected(example.few, crs)),
    ):
        assert_alike(outcome, example.clean, 0.03)
        assert outcome.numbers("drain_km2") == pytest.approx(outcome.numbers("area_km2"), rel=0.002)


def test_a_region_across_180_degrees(example):
    there = "PROJ:+proj=laea +lat_0=-17 +lon_0=180 +x_0=4321000 +y_0=3210000 +ellps=GRS80"
    gauges, targets = (reprojected(source, "EPSG:4326", there) for source in (example.gauges, example.few))
    assert gauges.extent().width() > 350
    assert_alike(krige(example, gauges, TARGETS=targets), example.clean, 0.03)
    assert run("disaggregate", GAUGES=gauges, VALUE="runoff_mm", CELL_SIZES="8").layer().extent().width() < 130_000


def test_a_missing_or_false_crs_is_refused(example, gauges):
    degrees = reprojected(example.gauges, "EPSG:4326")
    degrees.setCrs(q.QgsCoordinateReferenceSystem("EPSG:3035"))
    for layer, message in (
        (layer_of(gauges, ""), "has no CRS"),
        (layer_of(gauges, "EPSG:4326"), "claims to be in degrees"),
        (degrees, "seems to be in degrees"),
    ):
        for name in ("GAUGES", "TARGETS"):
            with pytest.raises(Refused, match=message):
                krige(example, **{name: layer})


@pytest.mark.parametrize("mark", ".,")
def test_numbers_as_text(example, gauges, mark):
    assert_alike(
        krige(example, with_values(gauges, [f" {row['runoff_mm']!r}".replace(".", mark) for row in gauges])),
        example.clean,
    )


@pytest.mark.parametrize(
    ("texts", "message"), [(["1,234", "2,500"], "decimal comma or a thousands"), (["12", "dry"], "'G02' has 'dry'")]
)
def test_text_that_is_no_plain_number(example, gauges, texts, message):
    with pytest.raises(Refused, match=message):
        krige(example, with_values(gauges, texts * 8))


@pytest.mark.parametrize(
    "change", [*({"runoff_mm": gap} for gap in (None, math.nan, math.inf, -9999.0)), {"wkt": None}], ids=str
)
def test_a_gauge_without_a_value_or_an_outline_is_skipped(example, gauges, change):
    changed = layer_of([*gauges[:-1], {**gauges[-1], **change}])
    outcome = krige(example, changed)
    assert_alike(outcome, krige(example, gauges[:-1]))
    assert outcome.warned("skipped: 'G16'")
    assert run("crossvalidate", GAUGES=changed, VALUE="runoff_mm", REFIT=False).values("estimate")[-1] is None


def test_reach_ids_match_across_types_and_leading_zeros(example):
    streams = [{**row, "id": f"{row['id']:05d}"} for row in rows_of(example.streams)]
    outcome = krige(
        example, TARGETS=example.targets, STREAMS=layer_of(streams), STREAM_ID="id", OUTPUT_STREAMS="memory:"
    )
    assert outcome.values("estimate", "OUTPUT_STREAMS") == outcome.values("estimate")
    by_geometry = krige(example, TARGETS=example.targets, STREAMS=example.streams, OUTPUT_STREAMS="memory:")
    assert (by_geometry.numbers("estimate", "OUTPUT_STREAMS") == outcome.numbers("estimate")).mean() > 0.97


def test_clashing_fields_keep_their_values(example, tmp_path):
    targets = [{"fid": 7, "Estimate": "old", **row} for row in rows_of(example.few)]
    outcome = krige(example, TARGETS=layer_of(targets), OUTPUT=tmp_path / "out.gpkg")
    assert_alike(outcome, example.clean)
    assert set(outcome.values("Estimate_1")) == {"old"} and set(outcome.values("fid_1")) == {7}


def test_points_are_sent_to_delineate(example):
    for name in ("GAUGES", "TARGETS"):
        with pytest.raises(Refused, match="riverkrige:delineate"):
            krige(example, **{name: example.stations})


def test_zeros_and_negative_values(example, gauges):
    values = np.array([row["runoff_mm"] for row in gauges])
    zeros = with_values(gauges, np.maximum(values - np.sort(values)[3], 0).tolist())
    assert krige(example, zeros).numbers("lower").min() >= 0
    with pytest.raises(Refused, match=r"Gauge 'G\d\d' has the value 0, which the log transform cannot take"):
        krige(example, zeros, TRANSFORM="log")
    shifted = krige(example, with_values(gauges, (values - 700).tolist()), SIZE_EFFECT="none")
    assert shifted.numbers("estimate") + 700 == pytest.approx(
        krige(example, TRANSFORM="none").numbers("estimate"), rel=1e-3
    )


def test_a_wild_value_and_a_wrong_kind_are_named(example, gauges):
    assert krige(example, [{**gauges[0], "runoff_mm": 7e5}, *gauges[1:]]).warned("'G01' lies far from all others")
    assert krige(example, with_values(gauges, [row["runoff_mm"] * row["area_km2"] for row in gauges])).warned(
        "set the kind of value"
    )
    assert not example.clean.log.warnings


def test_equal_values_and_very_few_gauges(example, gauges, tmp_path):
    with pytest.raises(Refused, match="same value"):
        krige(example, with_values(gauges, [5.0] * 16))
    with pytest.raises(Refused, match="at least 3 gauges"):
        krige(example, gauges[:2])
    model = run("fitvariogram", **example.values)["OUTPUT_MODEL"]
    for outcome in (
        krige(example, gauges[:3], REPORT=tmp_path / "3.html"),
        krige(example, gauges[:2], MODEL=model, REPORT=tmp_path / "2.html"),
    ):
        assert outcome.warned("rough") and (outcome.numbers("lower") < outcome.numbers("upper")).all()


@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("algorithm", ["topkriging", "topreml", "disaggregate"])
def test_twin_outlines(example, gauges, algorithm, shift):
    (twin,) = reshaped(gauges[:1], lambda shape: shape.translate(shift, 0))
    layer = layer_of([*gauges, {**twin, "id": "twin", "runoff_mm": 1.04 * twin["runoff_mm"]}])
    outcome = run(algorithm, **{**example.jobs()[algorithm], "GAUGES": layer})
    assert (
        outcome.warned("share their outline")
        and 100 < outcome.numbers("estimate").min() < outcome.numbers("estimate").max() < 4000
    )


def test_far_and_tiny_targets_are_flagged(example):
    targets = layer_of(
        [{"id": 1, "wkt": square(4_320_000, 3_210_000, 300)}, {"id": 2, "wkt": square(4_900_000, 3_210_000, 9000)}]
    )
    assert krige(example, TARGETS=targets).values("flag") == ["small", "far"]


def test_the_covariates_of_a_linear_trend_must_be_there_at_every_target(example):
    assert run("topkriging", **example.kriging, COVARIATES=["rain_mm"])["NSE"] > example.clean["NSE"]
    targets = rows_of(example.few)
    with pytest.raises(Refused, match="'13' has no value of the covariate 'rain_mm'"):
        krige(
            example,
            TARGETS=layer_of([targets[0], {**targets[1], "rain_mm": None}]),
            COVARIATES=["rain_mm"],
            COVARIATE_MODEL="linear",
        )
    with pytest.raises(Refused, match="no field 'rain_mm'"):
        krige(example, TARGETS=layer_of([{"id": 1, "wkt": targets[0]["wkt"]}]), COVARIATES=["rain_mm"])
