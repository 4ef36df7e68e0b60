"""The ZIP in an empty profile: through qgis_process, and by real clicks in the desktop."""

import json
import re
import shlex
import subprocess
import sys

import build_zip
import profiles
import pytest
import reference
import riverkrige
import translations
from builders import rows_of
from checkout import ROOT
from riverkrige.algorithms import ALGORITHMS
from riverkrige.core.translation import set_translator


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    profiles.install(folder)
    return folder


def process(home, algorithm, **parameters):
    command = profiles.process_command(f"riverkrige:{algorithm}", **parameters)
    return subprocess.run(
        command, env=profiles.environment(home), cwd=home, capture_output=True, text=True, check=False
    )


def test_the_zip_kriges_upper_austria_on_the_numba_path(home, shared):
    data = shared / "data" / "upper-austria"
    inputs = {
        "GAUGES": data / "observations.shp",
        "TARGETS": data / "predictionLocations.shp",
        "STREAMS": data / "riverNetwork.shp",
    }
    ran = process(
        home,
        "topkriging",
        **inputs,
        VALUE="obs",
        TRANSFORM="log",
        OUTPUT="out.gpkg",
        OUTPUT_STREAMS="streams.gpkg",
        REPORT="report.html",
    )
    assert ran.returncode == 0 and "Engine: numba" in ran.stdout, ran.stderr
    targets, streams = rows_of(home / "out.gpkg"), rows_of(home / "streams.gpkg")
    assert len(targets) == 235 and all(0 < row["lower"] < row["estimate"] < row["upper"] < 0.1 for row in targets)
    assert len(streams) == 306 and sum(row["estimate"] is not None for row in streams) >= 236
    assert "logarithms" in (home / "report.html").read_text("utf-8")


def test_qgis_process_takes_lists_and_fails_in_words(home, example):
    ran = process(
        home,
        "comparemethods",
        **example.values,
        METHODS="mean,nearest",
        COVARIATES="rain_mm",
        OUTPUT="methods.csv",
        ENGINE="numpy",
    )
    assert {row["method"] for row in rows_of(home / "methods.csv")} == {"mean", "nearest"}, ran.stderr
    ran = process(home, "denest", GAUGES=example.gauges, VALUE="nothing", OUTPUT="none.gpkg", ENGINE="numpy")
    assert ran.returncode and "has no field 'nothing'" in ran.stderr and "Traceback" not in ran.stderr + ran.stdout


def test_the_desktop_from_the_example_to_a_map(home, tmp_path):
    ran = profiles.tour_desktop(home, tmp_path)
    assert (tmp_path / "tour.json").exists(), ran.stderr
    seen = json.loads((tmp_path / "tour.json").read_text())
    assert seen["errors"] == [] and "Traceback" not in ran.stderr
    assert seen["heavy_at_start"] == [] and seen["summary"].startswith("45 gauges")
    assert seen["study_layers"] == [
        ["Stations", "categorizedSymbol"],
        ["Rivers", "singleSymbol"],
        ["Gauged catchments", "singleSymbol"],
    ]
    site = seen["site"]
    assert 0.8 < float(re.search(r"[\d.]+", site["area"])[0]) / site["reach_km2"] < 1.001 and site["marks"] == 2
    flows = [float(site["flows"][name]) for name in ("q95", "q_mean", "hq10", "hq100")]
    page = (tmp_path / "site.html").read_text("utf-8")
    assert flows == sorted(flows) and "Mill Lane bridge" in page and f">{site['flows']['hq100']}<" in page
    assert seen["order"][0] == "Gauges" and seen["order"][-1] == "Estimate of runoff_mm"
    assert seen["legend"].endswith("mm/year") and seen["order_from_dialog"] == ["Gauges", "Estimates"]
    assert seen["fitted"] == seen["refitted"] != seen["edited"]
    assert len(seen["selected"]) == 1 and seen["selected"][0] in seen["picked"] and seen["without_one"] == 44
    assert seen["styles"] == [["graduatedSymbol", ["Estimate", "Uncertainty"]]] * 2
    text, estimate, weights, marks, has_hydrograph = seen["inspected"]
    assert estimate in text and re.search(r"\+0\.\d\d\tG\d\d", weights) and marks > 2 and has_hydrograph
    assert (
        seen["from_dialog"] == [["graduatedSymbol", "Lower 90 % bound of runoff_mm (mm/year)"]]
        and len(seen["dialog_choices"]) == 8
    )
    assert seen["cleared"] == seen["after_removal"] == "" and "NSE" in seen["restored"]
    assert seen["modal"] == ["Top-kriging", "From records to the 100-year flood map"]
    assert seen["batch"] == ["none", "sqrt"]
    assert seen["unloaded"] and seen["left_behind"] == []
    subprocess.run(
        shlex.split(seen["command"]), env=profiles.environment(home), cwd=tmp_path, check=True, capture_output=True
    )
    assert estimate in [f"{row['estimate']:.4g}" for row in rows_of(tmp_path / "streams.gpkg")]


def test_loading_the_plugin_imports_nothing_heavy():
    script = "import sys, headless; old = set(sys.modules); headless.start(); print(*set(sys.modules) - old)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "scripts", capture_output=True, text=True, check=False
    ).stdout.split()
    assert "riverkrige.plugin" in loaded and not {"numpy", "scipy", "shapely", "numba", "matplotlib"} & set(loaded)


def test_every_help_button_and_link_has_its_page(home):
    folder = home / "profiles" / "default" / "python" / "plugins" / "riverkrige"
    assert all((folder / "help" / "algorithms" / f"{one.key}.html").exists() for one in ALGORITHMS)
    for page in folder.rglob("*.html"):
        for target, anchor in re.findall(r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', page.read_text("utf-8")):
            linked = page.parent / (target or page.name)
            assert linked.exists() and (not anchor or f'id="{anchor}"' in linked.read_text("utf-8")), (
                page.name,
                target,
                anchor,
            )
    assert not (folder / "tests").exists() and build_zip.metadata()["version"] == riverkrige.__version__


def test_the_reference_is_that_of_the_code():
    assert reference.PATH.read_text("utf-8") == reference.reference(), "run scripts/reference.py"


def test_all_that_a_run_says_can_be_translated(example, tmp_path):
    from headless import run

    asked = set()
    set_translator(lambda text: asked.add(text) or text)
    try:
        for algorithm in ALGORITHMS:
            one = algorithm().create()
            assert {one.displayName(), *(p.description() for p in one.parameterDefinitions())} <= asked
        run("topkriging", **example.kriging, REPORT=tmp_path / "report.html")
    finally:
        set_translator(str)
    assert asked <= set(translations.texts())


def test_a_translation_is_loaded(tmp_path, monkeypatch):
    from qgis.core import QgsApplication
    from riverkrige import plugin
    from riverkrige.core.translation import tr

    source, text = tmp_path / "de.ts", "Catchment area (km²)"
    translations.write(source, {text: "Einzugsgebiet (km²)"})
    (tmp_path / "i18n").mkdir()
    (tmp_path / "i18n" / f"riverkrige_{QgsApplication.locale()}.qm").write_bytes(build_zip.compile_translation(source))
    monkeypatch.setattr(plugin, "_RESOURCES", tmp_path)
    loaded = plugin.RiverKrigePlugin(None)
    try:
        assert (tr(text), tr("Manual")) == ("Einzugsgebiet (km²)", "Manual")
    finally:
        loaded.unload()
