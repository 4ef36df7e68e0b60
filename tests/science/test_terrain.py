import numpy as np
import pytest
from riverkrige.core import FlowNetwork, InputError, delineate_points, delineate_reaches
from riverkrige.core.terrain.grid import Grid

#: Each program's codes for the eight cells around a sink, as its documentation draws them, pointing inwards.
INWARDS = {
    "esri": [[2, 4, 8], [1, 0, 16], [128, 64, 32]],
    "whitebox": [[4, 8, 16], [2, 0, 32], [1, 128, 64]],
    "grass": [[7, 6, 5], [8, 0, 4], [1, 2, 3]],
    "taudem": [[8, 7, 6], [1, 0, 5], [2, 3, 4]],
    "saga": [[3, 4, 5], [2, -1, 6], [1, 0, 7]],
    "pcraster": [[3, 2, 1], [6, 5, 4], [9, 8, 7]],
}


def network(codes, encoding="esri"):
    codes = np.array(codes)
    return FlowNetwork.from_codes(Grid.metric(0, 0, 1000, *codes.shape), codes, np.ones(codes.shape, bool), encoding)


@pytest.mark.parametrize("encoding", INWARDS)
def test_each_encoding_drains_into_the_middle(encoding):
    assert network(INWARDS[encoding], encoding).downstream.tolist() == [4, 4, 4, 4, -1, 4, 4, 4, 4]


@pytest.mark.parametrize(
    ("codes", "message"), [([[1, 4], [64, 16]], "loop at row 1"), ([[1, 3]], "row 1, column 2 has the code 3")]
)
def test_loops_and_unknown_codes_are_located(codes, message):
    with pytest.raises(InputError, match=message):
        network(codes)


def test_the_wrong_encoding_is_noticed(basin):
    flow = basin.reaches.network
    columns, steps = flow.grid.columns, flow.downstream - np.arange(len(flow.downstream))
    codes = {1: 1, columns + 1: 2, columns: 4, columns - 1: 8, -1: 16, -columns - 1: 32, -columns: 64, 1 - columns: 128}
    raster = np.array([codes.get(step, 0) for step in steps]).reshape(-1, columns)
    with pytest.raises(InputError, match=r"when read as 'esri'|loop"):
        FlowNetwork.from_codes(flow.grid, raster, flow.valid.reshape(raster.shape), "whitebox")


def test_a_pit_and_a_flat_drain_through_the_only_gap():
    heights = np.pad(np.full((7, 9), 5.0), 1, constant_values=20)
    heights[3:5, 3:5], heights[4, -1] = 1, 4
    flow = FlowNetwork.from_heights(Grid.metric(0, 0, 1000, 9, 11), heights, np.ones((9, 11), bool))
    assert flow.area_km2.reshape(9, 11)[4, -1] == 99


def test_a_metre_of_runoff_on_a_square_kilometre():
    discharge = network([[1, 1, 0]]).discharge(np.full((1, 3), 1000.0))
    assert discharge[0] == pytest.approx(np.array([1, 2, 3]) * 1e6 / (365.25 * 86400))


def test_missing_runoff_is_not_counted_as_none(warnings_given):
    assert np.isnan(network([[1, 1, 0]]).discharge(np.array([[500, np.nan, 500]]))[0]).tolist() == [False, True, True]
    assert "2 cells get no discharge" in warnings_given[0]


def test_outlines_are_valid_and_nested_and_have_the_accumulated_area(basin):
    reaches = delineate_reaches(basin.reaches.network, 60)
    outlines = list(reaches.outlines())
    assert [one.area / 1e6 for one in outlines] == pytest.approx(reaches.area_km2)
    assert all(
        one.is_valid and (below < 0 or outlines[below].covers(one)) for one, below in zip(outlines, reaches.downstream)
    )


def test_points_snap_by_their_stated_area_and_disagreement_is_told(basin, warnings_given):
    flow, stated = basin.reaches.network, basin.reaches.area_km2[basin.gauged]
    points = basin.outlets[basin.gauged] + (450, -380)
    assert delineate_points(flow, points, basin.gauge_ids, stated)[0].area_km2 == pytest.approx(stated, rel=0.03)
    assert not warnings_given
    delineate_points(flow, points[:1], ["Puig"], np.array([1e5]))
    assert "'Puig' drains" in warnings_given[0]
    with pytest.raises(InputError, match="'Puig' lies off the raster"):
        delineate_points(flow, np.zeros((1, 2)), ["Puig"])
