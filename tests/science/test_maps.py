import numpy as np
import pytest
from riverkrige.core import disaggregate
from shapely.geometry import box

STRIP = [
    box(0, 0, 9000, 7000),
    box(0, 0, 15000, 7000),
    box(15000, 0, 23000, 7000),
    box(0, 7000, 11000, 12000),
    box(11000, 7000, 23000, 12000),
]


def mean_over(level, area):
    shares = np.array([outline.intersection(area).area for outline in level.units.outlines()])
    return shares @ level.values / shares.sum()


def test_every_level_honours_every_gauge_and_children_average_to_their_parent():
    values = [30.0, 18.2, 2.0, 9.0, 40.0]  # the second has next to nothing of its own
    runoff = disaggregate(STRIP, values, [8, 2])
    (coarse,) = runoff.coarser_levels()
    for level in (runoff.finest, coarse):
        assert [mean_over(level, gauge) for gauge in STRIP] == pytest.approx(values, rel=1e-6)
        assert level.values.min() > 0 and level.std_dev.min() > 0
    assert [mean_over(runoff.finest, parent) for parent in coarse.units.outlines()] == pytest.approx(coarse.values)


def test_cells_are_cut_for_gauges_smaller_than_a_cell():
    gauges, values = [*STRIP, box(200, 200, 900, 900), box(1000, 200, 1700, 900)], [12.0, 11, 8, 9, 14, 2, 40]
    runoff = disaggregate(gauges, values, [4])
    assert [mean_over(runoff.finest, gauge) for gauge in gauges] == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize(("choice", "status"), [("merge", ["merged", "honoured"]), ("drop", ["honoured", "dropped"])])
def test_a_negative_share_is_reported_and_settled_as_chosen(choice, status, warnings_given):
    runoff = disaggregate(STRIP, [30.0, 10, 8, 9, 14], [2], negative=choice)
    assert runoff.status[:2] == status and runoff.finest.values.min() > 0
    assert "negative: '2'" in warnings_given[0]


def test_the_map_extends_over_a_region_and_is_less_sure_there():
    region = box(23000, 0, 50000, 12000)
    level = disaggregate(STRIP, [12.0, 11, 8, 9, 14], [2], region=[region]).finest
    east = level.units.catchments.centroids[:, 0]
    assert east.max() == 49000
    assert (level.std_dev / level.values)[east > 40000].min() > (level.std_dev / level.values)[east < 20000].mean()


def test_each_zone_gets_its_own_model():
    rng = np.random.default_rng(1)
    gauges = [box(x, y, x + 5000, y + 5000) for x in range(0, 40000, 5000) for y in range(0, 15000, 5000)]
    values = 10 * np.exp(rng.standard_normal(24) * np.repeat([0.03, 0.6], 12))
    runoff = disaggregate(gauges, values, [2.5], zones=[box(0, 0, 20000, 15000), box(20000, 0, 40000, 15000)])
    doubt, west = runoff.finest.std_dev / runoff.finest.values, runoff.finest.units.catchments.centroids[:, 0] < 20000
    assert runoff.at_gauges == pytest.approx(values) and doubt[west].max() < doubt[~west].min() / 3


def test_the_paper_s_procedure_honours_the_outlets():
    gauges = [box(x, y, x + 8000, y + 8000) for x in range(0, 32000, 8000) for y in (0, 8000)] + [box(0, 0, 4000, 4000)]
    values = [10.0, 12, 13, 15, 14, 18, 20, 19, 7]
    level = disaggregate(gauges, values, [8, 2], procedure="sauquet").finest
    assert [mean_over(level, gauge) for gauge in gauges[:8]] == pytest.approx(values[:8], rel=1e-6)


def test_the_paper_s_procedure_honours_outlets_whose_divides_cross_the_cells(basin):
    gauges = [one for one in basin.gauges if one.area < 1e9]
    runoff = disaggregate(
        gauges, basin.runoff_mm[[one.area < 1e9 for one in basin.gauges]], [8, 2], procedure="sauquet"
    )
    outlets = runoff.constraints.kept[runoff.constraints.tree.downstream < 0]
    assert len(outlets) > 3 and runoff.honoured[outlets].all()
