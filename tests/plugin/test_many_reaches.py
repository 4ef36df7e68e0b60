"""Networks of sub-basins, as the algorithm takes them."""

import numpy as np
import pytest
from builders import layer_of, rows_of
from headless import run
from riverkrige.processing_provider import layers, plane


@pytest.fixture(scope="module")
def network(example, tmp_path_factory):
    """The example's sub-basins, cut into several river basins."""
    folder = tmp_path_factory.mktemp("network")
    rows = rows_of(run("denest", GAUGES=example.targets, ID="id", OUTPUT_OWN=folder / "own.gpkg")["OUTPUT_OWN"])
    small = {row["id"]: row for row in rows if row["area_km2"] < 700}

    def basin(row):
        return basin(small[row["next_down"]]) if row["next_down"] in small else row["id"]

    return [
        {
            "id": name,
            "down": row["next_down"] * (basin(row) != name),
            "basin": basin(row),
            "rain_mm": row["rain_mm"],
            "wkt": row["wkt"],
        }
        for name, row in small.items()
    ]


def test_parts_by_river_basin_equal_the_whole(example, network, tmp_path):
    values = {**example.values, "COVARIATES": ["rain_mm"], "COVARIATE_RASTERS": [example.dem]}
    model = run("fitvariogram", **values, OUTPUT_MODEL=tmp_path / "model.json")["OUTPUT_MODEL"]
    job = {**values, "TARGET_ID": "id", "NEXT_DOWN": "down"}
    whole = run("topkriging", **job, TARGETS=layer_of(network))
    for remainder in range(2):
        is_in_part = np.array([row["basin"] % 2 == remainder for row in network])
        part = run(
            "topkriging", **job, MODEL=model, TARGETS=layer_of([row for row, kept in zip(network, is_in_part) if kept])
        )
        for field in ("estimate", "std_dev", "upper", "drain_km2"):
            assert part.numbers(field) == pytest.approx(whole.numbers(field)[is_in_part], rel=1e-6)
        assert part.values("flag") == [flag for flag, kept in zip(whole.values("flag"), is_in_part) if kept]


def test_batches_and_fields_read_on_demand_change_nothing(example, network, monkeypatch):
    job = {
        **example.values,
        "TARGETS": layer_of(network),
        "TARGET_ID": "id",
        "NEXT_DOWN": "down",
        "STREAMS": example.streams,
    }
    usual = run("topkriging", **job, OUTPUT_STREAMS="memory:")
    monkeypatch.setattr(plane, "CHUNK_FEATURES", 37)
    monkeypatch.setattr(layers, "_VALUES_AT_ONCE", 10)
    in_batches = run("topkriging", **job, OUTPUT_STREAMS="memory:")
    for output in ("OUTPUT", "OUTPUT_STREAMS"):
        assert in_batches.numbers("estimate", output) == pytest.approx(usual.numbers("estimate", output), nan_ok=True)
    assert in_batches.values("basin") == [row["basin"] for row in network]


def test_the_river_of_a_gauge_that_is_set_aside_is_flagged_as_with_whole_outlines(example, network):
    rows = rows_of(example.gauges)
    rows[int(np.argmin([abs(row["area_km2"] - 150) for row in rows]))]["runoff_mm"] *= 1000
    job = {
        "GAUGES": layer_of(rows),
        "VALUE": "runoff_mm",
        "TARGETS": layer_of(network),
        "TARGET_ID": "id",
        "NEXT_DOWN": "down",
    }
    by_tree, by_outlines = run("topkriging", **job), run("topkriging", **job, OUTPUT_WEIGHTS="memory:")
    assert by_tree.values("flag") == by_outlines.values("flag") and "suspect" in by_tree.values("flag")
    assert by_tree.numbers("estimate") == pytest.approx(by_outlines.numbers("estimate"), rel=0.01)
