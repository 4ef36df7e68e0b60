"""The manual's commands run as they are printed."""

import gc
import re
import shlex
import shutil

import pytest
from builders import layer_of, rows_of, save
from checkout import ROOT
from headless import run

PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "help").glob("*.md")))
    if "qgis_process run" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_of_a_page_run_in_turn_on_the_example(example, page, tmp_path, monkeypatch):
    for source in (example.gauges, example.streams, example.stations, example.sites, example.dem):
        shutil.copy(source, tmp_path)
    shutil.copy(example.few, tmp_path / "targets.gpkg")
    shutil.copy(example.series, tmp_path / "records.csv")
    if "sub_basins.gpkg" in page.read_text("utf-8"):
        own_areas = run("denest", GAUGES=example.targets, ID="id", OUTPUT_OWN=tmp_path / "own.gpkg")["OUTPUT_OWN"]
        save(layer_of([{**row, "basin": 1} for row in rows_of(own_areas)]), tmp_path / "sub_basins.gpkg")
    monkeypatch.chdir(tmp_path)
    for key, line in re.findall(
        r"qgis_process run riverkrige:(\w+) -- (.*)", page.read_text("utf-8").replace("\\\n", "")
    ):
        parameters = dict(argument.split("=", 1) for argument in shlex.split(line))
        run(key, **parameters)
        assert all(
            (tmp_path / file).exists() for name, file in parameters.items() if name.startswith(("OUTPUT", "REPORT"))
        )
    gc.collect()  # a raster that is freed later would write its statistics into the checkout
